"""Data sets as PyPSA networks. A case is a module here that has `Options` and `build`."""

from gridbend.study.own import find_case

__all__ = ["find_case"]
