"""Sorts the keywords of `n.optimize()` into the model's, the solve's and the solver's."""

import logging
import os
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from gridbend._util.errors import InputError
from gridbend.api.starts import with_start
from gridbend.compile.model_options import option_names
from gridbend.driver.settings import Settings, plain
from gridbend.driver.solver_options import settings_from, solver_words
from gridbend.inputs.any_pypsa import optimize_default

logger = logging.getLogger(__name__)

OWN_NAME = "gridbend"
# How linopy hands a model to a solver. gridbend reads the model directly.
_WITHOUT_EFFECT = {
    *("io_api", "explicit_coordinate_names", "set_names", "slice_size", "progress"),
    *("sanitize_zeros", "sanitize_infinities", "reformulate_sos", "compute_infeasibilities"),
}
_IGNORED = {"solution_fn", "basis_fn", "warmstart_fn", "env"}
_REFUSED = {"remote", "mock_solve"}
_OUTPUT = {"assign_all_duals", "log_to_console", "log_fn", "problem_fn", "keep_files"}
_LOG_SWITCHES = {"output_flag", "log_to_console", "outputflag", "logtoconsole"}


@dataclass(frozen=True)
class Request:
    """What a call asks for."""

    settings: Settings
    model_options: dict[str, Any]
    assign_all_duals: bool = False
    log: bool = True
    log_file: Path | None = None
    problem_file: Path | None = None


def read_keywords(keywords: dict[str, Any], default_gap: float | None = None) -> Request:
    """Sort gridbend's settings and the keywords of `n.optimize()`, or raise `InputError`."""
    given = {name: value for name, value in keywords.items() if value is not None}
    model = _take(given, option_names() | {"model_kwargs"})
    output = _take(given, _OUTPUT)
    _drop_linopys(given)
    values, options = _settings_and_solver_options(plain(given))
    switches = [options.pop(name) for name in list(options) if str(name).lower() in _LOG_SWITCHES]
    settings = settings_from(with_start(values) | {"solver_options": options})
    for name in ("continuous_gap", "integer_gap"):
        if getattr(settings, name) is None:
            setattr(settings, name, default_gap)

    log = output.get("log_to_console", switches[-1] if switches else None)
    if log is None:
        log = optimize_default("log_to_console")
    return Request(
        settings,
        model,
        assign_all_duals=bool(output.get("assign_all_duals")),
        log=log is None or bool(log),
        log_file=_file(output, "log_fn"),
        # linopy removes the file again unless it is told to keep it.
        problem_file=_file(output, "problem_fn") if output.get("keep_files") else None,
    )


def _settings_and_solver_options(given: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    name = given.pop("solver_name", optimize_default("solver_name"))
    options = given.pop("solver_options", optimize_default("solver_options"))
    if not isinstance(options, dict):
        raise InputError(f"solver_options must be a dictionary, not {type(options).__name__}")
    options, own = plain(options), set(Settings.model_fields) - {"solver_name", "solver_options"}
    settings = _take_settings(given, own)
    if name == OWN_NAME:
        settings |= _take_settings(options, own)
        name = (options | given).get("backend", "highs")
        for keywords in (options, given):
            keywords.pop("backend", None)

    known = {*own, *option_names(), *_OUTPUT, "solver_name", "extra_functionality"}
    solvers_own = known | solver_words() | _LOG_SWITCHES  # Gurobi's names take any case
    for key in given:  # the rest go to the solver, unless one is a slip of the pen
        meant = get_close_matches(key, known, n=1, cutoff=0.85)
        if meant and key.lower() not in solvers_own and not key.endswith(f"_{meant[0]}"):
            raise InputError(f"unknown keyword '{key}'; the nearest is '{meant[0]}'")
    return settings | {"solver_name": name}, options | given


def _take_settings(given: dict[str, Any], own: set[str]) -> dict[str, Any]:
    gurobis = {name for name in ("method", "crossover") if type(given.get(name)) is int}
    return _take(given, own - gurobis)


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
