"""An earlier home of `gridbend.core.cluster`."""

from gridbend.core.cluster import connect

__all__ = ["connect"]
