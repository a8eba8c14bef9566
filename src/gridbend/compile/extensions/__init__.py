"""Equations that PyPSA lacks, named in the network so that its file says what is to be solved.

Each module here is one extension. Its `apply(n, **parameters)` edits `n.model` after PyPSA has
built it. A network asks for one in `n.meta["gridbend"]`.
"""

from __future__ import annotations

import pkgutil
from importlib import import_module
from typing import TYPE_CHECKING, Any

from gridbend._util.errors import InputError, unknown

if TYPE_CHECKING:
    import pypsa

FORMAT_VERSION = 1


def request_extension(n: pypsa.Network, name: str, **parameters: Any) -> None:
    """Name an extension in the network. The parameters must be plain JSON values."""
    section = n.meta.setdefault("gridbend", {"format_version": FORMAT_VERSION})
    section.setdefault("extensions", {})[name] = parameters


def apply_extensions(n: pypsa.Network, snapshots: object = None) -> None:
    """Add the network's extensions to `n.model`. Fits PyPSA's `extra_functionality`."""
    section = n.meta.get("gridbend", {})
    if section.get("format_version", FORMAT_VERSION) > FORMAT_VERSION:
        raise InputError("the network's extensions were written by a newer gridbend: upgrade it")
    known = [module.name for module in pkgutil.iter_modules(__path__)]
    for name, parameters in section.get("extensions", {}).items():
        if name not in known:
            raise InputError(unknown("extension", name, known))
        import_module(f"{__name__}.{name}").apply(n, **parameters)
