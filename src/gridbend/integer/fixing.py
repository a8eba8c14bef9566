"""Narrows the variables' limits: by their reduced costs, and to the whole numbers within them."""

from dataclasses import replace

import numpy as np

from gridbend.ipm.certificate import lower_bound
from gridbend.problem.program import EPSILON, Floats, Program, entry_rows

_MARGIN = 1e-6  # of a unit, and of the room
_MOST_UNITS = 1e4  # a limit beyond this gains nothing, and may stand for none
_PASSES = 3


def proved_by(program: Program, x: Floats, duals: Floats) -> float:
    """Give the bound of any duals, or minus infinity where they prove none."""
    return lower_bound(program, x, duals, np.abs(duals).max(initial=0))


def within_room(program: Program, duals: Floats, room: float) -> Floats:
    """Give the limits of every solution that costs at most `room` more than the duals' bound.

    That bound has each variable at one limit, and each unit away from it adds its reduced cost.
    """
    duals = program.proving(duals)
    reduced = program.cost - duals @ program.matrix
    terms = np.bincount(program.matrix.indices, minlength=len(reduced)) + 2
    error = EPSILON * terms * (np.abs(program.cost) + program.column_sizes(np.abs(duals)))
    slope, limit = np.abs(reduced) - error, np.where(reduced > 0, program.lower, program.upper)
    at = np.flatnonzero((slope > 0) & np.isfinite(limit))
    far = limit[at] + np.copysign(max(room, 0) * (1 + _MARGIN) / slope[at], reduced[at])
    limits = np.array([program.lower, program.upper])
    limits[(reduced[at] > 0).astype(int), at] = np.clip(far, *limits[:, at])
    return limits


def with_whole_limits(program: Program, limits: Floats) -> Program:
    """Hold the integers to the whole numbers within these limits."""
    whole = np.array([np.ceil(limits[0] - _MARGIN), np.floor(limits[1] + _MARGIN)])
    own = np.array([program.lower, program.upper])
    lower, upper = np.where(program.integer & (np.abs(whole) < _MOST_UNITS), whole + 0.0, own)
    return replace(program, lower=lower, upper=upper)


def implied_limits(program: Program, limits: Floats) -> Floats:
    """Narrow limits by what each row leaves to a variable, given those of its other variables."""
    matrix, limits = program.matrix.copy(), limits.copy()
    matrix.eliminate_zeros()
    rows, columns = entry_rows(matrix), matrix.indices
    for sign, most in ((1, program.row_upper), (-1, -program.row_lower)) * _PASSES:
        values = sign * matrix.data
        least = values * limits[(values < 0).astype(int), columns]
        is_open = np.isinf(least)
        least[is_open] = 0
        total, size, opens = (
            np.bincount(rows, part, len(most))[rows] for part in (least, np.abs(least), is_open)
        )
        left = most[rows] - (total - least) + 64 * EPSILON * size
        limit = np.where(opens > is_open, np.inf, left) / values
        np.minimum.at(limits[1], columns[values > 0], limit[values > 0])
        np.maximum.at(limits[0], columns[values < 0], limit[values < 0])
    return limits
