"""Checks solutions, lower bounds and Farkas rays on the given program."""

from dataclasses import replace

import numpy as np

from gridbend.problem.program import Floats, Program, entry_rows
from gridbend.problem.slices import rows_of

PRIMAL_TOLERANCE = 1e-7  # of a constraint's size
_LEAST_SIZE = 1e-2  # of a high demand: no constraint counts as smaller
_ROUNDING = 1e-12  # of a constraint's size: no tolerance asks for less
_DUAL_TOLERANCE = 1e-10  # of the highest price


def lower_bound(program: Program, x: Floats, duals: Floats, price: float) -> float:
    return program.dual_objective(duals, x, _DUAL_TOLERANCE * price)


def is_feasible(program: Program, x: Floats, tolerance: float | None = None) -> bool:
    """`tolerance` is the user's, in each constraint's own unit. It holds besides our own."""

    def meets(least: float, share: float) -> bool:
        return program.violation(x, least, share).relative <= share  # so that NaN fails

    least = min(_LEAST_SIZE * (program.typical_size or 1 / _LEAST_SIZE), 100)
    is_ours_met = meets(least, PRIMAL_TOLERANCE)
    return is_ours_met and (not tolerance or meets(tolerance / _ROUNDING, _ROUNDING))


def saved_by_violations(program: Program, x: Floats, duals: Floats) -> float:
    """Estimate how far the tolerated violations, at these prices, put the cost below a true one."""

    def saved(at: slice) -> float:
        activity = rows_of(program.matrix, at) @ x
        return duals[at] @ (activity.clip(program.row_lower[at], program.row_upper[at]) - activity)

    return float(sum(program.slicer.map(saved, len(duals))))


def proves_infeasible(program: Program, duals: Floats, x: Floats) -> bool:
    """Check a Farkas ray: without any costs, its lower bound is still above zero."""
    free = replace(program, cost=np.zeros(len(x)), hessian=None)
    terms = (
        np.abs(part.data * duals[at][entry_rows(part)]).max(initial=0)
        for at, part in program.eighths()
    )
    return lower_bound(free, x, duals, max(np.abs(duals).max(initial=0), *terms)) > 0
