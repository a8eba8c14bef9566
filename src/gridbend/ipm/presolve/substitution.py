"""Solves equations for variables whose bounds cannot bind, where that adds no fill.

A store's power joins its bus's balance to its own, a discharger's capacity is a multiple of its
charger's, and a converter's input is a multiple of its output.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from gridbend.ipm.presolve.reduction import Reduction, has_moving_bound
from gridbend.problem.program import Entries, Floats, Ints, Mask, Program
from gridbend.problem.slices import Slicer

_SMALLEST_PIVOT = 1e-4  # of the largest entry in its constraint
_ROUNDING = 1e-14  # of a sum's terms


class Substitution(Reduction):
    """Variables can stand in each other's way. It then `leaves_some` for another round."""

    def __init__(self, program: Program, snapshot: Ints, row_step: Ints) -> None:
        self.program, (height, width) = program, program.matrix.shape
        joining = _joining(program, snapshot >= 0, row_step)
        tied = _tied(program, snapshot, _marked(joining.row, height))
        candidates = Entries.joined([tied, joining])
        if not len(candidates.row):
            return
        found = program.entries_of(_marked(candidates.column, width))
        self._pivots = rows, columns, pivots = _pivots(program, candidates, found)
        if not len(pivots):
            return

        # Each eliminated variable is `offset - rest @ x`, while it is zero itself.
        self._offset, self._rest = program.row_lower[rows] / pivots, program.matrix[rows]
        lengths, self._cost = np.diff(self._rest.indptr), program.cost[columns]
        self._rest.data = self._rest.data * np.repeat(1 / pivots, lengths)
        kept = ~_marked(rows, height), ~_marked(columns, width)
        self.leaves_some = kept[0][tied.row].any() or kept[1][joining.column].any()
        row, column, value = found.take(kept[0][found.row] & ~kept[1][found.column])
        number = program.slicer.spread(np.arange(len(pivots), dtype=np.int32), columns, width)
        self._read = sparse.csr_array((value, (number[column], row)), (len(pivots), height))
        if self._cost.any():
            self.constant = float(self._cost @ self._offset)
            cost = program.cost - self._cost @ self._rest
            # What rounding leaves of a cost that cancels would seem to be a gain without limit.
            cost[np.abs(cost) <= _ROUNDING * (np.abs(self._cost) @ abs(self._rest))] = 0
            program = replace(program, cost=cost)
        offset = program.slicer.spread(self._offset, columns, width)
        room = int(lengths[number[column]].sum())
        self._keep(program, *kept, offset, (columns, self._rest, room))

    def values(self, x: Floats, slicer: Slicer) -> Floats:
        values = slicer.spread(x, self.columns, self.shape[1])
        values[self._pivots.column] = self._offset - slicer.product(self._rest, values)
        return values

    def duals(self, y: Floats, x: Floats, slicer: Slicer) -> Floats:
        duals, (rows, _, pivots) = slicer.spread(y, self.rows, self.shape[0]), self._pivots
        duals[rows] = (self._cost - slicer.product(self._read, duals)) / pivots
        return duals


def _joining(program: Program, operating: Mask, row_step: Ints) -> Entries:
    """Find the free variables in one or two equations of one snapshot, and in nothing else."""
    joins = np.isinf(program.lower) & np.isinf(program.upper) & program.is_linear & operating
    found = program.entries_of(joins)
    row, column, _ = found = found.take(np.argsort(found.column, kind="stable"))
    joins[column[program.row_lower[row] != program.row_upper[row]]] = False
    joins[column[2:][column[2:] == column[:-2]]] = False
    joins[column[1:][(np.diff(column) == 0) & (np.diff(row_step[row]) != 0)]] = False
    return found.take(joins[column])


def _tied(program: Program, snapshot: Ints, is_taken: Mask) -> Entries:
    """Find the variables that an equation ties to another one, whose bounds imply their own.

    That one is linking, or is of the same snapshot and need not take over a moving bound.
    """
    columns, values, starts = program.matrix.indices, program.matrix.data, program.matrix.indptr
    is_tie = (program.row_lower == program.row_upper) & (np.diff(starts) == 2)
    rows = np.flatnonzero(is_tie & ~is_taken)
    first, tied, linear = starts[rows], np.full(len(rows), -1), program.is_linear
    is_plain = ~has_moving_bound(program)
    for own, other in ((first, first + 1), (first + 1, first)):
        ends = np.array([program.lower[columns[other]], program.upper[columns[other]]])
        low, high = np.sort((program.row_lower[rows] - values[other] * ends) / values[own], axis=0)
        implied = (low >= program.lower[columns[own]]) & (high <= program.upper[columns[own]])
        time = snapshot[columns[other]]
        suits = (time < 0) | ((time == snapshot[columns[own]]) & is_plain[columns[own]])
        tied = np.where(implied & linear[columns[own]] & suits, own, tied)
    return Entries(rows, columns[tied], values[tied]).take(tied >= 0)


def _pivots(program: Program, candidates: Entries, found: Entries) -> Entries:
    """Choose among the candidates, whose variables have these entries, so that no two meet."""
    is_alone = _marked(found.row[found.is_alone], len(program.row_lower))
    chosen = candidates.take(is_alone[candidates.row])

    def is_stable(at: slice) -> Mask:
        rows = program.matrix[chosen.row[at]]
        largest = np.maximum.reduceat(np.abs(rows.data), rows.indptr[:-1])
        return np.abs(chosen.value[at]) >= _SMALLEST_PIVOT * largest

    chosen = chosen.take(program.slicer.joined(is_stable, len(chosen.row), bool))
    return chosen.take(np.unique(chosen.column, return_index=True)[1])


def _marked(places: Ints, count: int) -> Mask:
    marks = np.zeros(count, bool)
    marks[places] = True
    return marks
