"""The options that commands share, and the reading of a command's input."""

import gc
import json
import logging
import sys
import warnings
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryFile
from types import ModuleType
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from gridbend._util.errors import InputError, some, unknown

if TYPE_CHECKING:
    import pypsa

    from gridbend.driver.settings import Settings
    from gridbend.inputs.tree.scenario_tree import ScenarioTree

Out = Annotated[Path, Option(help="The folder for the results.")]
Method = Annotated[str, Option(help="See `gridbend methods`.")]
Gap = Annotated[
    float | None,
    Option(help="The relative gap to prove: 1e-6, or 1e-3 with integers or a Benders method."),
]
TimeLimit = Annotated[float | None, Option(help="Seconds for a solve.")]
Workers = Annotated[int | None, Option(help="Threads; all cores by default.")]
BlockLength = Annotated[int | None, Option(help="Snapshots in a block; chosen for you by default.")]
Crossover = Annotated[
    bool, Option("--crossover", help="Go on to an optimal vertex, with exact prices.")
]
Assignments = Annotated[
    list[str] | None,
    Option("--set", metavar="OPTION=VALUE", help="An option of the method or of create_model."),
]
SolverName = Annotated[
    str,
    Option(
        "--solver",
        help="For masters, blocks and the monolith: highs, scip, gurobi or cplex.",
    ),
]
SolverOptions = Annotated[
    list[str] | None,
    Option(
        "--solver-option",
        metavar="OPTION=VALUE",
        help="An option of that solver. Limits, tolerances and crossover steer gridbend too.",
    ),
]
Start = Annotated[
    Path | None,
    Option(help="Start from an earlier result's folder, or from a solved network."),
]
CaseScheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Solve on this Dask cluster.")]
KeepNetworks = Annotated[bool, Option("--keep-networks", help="Write each case's solved network.")]
Cvar = Annotated[
    tuple[float, float] | None,
    Option(
        metavar="ALPHA OMEGA",
        help="Weigh the costliest scenarios (CVaR); PyPSA does not save this.",
    ),
]


def read_settings(arguments: dict[str, Any]) -> "tuple[Settings, dict[str, Any]]":
    """Make a command's settings. Also gives the `--set` options that are not the method's."""
    from gridbend.driver.settings import INTERIOR_METHODS, Settings
    from gridbend.driver.solver_options import settings_from
    from gridbend.ipm.warm_up import compile_in_background
    from gridbend.methods import load_method

    values = {name: value for name, value in arguments.items() if name in Settings.model_fields}
    method, start = values["method"], values.pop("start", None)
    given, own = assigned(arguments.get("assignments")), load_method(method).Options.model_fields
    values |= {
        "options": {name: value for name, value in given.items() if name in own},
        "solver_options": assigned(values["solver_options"], "--solver-option"),
        "crossover": values.get("crossover") or None,  # without the flag, the options decide
    }
    settings = settings_from(values)
    if method in INTERIOR_METHODS:
        compile_in_background()
    if start is not None:
        from gridbend.api.starts import with_start

        _quieten_pypsa()
        settings.start = with_start({"start": start})["start"]
    return settings, {name: value for name, value in given.items() if name not in own}


def read_input(
    path: Path, cvar: tuple[float, float] | None = None
) -> "tuple[pypsa.Network, ScenarioTree | None]":
    """Read a network, or a scenario tree and its base network."""
    _import_pypsa()
    from gridbend.inputs.network import read_network
    from gridbend.inputs.tree.scenario_tree import attached_tree, is_tree_file, read_tree

    tree = read_tree(path) if is_tree_file(path) else None
    n = read_network(path, cvar) if tree is None else tree.base
    tree = attached_tree(n) if tree is None else tree
    if tree is not None and cvar is not None:
        raise InputError(f"{path}: --cvar does not apply to a scenario tree")
    return n, tree


def read_plain_network(path: Path, cvar: tuple[float, float] | None) -> "pypsa.Network":
    n, tree = read_input(path, cvar)
    if tree is not None:
        raise InputError(f"{path}: this command takes a network, not a scenario tree")
    return n


def model_arguments(arguments: dict[str, Any], others: list[str]) -> dict[str, Any]:
    """Refuse a `--set` option that `create_model` does not have. `others` help with the hint."""
    from gridbend.compile.model_options import option_names

    for name in arguments.keys() - option_names():
        raise InputError(unknown("option", name, [*others, *option_names()]))
    return arguments


def make_room(folder: Path, names: tuple[str, ...]) -> None:
    """Make a folder for these files, before the solve, and refuse to replace one."""
    if taken := [name for name in names if (folder / name).exists()]:
        raise InputError(f"{folder} has {some(taken)} already: choose another folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"{folder}: cannot be used as a folder ({error.strerror})") from error


def assigned(texts: list[str] | None, flag: str = "--set") -> dict[str, Any]:
    """Read OPTION=VALUE pairs. A value is JSON where it can be, and else text."""
    return dict(_assignment(text, flag) for text in texts or [])


def _assignment(text: str, flag: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not (name.strip() and equals):
        raise InputError(f"{flag} {text}: write it as OPTION=VALUE")
    return name.strip().replace("-", "_"), _value(value.strip())


def varied(texts: list[str] | None) -> dict[str, list[Any]]:
    """Read ATTRIBUTE=VALUE,VALUE pairs. FIRST:LAST:COUNT stands for evenly spaced numbers."""
    import numpy as np

    grid: dict[str, list[Any]] = {}
    for text in texts or []:
        name, _, listed = (part.strip() for part in text.rpartition("="))
        if not (name and listed) or name in grid:
            raise InputError(f"--vary {text}: write each attribute once, as ATTRIBUTE=VALUE,VALUE")
        grid[name] = [_value(value.strip()) for value in listed.split(",")]
        with suppress(ValueError, TypeError):  # JSON has no .5 and no inf
            grid[name] = [float(v) if isinstance(v, str) else v for v in grid[name]]
        if listed.count(":") == 2:
            first, last, count = listed.split(":")
            try:
                grid[name] = np.linspace(float(first), float(last), int(count)).tolist()
            except (ValueError, MemoryError):
                raise InputError(f"--vary {text}: write a range as FIRST:LAST:COUNT") from None
    return grid


def read_cases(path: Path) -> dict[Any, Any]:
    """Read a YAML file of names, each with its attributes or with a network beside that file."""
    from gridbend.inputs.yaml_file import read_yaml

    cases = read_yaml(path, may_be_blank=())
    if not isinstance(cases, dict):
        raise InputError(f"{path}: expected each case's name, with its attributes or its network")
    return {name: path.parent / it if isinstance(it, str) else it for name, it in cases.items()}


def _value(text: str) -> Any:
    with suppress(ValueError, RecursionError):
        return json.loads(text.lower() if text.lower() in ("true", "false") else text)
    return text


def _quieten_pypsa() -> None:
    # Between pandas and PyPSA, on any table with text. Nothing that a user gives can avoid it.
    warnings.filterwarnings("ignore", "pandas infers the `str` dtype", FutureWarning)
    for name in ("pypsa", "linopy"):
        logging.getLogger(name).setLevel(logging.ERROR)


def _import_pypsa() -> None:
    """Import PyPSA quietly, and as fast as a process of our own allows."""
    _quieten_pypsa()
    if "pypsa" in sys.modules:
        return
    # A third of the import goes to these, for charts and samples that no command draws.
    deferred = [name for name in ("seaborn", "scipy.stats.qmc") if name not in sys.modules]
    sys.modules.update({name: _Deferred(name) for name in deferred})
    gc.disable()  # all that an import makes is there to stay
    try:
        import_module("pypsa")
    finally:
        gc.freeze()
        gc.enable()
        for name in deferred:
            del sys.modules[name]


class _Deferred(ModuleType):
    """Stands for a module, which is imported when one of its functions is called."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return lambda *args, **kw: getattr(import_module(self.__name__), name)(*args, **kw)
