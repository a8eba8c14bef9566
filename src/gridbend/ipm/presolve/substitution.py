"""Solves equations for free variables, where that adds no fill.

A store's power joins its bus's balance to its own, and a discharger's capacity is a multiple of
its charger's.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from gridbend._util.matrices import diagonal
from gridbend.ipm.presolve.reduction import Reduction
from gridbend.problem.program import Floats, Ints, Mask, Program, entry_rows

_SMALLEST_PIVOT = 1e-4  # of the largest entry in its constraint
_ROUNDING = 1e-14  # of a sum's terms


class Substitution(Reduction):
    def __init__(self, program: Program, operating: Mask, row_step: Ints) -> None:
        matrix, (height, width) = program.matrix, program.matrix.shape
        self._pivot_rows, self._pivot_columns, self._pivots = _pivots(program, operating, row_step)
        self._shape, self.constant, self.program = (height, width), 0.0, program
        self.rows = np.delete(np.arange(height), self._pivot_rows)
        self.columns = np.delete(np.arange(width), self._pivot_columns)

        # Each eliminated variable is `offset - rest @ x`.
        self._offset = program.row_lower[self._pivot_rows] / self._pivots
        rest = matrix[self._pivot_rows][:, self.columns]
        self._rest = (diagonal(1 / self._pivots) @ rest).tocsr()
        self._cost, self._read = program.cost[self._pivot_columns], sparse.csr_array((0, 0))
        if len(self._pivots):
            self._read = matrix[:, self._pivot_columns][self.rows]
            kept, shift = program.restricted(self.rows, self.columns), self._read @ self._offset
            self.constant = float(self._cost @ self._offset)
            cost = kept.cost - self._cost @ self._rest
            # What rounding leaves of a cost that cancels would seem to be a gain without limit.
            cost[np.abs(cost) <= _ROUNDING * (np.abs(self._cost) @ abs(self._rest))] = 0
            self.program = replace(
                kept,
                cost=cost,
                matrix=(kept.matrix - self._read @ self._rest).tocsr(),
                row_lower=kept.row_lower - shift,
                row_upper=kept.row_upper - shift,
            )

    def values(self, x: Floats) -> Floats:
        values = np.empty(self._shape[1])
        values[self.columns], values[self._pivot_columns] = x, self._offset - self._rest @ x
        return values

    def duals(self, y: Floats, x: Floats) -> Floats:
        if not len(self._pivots):
            return y
        duals = np.empty(self._shape[0])
        duals[self.rows], duals[self._pivot_rows] = y, (self._cost - y @ self._read) / self._pivots
        return duals


def _pivots(program: Program, operating: Mask, row_step: Ints) -> tuple[Ints, Ints, Floats]:
    """Choose entries so that no chosen constraint holds another chosen variable."""
    equations = np.flatnonzero(program.row_lower == program.row_upper)
    matrix, width = program.matrix[equations], len(program.cost)
    rows, columns, values = entry_rows(matrix), matrix.indices, matrix.data
    linear = program.curvature() == 0
    free = np.isinf(program.lower) & np.isinf(program.upper) & linear

    # A variable in one or two equations of one snapshot, and in nothing else.
    count = np.bincount(program.matrix.indices, minlength=width)
    joins = free & operating & (count <= 2) & (count == np.bincount(columns, minlength=width))
    entries = np.flatnonzero(joins[columns])
    entries = entries[np.argsort(columns[entries], kind="stable")]
    apart = (np.diff(columns[entries]) == 0) & (np.diff(row_step[equations[rows[entries]]]) != 0)
    joins[columns[entries[1:][apart]]] = False
    entries = entries[joins[columns[entries]]]

    # A variable that an equation ties to a linking variable, whose bounds imply its own.
    starts = matrix.indptr[:-1][np.diff(matrix.indptr) == 2]
    tied = np.full(len(starts), -1)
    for own, other in ((starts, starts + 1), (starts + 1, starts)):
        ends = np.array([program.lower[columns[other]], program.upper[columns[other]]])
        limit = program.row_lower[equations[rows[own]]]
        low, high = np.sort((limit - values[other] * ends) / values[own], axis=0)
        implied = (low >= program.lower[columns[own]]) & (high <= program.upper[columns[own]])
        tied = np.where(implied & linear[columns[own]] & ~operating[columns[other]], own, tied)
    entries = np.concatenate([tied[tied >= 0], entries])

    chosen = np.zeros(width, bool)
    chosen[columns[entries]] = True
    alone = np.bincount(rows[chosen[columns]], minlength=len(equations)) == 1
    largest = np.zeros(len(equations))
    np.maximum.at(largest, rows, np.abs(values))
    stable = np.abs(values[entries]) >= _SMALLEST_PIVOT * largest[rows[entries]]
    entries = entries[alone[rows[entries]] & stable]
    entries = entries[np.unique(columns[entries], return_index=True)[1]]
    return equations[rows[entries]], columns[entries], values[entries]
