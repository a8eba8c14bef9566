"""Sorts the keywords of `n.optimize()` into the model's, the solve's and the solver's."""

import logging
import os
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import pypsa

from gridbend._util.errors import InputError
from gridbend.compile.model_options import option_names
from gridbend.driver.settings import Settings

logger = logging.getLogger(__name__)

OWN_NAME = "gridbend"
_DEFAULT_SOLVER = "highs"
# linopy's other solvers. A script that names one runs all the same.
_FOREIGN_SOLVERS = {
    *("cbc", "glpk", "xpress", "knitro", "mosek", "copt", "mindopt", "pips", "cupdlpx", "cuopt")
}
# How linopy hands a model to a solver. gridbend reads the model directly.
_WITHOUT_EFFECT = {
    *("io_api", "explicit_coordinate_names", "set_names", "slice_size", "progress"),
    *("sanitize_zeros", "sanitize_infinities", "reformulate_sos", "compute_infeasibilities"),
}
_IGNORED = {"solution_fn", "basis_fn", "warmstart_fn", "env"}
_REFUSED = {"remote", "mock_solve"}
_OUTPUT = {"assign_all_duals", "log_to_console", "log_fn", "problem_fn", "keep_files"}
# Solver options that apply to the solve as a whole, in HiGHS's, SCIP's, Gurobi's and CPLEX's words.
_WHOLE_SOLVE = {
    "workers": ("threads", "parallel/maxnthreads"),
    "time_limit": ("time_limit", "limits/time", "timelimit"),
    "integer_gap": ("mip_rel_gap", "limits/gap", "mipgap", "mip.tolerances.mipgap"),
    "log": ("output_flag", "log_to_console", "outputflag", "logtoconsole"),
}


@dataclass(frozen=True)
class Request:
    """What a call asks for."""

    settings: Settings
    model_options: dict[str, Any]
    integer_gap: float | None = None  # takes the place of the default gap where there are integers
    assign_all_duals: bool = False
    log: bool = True
    log_file: Path | None = None
    problem_file: Path | None = None


def read_keywords(keywords: dict[str, Any]) -> Request:
    """Sort gridbend's settings and the keywords of `n.optimize()`, or raise `InputError`."""
    given = {name: value for name, value in keywords.items() if value is not None}
    model = _take(given, option_names() | {"model_kwargs"})
    output = _take(given, _OUTPUT)
    _drop_linopys(given)
    settings, options = _settings_and_solver_options(given)

    whole = {}
    for setting, names in _WHOLE_SOLVE.items():
        for name in [name for name in options if str(name).lower() in names]:
            whole[setting] = options.pop(name)
    if whole.get("workers"):  # zero is a solver's word for all cores
        settings.setdefault("workers", whole["workers"])
    if "time_limit" in whole:
        settings.setdefault("time_limit", whole["time_limit"])
    integer_gap = Settings(gap=whole["integer_gap"]).gap if "integer_gap" in whole else None
    if settings.get("gap") is not None:
        integer_gap = None
    if options:
        settings["solver_options"] = options

    log = output.get("log_to_console", whole.get("log"))
    if log is None:
        log = pypsa.options.params.optimize.log_to_console
    return Request(
        Settings(**settings),
        model,
        integer_gap,
        assign_all_duals=bool(output.get("assign_all_duals")),
        log=log is None or bool(log),
        log_file=_file(output, "log_fn"),
        # linopy removes the file again unless it is told to keep it.
        problem_file=_file(output, "problem_fn") if output.get("keep_files") else None,
    )


def _settings_and_solver_options(given: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    defaults = pypsa.options.params.optimize
    name = given.pop("solver_name", defaults.solver_name)
    options = given.pop("solver_options", defaults.solver_options)
    if not isinstance(options, dict):
        raise InputError(f"solver_options must be a dictionary, not {type(options).__name__}")
    options, own = dict(options), set(Settings.model_fields) - {"solver_name", "solver_options"}
    if name == "gurobi":  # which has numbers by these names
        own -= {key for key in ("method", "crossover") if type(given.get(key)) is int}
    settings = _take(given, own)
    if name == OWN_NAME:
        settings |= _take(options, own)
        name = (options | given).get("backend", _DEFAULT_SOLVER)
        for keywords in (options, given):
            keywords.pop("backend", None)

    known = {*own, *option_names(), *_OUTPUT, "solver_name", "extra_functionality"}
    solvers_own = known.union(*_WHOLE_SOLVE.values())  # Gurobi's names take any case
    for key in given:  # the rest go to the solver, unless one is a slip of the pen
        meant = get_close_matches(key, known, n=1, cutoff=0.85)
        if meant and key.lower() not in solvers_own:
            raise InputError(f"unknown keyword '{key}'; the nearest is '{meant[0]}'")
    options |= given
    if isinstance(name, str) and name in _FOREIGN_SOLVERS:
        logger.warning("gridbend cannot call %s: it uses HiGHS, without the options given", name)
        return settings, {}
    return settings | {"solver_name": name}, options


def _drop_linopys(given: dict[str, Any]) -> None:
    _take(given, _WITHOUT_EFFECT)
    for name, value in _take(given, _REFUSED).items():
        if value:
            raise InputError(f"gridbend does not take '{name}': leave it out")
    if ignored := _take(given, _IGNORED):
        logger.warning("gridbend ignores %s", ", ".join(sorted(ignored)))


def _take(given: dict[str, Any], names: set[str]) -> dict[str, Any]:
    return {name: given.pop(name) for name in list(given) if name in names}


def _file(output: dict[str, Any], name: str) -> Path | None:
    if name not in output:
        return None
    if not isinstance(output[name], str | os.PathLike):
        raise InputError(f"{name} must be a path, not {output[name]!r}")
    path = Path(output[name])
    if path.is_dir() or not path.parent.is_dir():  # found out now, not after the solve
        raise InputError(f"{name}: {path} is a folder, or is in one that does not exist")
    return path
