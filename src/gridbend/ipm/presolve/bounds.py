"""The reductions that leave the matrix as it is: they fix variables, and drop constraints.

Singleton constraints become bounds, redundant ones go, and forcing ones fix their variables. A
dominated variable goes to its bound. If it is free of cost and has none, as a free capacity, it
takes its constraints with it. One reduction leads to the next, so they run in one loop.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridbend.ipm.jit import Ends, Longs, Sparse, arrays, ends, inner, kernel, signed
from gridbend.ipm.presolve.reduction import Reduction
from gridbend.ipm.solution import Suspected
from gridbend.problem.program import Floats, Ints, Mask, Program
from gridbend.problem.slices import Slicer

_LIVE, _GONE = -1, -2
_INFEASIBLE, _UNBOUNDED, _STAYS = -1, -2, -3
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
        self.program, slicer, (height, width) = program, program.slicer, program.matrix.shape
        rows, limits = arrays(program.matrix), ends(program.row_lower, program.row_upper)
        bounds, linear = ends(program.lower, program.upper), program.is_linear
        row_due, stopped = np.empty(height, bool), np.zeros((2, width), bool)
        slicer.map(lambda at: _screen(rows, limits, bounds, at.start, row_due[at], stopped), height)

        def is_due(at: slice) -> Mask:
            cost, (no_fall, no_rise) = program.cost[at], stopped[:, at]
            may_move = ((cost >= 0) & ~no_fall) | ((cost <= 0) & ~no_rise)
            return (linear[at] & may_move) | (program.lower[at] == program.upper[at])

        column_due = slicer.joined(is_due, width, bool)
        if not (row_due.any() or column_due.any()):
            return
        lower, upper = (slicer.joined(values.__getitem__, width) for values in bounds)
        owners = np.full(height, _LIVE, np.int32), np.full(width, _LIVE, np.int32)
        log = np.empty((height + width, 3), np.int64)
        state = _State(lower, upper, *owners, row_due, column_due, log)
        by_column = program.plain().by_column  # a prepared program would keep it
        logged = _reduce(rows, arrays(by_column), limits, program.cost, linear, state)
        if logged < 0:
            raise Suspected("infeasible" if logged == _INFEASIBLE else "unbounded")

        self._log = log = log[:logged].copy()
        if logged:
            self._given, self._owners = program.plain(), owners
            self._freed = arrays(by_column[log[log[:, 0] >= _RAISED, 2]])
        del by_column  # before the matrix is copied
        gone, fixed = np.flatnonzero(owners[1] != _LIVE), np.zeros(width)
        fixed[gone] = np.clip(0.0, lower[gone], upper[gone])
        moved = gone[fixed[gone] != 0]
        self._fixed, self.constant = (moved, fixed[moved]), program.objective(fixed)
        live = owners[0] == _LIVE, owners[1] == _LIVE
        self._keep(replace(program, lower=lower, upper=upper), *live, fixed)

    def values(self, x: Floats, slicer: Slicer) -> Floats:
        values = slicer.spread(x, self.columns, self.shape[1])
        np.put(values, *self._fixed)
        if len(self._log):
            rows, row_owner = arrays(self._given.matrix), self._owners[0]
            limits = ends(self._given.row_lower, self._given.row_upper)
            _size_freed(self._log, rows, self._freed, *limits, row_owner, values)
        return values

    def duals(self, y: Floats, x: Floats, slicer: Slicer) -> Floats:
        duals = slicer.spread(y, self.rows, self.shape[0])
        if (self._log[:, 0] < _RAISED).any():
            reduced = self._given.gradient(x) - duals @ self._given.matrix
            _price_dropped(self._log, arrays(self._given.matrix), self._owners[1], reduced, duals)
        return duals


@inner
def _judge(rows: Sparse, row: int, limits: Ends, bounds: Ends) -> tuple[int, int, float, float]:
    """Tell what becomes of a constraint. For a singleton, add its variable and the new bounds."""
    (lower, upper), floor, ceiling = bounds, limits[0][row], limits[1][row]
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
    over, under, kind, low, high = least - ceiling, floor - most, 0, 0.0, 0.0
    slip = 1e3 * _ROUNDING
    if over > _TOLERANCE + slip * least_size or under > _TOLERANCE + slip * most_size:
        kind = _INFEASIBLE
    elif live and least_size < np.inf and over >= -_ROUNDING * least_size:
        kind = _FORCED_DOWN
    elif live and most_size < np.inf and under >= -_ROUNDING * most_size:
        kind = _FORCED_UP
    elif live == 1:
        low, high = (floor - fixed) / coefficient, (ceiling - fixed) / coefficient
        low, high = min(low, high), max(low, high)
        kind = _GAVE_LOWER * (low > lower[only]) + _GAVE_UPPER * (high < upper[only])
    elif live and (least < floor or most > ceiling):
        kind = _STAYS
    return kind, only, low, high


@inner
def _stops(value: float, floor: float, ceiling: float) -> tuple[bool, bool]:
    """Tell whether a constraint can stop a variable's fall, and its rise."""
    below, above = value != 0 and floor > -np.inf, value != 0 and ceiling < np.inf
    return (below, above) if value > 0 else (above, below)


@kernel
def _screen(
    rows: Sparse, limits: Ends, bounds: Ends, first: int, row_due: Mask, stopped: Mask
) -> None:
    """Mark which of some constraints need a closer look. Threads only ever set `stopped`."""
    for row in range(first, first + len(row_due)):
        row_due[row - first] = _judge(rows, row, limits, bounds)[0] != _STAYS
        for at in range(rows[0][row], rows[0][row + 1]):
            column, (fall, rise) = rows[1][at], _stops(rows[2][at], limits[0][row], limits[1][row])
            if fall and not stopped[0, column]:
                stopped[0, column] = True
            if rise and not stopped[1, column]:
                stopped[1, column] = True


@inner
def _wake(matrix: Sparse, line: int, due: Mask) -> None:
    for at in range(matrix[0][line], matrix[0][line + 1]):
        due[matrix[1][at]] = True


@kernel
def _reduce(
    rows: Sparse, columns: Sparse, limits: Ends, cost: Floats, linear: Mask, state: _State
) -> int:
    """Return the log's length, or why there is no optimum."""
    lower, upper, row_owner, column_owner, row_due, column_due, log = state
    logged, changed, backwards = 0, True, True
    while changed:
        # Both ways in turn, as a store's levels can force each other in either order.
        changed, backwards = False, not backwards
        for turn in range(len(row_due)):
            row = len(row_due) - 1 - turn if backwards else turn
            if not row_due[row] or row_owner[row] != _LIVE:
                continue
            row_due[row] = False
            kind, only, low, high = _judge(rows, row, limits, (lower, upper))
            if kind == _INFEASIBLE:
                return _INFEASIBLE
            if kind == _STAYS:
                continue
            if 0 < kind < _FORCED_UP:
                lower[only], upper[only] = max(low, lower[only]), min(high, upper[only])
                _wake(columns, only, row_due)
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
                line = columns[1][at]
                if row_owner[line] == _LIVE:
                    fall, rise = _stops(columns[2][at], limits[0][line], limits[1][line])
                    may_fall, may_rise = may_fall & (not fall), may_rise & (not rise)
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
