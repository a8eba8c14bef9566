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
    counts = np.diff(program.matrix.indptr).clip(1)
    mean_coefficient = program.magnitudes @ np.ones(len(program.cost)) / counts
    row_threshold = np.minimum(threshold * np.maximum(mean_coefficient, 1), INFINITE)
    changed: dict[str, Any] = {}
    for low, high, limit in (
        ("lower", "upper", threshold),
        ("row_lower", "row_upper", row_threshold),
    ):
        lower, upper = getattr(program, low), getattr(program, high)
        for name, values, sign in ((low, lower, -1), (high, upper, 1)):
            if (huge := (sign * values >= limit) & np.isfinite(values) & (lower < upper)).any():
                changed[name] = np.where(huge, sign * np.inf, values)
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
