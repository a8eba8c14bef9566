"""The reductions that leave the matrix as it is: they fix variables, and drop constraints.

Singleton constraints become bounds, redundant ones go, and forcing ones fix their variables. A
dominated variable goes to its bound. If it is free of cost and has none, as a free capacity, it
takes its constraints with it. One reduction leads to the next, so they run in one loop.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridbend.ipm.jit import Longs, Sparse, arrays, inner, kernel, signed
from gridbend.ipm.presolve.reduction import Reduction
from gridbend.ipm.solution import Suspected
from gridbend.problem.program import Floats, Ints, Mask, Program

_LIVE, _GONE = -1, -2
_INFEASIBLE, _UNBOUNDED = -1, -2
_GAVE_LOWER, _GAVE_UPPER, _FORCED_UP, _FORCED_DOWN, _RAISED, _LOWERED = 1, 2, 4, 8, 16, 32
_ROUNDING = 1e-12  # of a constraint's terms: with less room than this, it is forcing
_TOLERANCE = 1e-7  # as other solvers have it: a smaller contradiction is overlooked


class _State(NamedTuple):
    lower: Floats
    upper: Floats
    row_owner: Ints  # the variable that took the constraint with it, if any
    column_owner: Ints  # the constraint that forced the variable, if any
    row_due: Mask
    column_due: Mask
    log: Longs  # kind, constraint and variable of each reduction that postsolve must undo


class BoundReductions(Reduction):
    def __init__(self, program: Program) -> None:
        self._given, (height, width) = program, program.matrix.shape
        self._rows, self._limits = arrays(program.matrix), (program.row_lower, program.row_upper)
        state = _State(
            program.lower.copy(),
            program.upper.copy(),
            row_owner=np.full(height, _LIVE, np.int32),
            column_owner=np.full(width, _LIVE, np.int32),
            row_due=np.ones(height, bool),
            column_due=np.ones(width, bool),
            log=np.empty((height + width, 3), np.int64),
        )
        by_column, linear = program.matrix.tocsc(), program.curvature() == 0
        logged = _reduce(self._rows, arrays(by_column), *self._limits, program.cost, linear, state)
        if logged < 0:
            raise Suspected("infeasible" if logged == _INFEASIBLE else "unbounded")

        self._log, self._owners = state.log[:logged].copy(), (state.row_owner, state.column_owner)
        self.rows, self.columns = (np.flatnonzero(owner == _LIVE) for owner in self._owners)
        self._fixed = np.clip(0.0, state.lower, state.upper)
        self._fixed[self.columns] = 0
        freed = self._log[self._log[:, 0] >= _RAISED, 2]
        self._freed, lower, upper = arrays(by_column[:, freed]), state.lower, state.upper
        del by_column, state  # before the matrix is copied
        shift = (program.matrix @ self._fixed)[self.rows]
        self.constant = program.objective(self._fixed)
        self.program = replace(
            program.restricted(self.rows, self.columns),
            row_lower=program.row_lower[self.rows] - shift,
            row_upper=program.row_upper[self.rows] - shift,
            lower=lower[self.columns],
            upper=upper[self.columns],
        )

    def values(self, x: Floats) -> Floats:
        values = self._fixed.copy()
        values[self.columns] = x
        _size_freed(self._log, self._rows, self._freed, *self._limits, self._owners[0], values)
        return values

    def duals(self, y: Floats, x: Floats) -> Floats:
        duals = np.zeros(len(self._limits[0]))
        duals[self.rows] = y
        if len(self._log):
            reduced = self._given.gradient(x) - duals @ self._given.matrix
            _price_dropped(self._log, self._rows, self._owners[1], reduced, duals)
        return duals


@inner
def _wake(matrix: Sparse, line: int, due: Mask) -> None:
    for at in range(matrix[0][line], matrix[0][line + 1]):
        due[matrix[1][at]] = True


@kernel
def _reduce(
    rows: Sparse,
    columns: Sparse,
    row_lower: Floats,
    row_upper: Floats,
    cost: Floats,
    linear: Mask,
    state: _State,
) -> int:
    """Return the log's length, or why there is no optimum."""
    lower, upper, row_owner, column_owner, row_due, column_due, log = state
    logged, changed, backwards = 0, True, True
    while changed:
        # Both ways in turn, as a store's levels can force each other in either order.
        changed, backwards = False, not backwards
        for turn in range(len(row_lower)):
            row = len(row_lower) - 1 - turn if backwards else turn
            if not row_due[row] or row_owner[row] != _LIVE:
                continue
            row_due[row] = False
            live, only = 0, signed(0)
            fixed = least = most = least_size = most_size = coefficient = 0.0
            for at in range(rows[0][row], rows[0][row + 1]):
                column, value = rows[1][at], rows[2][at]
                if value == 0:
                    continue
                low, high = value * lower[column], value * upper[column]
                low, high = min(low, high), max(low, high)
                least, most = least + low, most + high
                least_size, most_size = least_size + abs(low), most_size + abs(high)
                if lower[column] == upper[column]:
                    fixed += low
                else:
                    live, only, coefficient = live + 1, signed(column), value
            over, under = least - row_upper[row], row_lower[row] - most
            if over > _TOLERANCE + 1e3 * _ROUNDING * least_size:
                return _INFEASIBLE
            if under > _TOLERANCE + 1e3 * _ROUNDING * most_size:
                return _INFEASIBLE

            kind = 0
            if live and least_size < np.inf and over >= -_ROUNDING * least_size:
                kind = _FORCED_DOWN
            elif live and most_size < np.inf and under >= -_ROUNDING * most_size:
                kind = _FORCED_UP
            elif live == 1:
                low = (row_lower[row] - fixed) / coefficient
                high = (row_upper[row] - fixed) / coefficient
                low, high = min(low, high), max(low, high)
                if low > lower[only]:
                    lower[only], kind = low, _GAVE_LOWER
                if high < upper[only]:
                    upper[only], kind = high, kind | _GAVE_UPPER
                if kind:
                    _wake(columns, only, row_due)
            elif live and (least < row_lower[row] or most > row_upper[row]):
                continue
            if kind >= _FORCED_UP:
                for at in range(rows[0][row], rows[0][row + 1]):
                    column, value = rows[1][at], rows[2][at]
                    if value != 0 and lower[column] != upper[column]:
                        if (value > 0) == (kind == _FORCED_UP):
                            lower[column] = upper[column]
                        upper[column], column_owner[column] = lower[column], row
                        _wake(columns, signed(column), row_due)
            if kind:
                log[logged, 0], log[logged, 1], log[logged, 2] = kind, row, only
                logged += 1
            row_owner[row], changed = _GONE, True
            _wake(rows, row, column_due)

        for variable in range(len(cost)):
            if not column_due[variable] or column_owner[variable] != _LIVE:
                continue
            column_due[variable] = False
            if lower[variable] == upper[variable]:
                column_owner[variable] = _GONE
                continue
            may_fall, may_rise = cost[variable] >= 0, cost[variable] <= 0
            for at in range(columns[0][variable], columns[0][variable + 1]):
                line, value = columns[1][at], columns[2][at]
                if row_owner[line] == _LIVE and value != 0:
                    floor, ceiling = row_lower[line] > -np.inf, row_upper[line] < np.inf
                    may_fall &= not (floor if value > 0 else ceiling)
                    may_rise &= not (ceiling if value > 0 else floor)
            if not (linear[variable] and (may_fall or may_rise)):
                continue
            bound = lower[variable] if may_fall else upper[variable]
            if may_fall and may_rise:
                bound = min(max(0.0, lower[variable]), upper[variable])
            if abs(bound) < np.inf:
                lower[variable] = upper[variable] = bound
                _wake(columns, variable, row_due)
            elif cost[variable] != 0:
                return _UNBOUNDED
            else:
                log[logged, 0], log[logged, 2] = _RAISED if may_rise else _LOWERED, variable
                logged += 1
                for at in range(columns[0][variable], columns[0][variable + 1]):
                    line = columns[1][at]
                    if row_owner[line] == _LIVE and columns[2][at] != 0:
                        row_owner[line] = variable
                        _wake(rows, signed(line), column_due)
            column_owner[variable], changed = _GONE, True
    return logged


@kernel
def _size_freed(
    log: Longs,
    rows: Sparse,
    freed: Sparse,
    row_lower: Floats,
    row_upper: Floats,
    row_owner: Ints,
    x: Floats,
) -> None:
    """Move each variable that took its constraints with it just far enough to meet them."""
    number = len(freed[0]) - 1
    for entry in range(len(log) - 1, -1, -1):
        if log[entry, 0] < _RAISED:
            continue
        variable, sign, number = (
            log[entry, 2],
            1.0 if log[entry, 0] == _RAISED else -1.0,
            number - 1,
        )
        for at in range(freed[0][number], freed[0][number + 1]):
            row, value, others = freed[1][at], freed[2][at], 0.0
            if row_owner[row] == variable:
                for term in range(rows[0][row], rows[0][row + 1]):
                    if rows[1][term] != variable:
                        others += rows[2][term] * x[rows[1][term]]
                limit = row_lower[row] if sign * value > 0 else row_upper[row]
                x[variable] = sign * max(sign * x[variable], sign * (limit - others) / value)


@kernel
def _price_dropped(
    log: Longs, rows: Sparse, column_owner: Ints, reduced: Floats, y: Floats
) -> None:
    """Give each constraint that stood in for bounds the reduced costs that press on those."""
    for entry in range(len(log) - 1, -1, -1):
        kind, row, variable, dual = log[entry, 0], log[entry, 1], log[entry, 2], 0.0
        if kind >= _RAISED:
            continue
        for at in range(rows[0][row], rows[0][row + 1]):
            column, ratio = rows[1][at], reduced[rows[1][at]] / rows[2][at]
            if kind >= _FORCED_UP:
                if column_owner[column] == row and rows[2][at] != 0:
                    dual = max(dual, ratio) if kind == _FORCED_UP else min(dual, ratio)
            elif column == variable and kind & (
                _GAVE_LOWER if reduced[column] > 0 else _GAVE_UPPER
            ):
                dual = ratio
        y[row] = dual
        for at in range(rows[0][row], rows[0][row + 1]):
            reduced[rows[1][at]] -= dual * rows[2][at]
