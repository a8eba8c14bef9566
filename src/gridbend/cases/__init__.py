"""Data sets as PyPSA networks, one module each."""
