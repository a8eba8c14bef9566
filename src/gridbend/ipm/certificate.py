"""Turns an interior point into a solution and a lower bound, both checked on the given program."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from gridbend.problem.model import Problem
from gridbend.problem.program import Floats, Mask, Program

INFINITE = 1e20  # a limit from here on is none, as in HiGHS
PRIMAL_TOLERANCE = 1e-7  # of a constraint's size
_LEAST_SIZE = 1e-2  # of a high demand: no constraint counts as smaller
_DUAL_TOLERANCE = 1e-10  # of the highest price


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
    demand = np.abs(problem.program.row_lower[problem.balance])
    demand = demand[(demand > 0) & (demand < INFINITE)]
    if not len(demand):
        return INFINITE
    return min(100 * float(demand.sum()) * max(float(problem.hours.mean()), 1.0), INFINITE)


def lower_bound(program: Program, x: Floats, duals: Floats, price: float) -> float:
    tolerance = _DUAL_TOLERANCE * price * (np.ones(len(duals)) @ program.magnitudes)
    return program.dual_objective(duals, x, tolerance)


def is_feasible(program: Program, x: Floats) -> bool:
    least = min(_LEAST_SIZE * (program.typical_size or 1 / _LEAST_SIZE), 100)
    return program.violation(x, least).relative <= PRIMAL_TOLERANCE


def without_spare_capacity(program: Program, operating: Mask, x: Floats) -> Floats:
    """An interior point builds a little more of everything than its dispatch uses."""
    x, linking = x.copy(), np.flatnonzero(~operating)
    matrix = program.matrix[:, linking].tocsc()
    # Apart, so that a capacity of 1e9 does not round the dispatch away.
    dispatch, built = program.matrix @ (x * operating), matrix @ x[linking]
    shrinks = ~program.integer & (program.cost >= 0) & (program.curvature() == 0)
    for at in np.flatnonzero(shrinks[linking]):
        column, entries = linking[at], slice(*matrix.indptr[at : at + 2])
        rows, values = matrix.indices[entries], matrix.data[entries]
        others = built[rows] - values * x[column]
        limits = np.where(values > 0, program.row_lower[rows], program.row_upper[rows])
        needed = ((limits - others - dispatch[rows]) / values).max(initial=program.lower[column])
        if -math.inf < needed < x[column]:
            x[column], built[rows] = needed, others + values * needed
    return x
