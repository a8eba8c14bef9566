"""Makes settings from a solver's name and options, which also steer gridbend's own solve."""

import logging
from collections.abc import Callable
from typing import Any, NamedTuple

from gridbend._util.errors import InputError
from gridbend._util.memory import available_cores
from gridbend.backends import UNAVAILABLE, Backend
from gridbend.core.clock import Clock
from gridbend.driver.settings import INTERIOR_METHODS, Settings, plain

logger = logging.getLogger(__name__)


class _Words(NamedTuple):
    """A solver's names for each setting, in lower case."""

    workers: str = ""
    time_limit: str = ""
    integer_gap: str = ""
    continuous_gap: str = ""
    feasibility_tolerance: str = ""


# Each of linopy's solvers. gridbend can call the first four.
_WORDS = {
    "highs": _Words(
        "threads",
        "time_limit",
        "mip_rel_gap",
        "ipm_optimality_tolerance kkt_tolerance pdlp_optimality_tolerance",
        "primal_feasibility_tolerance",
    ),
    "scip": _Words("parallel/maxnthreads", "limits/time", "limits/gap", "", "numerics/feastol"),
    "gurobi": _Words("threads", "timelimit", "mipgap", "barconvtol", "feasibilitytol"),
    "cplex": _Words(
        "threads",
        "timelimit",
        "mip.tolerances.mipgap",
        "barrier.convergetol",
        "simplex.tolerances.feasibility",
    ),
    "copt": _Words("threads", "timelimit", "relgap", "pdlptol", "feastol"),
    "xpress": _Words(
        "threads",
        "timelimit maxtime",
        "miprelstop",
        "bargapstop bargaptarget barhgreltol",
        "feastol",
    ),
    "mosek": _Words(
        "msk_ipar_num_threads",
        "msk_dpar_optimizer_max_time",
        "msk_dpar_mio_tol_rel_gap",
        "msk_dpar_intpnt_tol_rel_gap",
    ),
    "cbc": _Words("threads", "sec seconds", "ratio ratiogap", "", "primaltolerance"),
    "glpk": _Words("", "tmlim", "mipgap"),
    "knitro": _Words("numthreads", "maxtime"),
    "mindopt": _Words("numthreads", "maxtime"),
    "cuopt": _Words("num_cpu_threads", "time_limit"),
    "cupdlpx": _Words("", "timelimit"),
    "pips": _Words(),
}
_CALLABLE, _FOREIGN = list(_WORDS)[:4], list(_WORDS)[4:]
# The options that choose an algorithm, and whether a value asks for the simplex or a crossover.
_VERTEX: dict[str, dict[str, Callable[[Any], bool]]] = {
    "highs": {"run_crossover": lambda on: on == "on", "solver": lambda name: name == "simplex"},
    "gurobi": {"crossover": lambda way: way != 0, "method": lambda way: way in (0, 1, 5)},
    "cplex": {
        "solutiontype": lambda kind: kind == 1,
        "lpmethod": lambda way: way in (1, 2, 3, 5),
        "barrier.crossover": lambda way: way in (1, 2),
    },
    "copt": {"crossover": lambda way: way != 0, "lpmethod": lambda way: way in (1, 3)},
    "xpress": {
        "crossover": lambda way: way != 0,
        "lpflags": lambda bits: bits in (1, 2, 8),
        "defaultalg": lambda way: way in (2, 3),
    },
}
_SWITCHES = ("run_crossover", "parallel", "presolve")  # HiGHS's, where YAML reads `on` as true


def solver_words() -> set[str]:
    """List the options that gridbend understands, in lower case."""
    return {word for solver in _WORDS for word in _meanings(solver)}


def settings_from(given: dict[str, Any]) -> Settings:
    """Make the settings. One that is given itself wins over what the solver's options ask."""
    values = plain({name: value for name, value in given.items() if value is not None})
    name, options = values.pop("solver_name", "highs"), values.pop("solver_options", {})
    solver = name if isinstance(name, str) else ""
    options.pop("name", None)  # PyPSA-USA's configs repeat the solver's name there
    for switch in _SWITCHES:
        if isinstance(options.get(switch), bool) and (solver == "highs" or switch == _SWITCHES[0]):
            options[switch] = "on" if options[switch] else "off"
    asked, is_for_another = _take_settings(solver, options)
    method = values.get("method", "auto")
    if method not in (*INTERIOR_METHODS, "monolith"):  # there, a barrier solves only the blocks
        asked.pop("continuous_gap", None)
    if asked.get("crossover") and "crossover" not in values:
        asked["crossover_is_optional"] = True
    values = asked | values
    if solver in _FOREIGN:
        logger.warning("gridbend cannot call %s: it uses HiGHS where it needs a solver", name)
        return Settings(**values)
    try:
        if is_for_another:
            options = _accepted(name, options)
        return Settings(**values, solver_name=name, solver_options=options)
    except UNAVAILABLE as error:
        if method not in INTERIOR_METHODS:
            raise
        logger.warning("%s. gridbend uses HiGHS in its place.", error)
        return Settings(**values)


def _meanings(solver: str) -> dict[str, str]:
    words = _WORDS.get(solver, _Words())._asdict()
    meanings = {word: setting for setting, names in words.items() for word in names.split()}
    return meanings | dict.fromkeys(_VERTEX.get(solver, ()), "crossover")


def _take_settings(solver: str, options: dict[str, Any]) -> tuple[dict[str, Any], bool]:
    """Read the options and take out the limits. Also tell whether any is another solver's."""
    asked: dict[str, Any] = {}
    is_for_another = False
    for option, value in list(options.items()):
        word, spelling = str(option).lower(), ["copt"] * (option == "LpMethod")  # CPLEX has one too
        owner = next((s for s in (solver, *spelling, *_WORDS) if word in _meanings(s)), None)
        if owner is None:
            continue
        is_for_another |= owner != solver
        setting, value = _meanings(owner)[word], _number(value)
        if setting == "crossover":
            asked[setting] = asked.get(setting, False) or _VERTEX[owner][word](value)
            continue
        if setting in ("workers", "time_limit", "integer_gap"):
            del options[option]
        if isinstance(value, float):
            value = abs(value) if word == "maxtime" else value  # Xpress takes either sign
            if (value == 0 and setting == "workers") or (value <= 0 and owner not in _CALLABLE):
                continue  # the solver's word for its default
            if setting == "workers":  # a config's 32 threads were meant for another machine
                value = min(value, available_cores())
        asked[setting] = value
    return asked, is_for_another


def _number(value: Any) -> Any:
    """Read a number also from text, as which YAML reads 1e-5."""
    try:
        return float(value)
    except (TypeError, ValueError):
        return value


def _accepted(solver: str, options: dict[str, Any]) -> dict[str, Any]:
    """Leave out the options that the solver refuses."""
    refused = []
    for option, value in options.items():
        try:
            Backend(Clock(), solver, {option: value}).check()
        except UNAVAILABLE:  # other options may name its licence
            continue
        except InputError:
            refused.append(option)
    if unused := [str(option) for option in refused if str(option).lower() not in solver_words()]:
        logger.warning("%s does not take %s, which gridbend leaves out", solver, ", ".join(unused))
    return {option: value for option, value in options.items() if option not in refused}
