"""The LP, MILP and QP solvers."""
