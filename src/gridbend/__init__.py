"""Benders decomposition for full-year PyPSA expansion models, on open solvers."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gridbend.errors import InputError

if TYPE_CHECKING:
    from gridbend.api import solve
    from gridbend.result import Result

__all__ = ["InputError", "Result", "solve"]
_HOMES = {"solve": "gridbend.api", "Result": "gridbend.result"}


def __getattr__(name: str) -> Any:
    # Loaded on first use: importing PyPSA takes seconds, and most commands do without it.
    if name not in _HOMES:
        raise AttributeError(f"module 'gridbend' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)
