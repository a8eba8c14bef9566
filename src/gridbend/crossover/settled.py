"""Takes the investments that are clearly at a bound out of an LP, before crossover.

Every snapshot of an asset that is not built is degenerate, and costs the simplex dense pivots.
Presolve would remove them too, but would choose their duals anew. The interior ones are kept here,
as they show that the asset is not worth building.
"""

import numpy as np

from gridbend.problem.program import Floats, Mask, Program
from gridbend.problem.singleton_rows import SingletonRows, add_bound_duals


class Settled:
    """`program` is the LP without the `fixed` variables, which stay at their values in `x`."""

    def __init__(self, whole: Program, fixed: Mask, x: Floats, duals: Floats) -> None:
        self._whole, self._fixed, self._duals = whole, fixed, duals
        matrix, is_equation = whole.matrix, whole.row_lower == whole.row_upper
        rest = matrix[:, np.flatnonzero(~fixed)]
        is_bound = (np.diff(rest.indptr) == 1) & (np.diff(matrix.indptr) > 1) & ~is_equation

        # A constraint on one variable and on fixed ones becomes a bound.
        rows = np.flatnonzero(is_bound)
        columns = np.flatnonzero(~fixed)[rest.indices[rest.indptr[rows]]]
        values, given = rest.data[rest.indptr[rows]], (matrix @ np.where(fixed, x, 0.0))[rows]
        limits = whole.row_lower[rows] - given, whole.row_upper[rows] - given
        singles = SingletonRows(rows, columns, values, *limits)
        lower, upper = np.where(fixed, x, whole.lower), np.where(fixed, x, whole.upper)
        singles.tighten(lower, upper)
        self._sides = [
            singles.side(0, lower, singles.ends[0] != whole.lower[columns]),
            singles.side(1, upper, singles.ends[1] != whole.upper[columns]),
        ]

        self.columns = lower < upper
        self._x = np.where(self.columns, 0.0, lower)
        matrix, given = matrix[:, np.flatnonzero(self.columns)], matrix @ self._x
        self.rows, self._is_bound = (np.diff(matrix.indptr) > 0) & ~is_bound, is_bound
        self.program = Program(
            whole.cost[self.columns],
            matrix[np.flatnonzero(self.rows)],
            (whole.row_lower - given)[self.rows],
            (whole.row_upper - given)[self.rows],
            lower[self.columns],
            upper[self.columns],
            np.zeros(np.count_nonzero(self.columns), bool),
        )

    def restore(self, x: Floats, duals: Floats, tolerance: float) -> tuple[Floats, Floats] | None:
        """Extend an optimum to the whole LP. None if a variable should not have been fixed."""
        whole, values = self._whole, self._x.copy()
        values[self.columns] = x
        activity = whole.matrix @ values
        above, below = activity - whole.row_lower, whole.row_upper - activity
        binds = np.where(self._duals > 0, above, below) <= tolerance
        if ((np.minimum(above, below) < -tolerance) & ~self.rows).any():
            return None
        # One bound of a variable takes its whole dual, or else they share it as in the interior.
        reads_free = abs(whole.matrix) @ self.columns > 0
        for is_anew in (self._is_bound, self._is_bound & reads_free):
            prices = np.where(binds & ~is_anew, self._duals, 0.0)
            prices[self.rows] = duals
            add_bound_duals(prices, self._sides, whole.cost - prices @ whole.matrix)
            reduced = whole.cost - prices @ whole.matrix
            has_room = np.where(reduced < 0, values < whole.upper, values > whole.lower)
            if not (self._fixed & has_room & (np.abs(reduced) > tolerance)).any():
                return values, prices
        return None
