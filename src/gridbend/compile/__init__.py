"""PyPSA and linopy to the problem form, and the solution back."""
