"""The problem form that every method sees, and its file format. NumPy and SciPy only."""
