"""Benders decomposition for PyPSA networks."""
