"""Rows such as `p <= availability * p_nom`, which become column bounds once the plan is fixed."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gridbend._util.matrices import diagonal
from gridbend.problem.program import Floats, Ints, Mask, Program, entry_rows, lowest_value


@dataclass(frozen=True)
class BoundRows:
    """On one side of each column, the row that bounds it by `offset + slopes @ x`."""

    row: Ints  # -1 for none
    coefficient: Floats  # of the column in that row
    offset: Floats  # infinite for none
    slopes: sparse.csr_array  # a row per column, with entries in planning columns only


@dataclass(frozen=True)
class VariableBounds:
    lower: BoundRows
    upper: BoundRows
    is_bound: Mask  # per row


def bounding_rows(program: Program, operating: Mask) -> tuple[Ints, Ints, Floats, Mask, Floats]:
    """Find the one-sided rows that have one operating column.

    Give each with that column, its coefficient, whether it bounds from above, and the offset.
    """
    matrix, has_upper = program.matrix, np.isfinite(program.row_upper)
    entries = np.flatnonzero(operating[matrix.indices])
    rows = entry_rows(matrix)[entries]
    is_bound = np.bincount(rows, minlength=matrix.shape[0]) == 1
    alone = (is_bound & (np.isfinite(program.row_lower) != has_upper))[rows]
    rows, columns, values = rows[alone], matrix.indices[entries[alone]], matrix.data[entries[alone]]
    limits = np.where(has_upper[rows], program.row_upper[rows], program.row_lower[rows])
    return rows, columns, values, has_upper[rows] == (values > 0), limits / values


def find_variable_bounds(program: Program, operating: Mask) -> VariableBounds:
    """Find at most one bounding row per side of each operating column.

    Bounds that some plan could make cross stay rows, where slack can measure the shortfall.
    """
    matrix = program.matrix
    rows, columns, values, is_upper, offsets = bounding_rows(program, operating)
    planning_part = matrix @ diagonal((~operating).astype(float))

    def side(chosen: Mask, absent: float) -> BoundRows:
        width = matrix.shape[1]
        bounded, first = np.unique(columns[chosen], return_index=True)
        picked, scale = rows[chosen][first], values[chosen][first]
        row, coefficient, offset = np.full(width, -1), np.ones(width), np.full(width, absent)
        row[bounded], coefficient[bounded] = picked, scale
        offset[bounded] = offsets[chosen][first]
        pick = sparse.csr_array((-1 / scale, (bounded, picked)), shape=(width, matrix.shape[0]))
        return BoundRows(row, coefficient, offset, pick @ planning_part)

    def least(slopes: sparse.csr_array) -> Floats:
        return lowest_value(slopes, program.lower, program.upper)

    lower, upper = side(~is_upper, -np.inf), side(is_upper, np.inf)
    with np.errstate(invalid="ignore"):  # an absent bound gives NaN, which crosses nothing
        crosses = (
            (upper.offset - lower.offset + least(upper.slopes - lower.slopes) < 0)
            | (upper.offset + least(upper.slopes) < program.lower)
            | (lower.offset - least(-lower.slopes) > program.upper)
        )
    if crosses.any():
        safe = ~crosses[columns]
        lower, upper = side(~is_upper & safe, -np.inf), side(is_upper & safe, np.inf)
    is_bound = np.zeros(matrix.shape[0], bool)
    for bounds in (lower, upper):
        is_bound[bounds.row[bounds.row >= 0]] = True
    return VariableBounds(lower, upper, is_bound)


def complete_duals(
    program: Program, variable_bounds: VariableBounds, x: Floats, duals: Floats
) -> Floats:
    """Give each folded row that is its column's tightest bound that column's reduced cost."""
    duals = np.where(variable_bounds.is_bound, 0.0, duals)
    reduced = program.cost - duals @ program.matrix
    for bounds, fixed, sign in (
        (variable_bounds.lower, program.lower, 1.0),
        (variable_bounds.upper, program.upper, -1.0),
    ):
        moving = bounds.offset + bounds.slopes @ x
        holds = (bounds.row >= 0) & (sign * reduced > 0) & (sign * moving >= sign * fixed)
        duals[bounds.row[holds]] = (reduced / bounds.coefficient)[holds]
    return duals
