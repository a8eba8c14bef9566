"""The methods, one module each.

A module has a docstring, `CONDITIONS`, `Options`, `check(problem, options)`, which raises
`InputError` where a condition fails, and `solve(run, options)`. It may declare `CAPABILITIES`.
"""

import pkgutil
from enum import Flag
from importlib import import_module
from types import ModuleType

from gridbend._util.errors import InputError, unknown


class Capability(Flag):
    """What a method can do beyond solving one network on threads."""

    TREES = 1  # it solves scenario trees
    SCHEDULER = 2  # its blocks can run on a Dask cluster


def method_names() -> list[str]:
    return [module.name.replace("_", "-") for module in pkgutil.iter_modules(__path__)]


def load_method(name: str) -> ModuleType:
    if name not in method_names():
        raise InputError(unknown("method", name, method_names()))
    return import_module(f"{__name__}.{name.replace('-', '_')}")


def capabilities(name: str) -> Capability:
    return getattr(load_method(name), "CAPABILITIES", Capability(0))
