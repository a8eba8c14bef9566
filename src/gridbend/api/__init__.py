"""The public functions."""

from gridbend.api.network import solve, solve_network

__all__ = ["solve", "solve_network"]
