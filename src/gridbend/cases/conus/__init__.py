"""The continental United States in 26 zones and three periods, after Pecci and Jenkins."""

from gridbend.cases.conus.files import DOWNLOADS

__all__ = ["DOWNLOADS"]
