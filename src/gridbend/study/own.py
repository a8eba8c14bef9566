"""Finding cases and studies: gridbend's, and those that a user keeps in the workflow's folder.

This module is also the package of the user's files: `cases/mine.py` in that folder imports as
`gridbend.study.own.cases.mine`. So their names cannot hide an installed package.
"""

import pkgutil
import sys
from collections.abc import Iterable
from importlib import import_module, invalidate_caches
from pathlib import Path
from traceback import extract_tb
from types import ModuleType

from gridbend._util.errors import InputError, unknown

__path__ = [str(Path.cwd())]


def use_folder(folder: Path) -> None:
    """Look for the user's cases and studies in this workflow folder from now on."""
    __path__[:] = [str(folder.resolve())]
    for name in [name for name in sys.modules if name.startswith(f"{__name__}.")]:
        del sys.modules[name]
    invalidate_caches()


def find_case(name: str) -> ModuleType:
    """Import the case of this name, or refuse the name with the nearest one."""
    return _find("case", name, "cases", "cases", ("Options", "build"))


def find_study(name: str) -> ModuleType:
    """Import the study of this name, or refuse the name with the nearest one."""
    return _find("study", name, "studies", "papers", ("Options", "outputs"))


def source_files(module: ModuleType) -> list[str]:
    """List the files of a user's module, so that a job reruns when one of them changes."""
    if not module.__name__.startswith(f"{__name__}."):
        return []
    file = Path(str(module.__file__))
    return sorted(map(str, file.parent.rglob("*.py") if file.stem == "__init__" else [file]))


def _find(kind: str, name: str, folder: str, package: str, needs: Iterable[str]) -> ModuleType:
    own = _modules(Path(__path__[0], folder))
    if name in own:
        return _import_own(folder, name, needs)

    def is_complete(built_in: str) -> bool:
        module = import_module(f"gridbend.study.{package}.{built_in}")
        return all(hasattr(module, each) for each in needs)

    built_in = _modules(Path(__file__).with_name(package))
    if name not in built_in or not is_complete(name):
        refusal = unknown(kind, name, {*own, *filter(is_complete, built_in)})
        raise InputError(f"{refusal}; a {kind} of your own goes in {folder}/{name}.py")
    return import_module(f"gridbend.study.{package}.{name}")


def _import_own(folder: str, name: str, needs: Iterable[str]) -> ModuleType:
    try:
        module = import_module(f"{__name__}.{folder}.{name}")
    except Exception as error:
        top = Path(__path__[0], folder)
        frames = [f for f in extract_tb(error.__traceback__) if top in Path(f.filename).parents]
        place = f"{frames[-1].filename}, line {frames[-1].lineno}" if frames else f"{folder}/{name}"
        raise InputError(f"{place}: {type(error).__name__}: {error}") from error
    if missing := [each for each in needs if not hasattr(module, each)]:
        raise InputError(f"{module.__file__} must define {' and '.join(missing)}")
    return module


def _modules(folder: Path) -> list[str]:
    return [module.name for module in pkgutil.iter_modules([str(folder)])]
