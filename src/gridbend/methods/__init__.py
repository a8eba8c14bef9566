"""The methods, one module each.

A module has a docstring, `CONDITIONS`, `Options`, `check(problem, options)`, which raises
`InputError` where a condition fails, and `solve(run, options)`.
"""

import pkgutil
from importlib import import_module
from types import ModuleType

from gridbend._util.errors import InputError, unknown


def method_names() -> list[str]:
    return [module.name.replace("_", "-") for module in pkgutil.iter_modules(__path__)]


def load_method(name: str) -> ModuleType:
    if name not in method_names():
        raise InputError(unknown("method", name, method_names()))
    return import_module(f"{__name__}.{name.replace('-', '_')}")
