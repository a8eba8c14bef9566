"""The public functions."""

from gridbend.api.network import solve

__all__ = ["solve"]
