"""Limits such as 1e9, which mostly stand for none and cost a solver its digits."""

from dataclasses import replace
from typing import Any

import numpy as np

from gridbend.problem.model import Problem
from gridbend.problem.program import Program

INFINITE = 1e20  # a limit from here on is none, as in HiGHS
_LEAST_HUGE = 1e7


def without_limits_from(program: Program, threshold: float) -> Program:
    """Relax the limits that lie further from zero than this, such as 1e9 for no limit."""
    changed: dict[str, Any] = {}
    for low, high in (("lower", "upper"), ("row_lower", "row_upper")):
        lower, upper = getattr(program, low), getattr(program, high)
        for name, values, sign in ((low, lower, -1), (high, upper, 1)):
            limit = min(threshold, INFINITE)
            is_far = values >= limit if sign > 0 else values <= -limit
            huge = np.flatnonzero(is_far & np.isfinite(values))
            if len(huge) and name.startswith("row"):
                rows = abs(program.matrix[huge])
                mean_coefficient = rows.sum(axis=1) / np.diff(rows.indptr).clip(1)
                limit = np.minimum(threshold * np.maximum(mean_coefficient, 1), INFINITE)
            huge = huge[(sign * values[huge] >= limit) & (lower[huge] < upper[huge])]
            if len(huge):
                changed[name] = values.astype(float)
                changed[name][huge] = sign * np.inf
    return replace(program, **changed) if changed else program


def beyond_reach(problem: Problem) -> float:
    """Return a hundred times the energy that the horizon demands. Few real limits are as high."""
    program = problem.program
    is_demand = problem.balance if problem.is_network else program.row_lower == program.row_upper
    demand = np.abs(program.row_lower[is_demand])
    demand = demand[(demand > 0) & (demand < INFINITE)]
    if not len(demand):
        return INFINITE
    reach = 100 * float(demand.sum()) * max(float(problem.hours.mean()), 1.0)
    # In other models the equations may hold only a small part of the demand.
    return min(reach if problem.is_network else max(reach, _LEAST_HUGE), INFINITE)
