"""Equations that PyPSA lacks, named in the network so that its file says what is to be solved.

Each module here is one extension. Its `apply(n, **parameters)` edits `n.model` after PyPSA has
built it. A network asks for one in `n.meta["gridbend"]`.
"""

from __future__ import annotations

import inspect
import pkgutil
from importlib import import_module
from typing import TYPE_CHECKING, Any

from gridbend._util.errors import InputError, unknown
from gridbend.inputs.any_pypsa import require_pypsa

if TYPE_CHECKING:
    import pypsa

FORMAT_VERSION = 1
_APPLIED = "gridbend_extension"  # starts the name of the parameter that marks one in a model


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
    for name in missing_extensions(n):
        if name not in known:
            raise InputError(unknown("extension", name, known))
        require_pypsa(f"the extension '{name}'")
        apply, parameters = import_module(f"{__name__}.{name}").apply, section["extensions"][name]
        try:
            inspect.signature(apply).bind(n, **parameters)
        except TypeError as error:
            raise InputError(f"the parameters of the extension '{name}': {error}") from None
        apply(n, **parameters)
        n.model.parameters = n.model.parameters.assign({f"{_APPLIED}_{name}": True})


def missing_extensions(n: pypsa.Network) -> list[str]:
    """List the extensions that the network names and `n.model` does not have yet."""
    named = n.meta.get("gridbend", {}).get("extensions", {})
    return [name for name in named if f"{_APPLIED}_{name}" not in n.model.parameters]
