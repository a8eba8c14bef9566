"""Constraints on one variable, which become its bounds and get their duals back."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridbend.problem.program import Floats, Ints, Mask


@dataclass(frozen=True)
class Side:
    """The rows that give columns their tightest bound on one side."""

    rows: Ints
    columns: Ints
    coefficients: Floats


class SingletonRows:
    """Each says `low <= coefficient * x[column] <= high`. `ends` has the bounds that follow."""

    def __init__(
        self, rows: Ints, columns: Ints, coefficients: Floats, low: Floats, high: Floats
    ) -> None:
        self._rows, self._columns, self._coefficients = rows, columns, coefficients
        low, high = low / coefficients, high / coefficients
        flipped = coefficients < 0
        low[flipped], high[flipped] = high[flipped], low[flipped]
        self.ends = low, high

    def tighten(self, lower: Floats, upper: Floats) -> None:
        np.maximum.at(lower, self._columns, self.ends[0])
        np.minimum.at(upper, self._columns, self.ends[1])

    def side(self, at: int, bound: Floats, eligible: Mask) -> Side:
        """Choose for each column the first row that gives its lower (0) or upper (1) bound."""
        tight = np.flatnonzero((self.ends[at] == bound[self._columns]) & eligible)
        chosen = tight[np.unique(self._columns[tight], return_index=True)[1]]
        return Side(self._rows[chosen], self._columns[chosen], self._coefficients[chosen])


def add_bound_duals(duals: Floats, sides: Sequence[Side], reduced: Floats) -> None:
    """Give the rows of the lower and the upper side the reduced costs that press on them."""
    for side, part in zip(sides, (np.maximum, np.minimum), strict=True):
        duals[side.rows] += part(reduced[side.columns], 0) / side.coefficients
