"""Data sets as PyPSA networks. A case is a module here that has `Options` and `build`."""

import pkgutil
from importlib import import_module
from types import ModuleType

from gridbend._util.errors import InputError, unknown


def find_case(name: str) -> ModuleType:
    """Import the case of this name, or refuse the name with the nearest one."""
    names = [module.name for module in pkgutil.iter_modules(__path__)]
    if name not in names or not _is_case(name):
        raise InputError(unknown("case", name, filter(_is_case, names)))
    return import_module(f"{__name__}.{name}")


def _is_case(name: str) -> bool:
    module = import_module(f"{__name__}.{name}")
    return hasattr(module, "Options") and hasattr(module, "build")
