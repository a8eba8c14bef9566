"""Sorts the keyword arguments of `n.optimize()` into those that shape the model and the rest."""

import inspect
import logging
from typing import Any

import linopy
import pypsa
from pandas.api.types import is_list_like
from pypsa.optimization.optimize import OptimizationAccessor

from gridbend._util.errors import InputError, unknown

logger = logging.getLogger(__name__)

# These steer PyPSA's own solver call. They are accepted so that a call can be swapped unchanged.
_SOLVER_ARGUMENTS = {
    "solver_name",
    "solver_options",
    "compute_infeasibilities",
    "io_api",
    "log_fn",
    "keep_files",
    "progress",
    "reformulate_sos",
    "set_names",
}


def option_names() -> set[str]:
    """The arguments that shape the model."""
    takers = OptimizationAccessor.create_model, linopy.Model
    return {name for taker in takers for name in inspect.signature(taker).parameters} - {
        "self",
        "kwargs",
    }


def model_options(n: pypsa.Network, given: dict[str, Any]) -> dict[str, Any]:
    """The arguments for `create_model`."""
    options = {name: value for name, value in given.items() if name not in _SOLVER_ARGUMENTS}
    if ignored := given.keys() - options.keys():
        logger.warning(
            "gridbend chooses its own solvers and ignores %s", ", ".join(sorted(ignored))
        )
    options |= options.pop("model_kwargs", None) or pypsa.options.params.optimize.model_kwargs
    parameters = inspect.signature(OptimizationAccessor.create_model).parameters
    valid = option_names()
    for name, value in options.items():
        if name not in valid:
            raise InputError(unknown("model option", name, valid))
        is_flag = name in parameters and isinstance(parameters[name].default, bool)
        if is_flag and isinstance(value, str):  # any text would count as true
            raise InputError(f"model option '{name}' must be true or false, not '{value}'")
    if (chosen := options.get("snapshots")) is not None and not is_list_like(chosen):
        raise InputError(f"model option 'snapshots' must list snapshots, not be {chosen!r}")
    options.setdefault("multi_investment_periods", n.has_investment_periods)
    if options["multi_investment_periods"] and not n.has_investment_periods:
        raise InputError("multi_investment_periods is set, but the network has no such periods")
    options["include_objective_constant"] = bool(options.get("include_objective_constant"))
    return options
