"""Checks the keyword arguments of `n.optimize()` that shape the model."""

import inspect
from typing import Any

import linopy
import pandas as pd
import pypsa
from pandas.api.types import is_list_like

from gridbend._util.errors import InputError, some, unknown
from gridbend.inputs.any_pypsa import has_periods, optimize_default
from gridbend.inputs.compat import OptimizationAccessor, snapshot_index

_CONSTANT = "include_objective_constant"


def option_names() -> set[str]:
    """List the arguments of `create_model` and of linopy's `Model`."""
    takers = OptimizationAccessor.create_model, linopy.Model
    names = {name for taker in takers for name in inspect.signature(taker).parameters}
    return names - {"self", "n", "kwargs"} | {"meshed_threshold"}  # an older name, among its kwargs


def model_options(n: pypsa.Network, given: dict[str, Any]) -> dict[str, Any]:
    """Complete the arguments for `create_model`, or raise `InputError`."""
    options = dict(given)
    options |= options.pop("model_kwargs", None) or optimize_default("model_kwargs")
    parameters = inspect.signature(OptimizationAccessor.create_model).parameters
    valid = option_names()
    for name, value in options.items():
        if name not in valid:
            raise InputError(unknown("model option", name, valid))
        is_flag = name in parameters and isinstance(parameters[name].default, bool)
        if (is_flag or name == _CONSTANT) and isinstance(value, str):
            raise InputError(f"model option '{name}' must be true or false, not '{value}'")
    if options.get("snapshots") is not None:
        options["snapshots"] = _snapshots(n, options["snapshots"])
    options.setdefault("multi_investment_periods", has_periods(n))
    if options["multi_investment_periods"] and not has_periods(n):
        raise InputError("multi_investment_periods is set, but the network has no such periods")
    if _CONSTANT in parameters:  # an old PyPSA always includes it
        options[_CONSTANT] = bool(options.get(_CONSTANT))
    return options


def with_pypsas_constant(given: dict[str, Any]) -> dict[str, Any]:
    """Include the objective's constant where `n.optimize()` would. Its default is to do so."""
    if given.get(_CONSTANT) is not None or _CONSTANT not in option_names():
        return given
    return given | {_CONSTANT: optimize_default(_CONSTANT) is not False}


def _snapshots(n: pypsa.Network, chosen: Any) -> pd.Index:
    """Read one snapshot or several, as PyPSA does."""
    try:
        snapshots = snapshot_index(n, chosen)
    except (ValueError, KeyError, TypeError):
        snapshots = pd.Index([])
    if snapshots.empty:
        given = f"[{some(chosen, 3)}]" if is_list_like(chosen) else repr(chosen)
        raise InputError(f"'snapshots' must list snapshots of the network, not be {given}")
    return snapshots
