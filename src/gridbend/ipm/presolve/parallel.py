"""Merges pairs of variables that are multiples of each other.

Such a pair, as a lossless charger and discharger that cost nothing, leaves the dual no interior.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from gridbend._util.matrices import diagonal, hstack
from gridbend.ipm.presolve.reduction import Reduction
from gridbend.problem.program import Floats, Ints, Mask, Program

_EQUAL = 1e-14  # relative


class ParallelColumns(Reduction):
    """Two variables that lack a bound become their sum."""

    def __init__(self, program: Program, operating: Mask) -> None:
        lower, upper, matrix = program.lower, program.upper, program.matrix
        eligible = operating & (np.isinf(lower) | np.isinf(upper)) & (program.curvature() == 0)
        counts = np.diff(matrix.indptr)
        bounding = matrix.indptr[:-1][(counts == 2) & (program.row_lower != program.row_upper)]
        eligible[matrix.indices[bounding]] = eligible[matrix.indices[bounding + 1]] = False
        chosen = np.flatnonzero(eligible)
        first, second, ratio = _parallel_pairs(matrix[:, chosen].T.tocsr(), program.cost[chosen])
        self._first, self._second, self._ratio = chosen[first], chosen[second], ratio
        self._bounds = [np.array([lower[at], upper[at]]) for at in (self._first, self._second)]

        self._width, self.constant = len(lower), 0.0
        self.columns = np.delete(np.arange(len(lower)), self._second)
        self.rows, self.program = np.arange(len(counts)), program
        if len(first):
            lower, upper = lower.copy(), upper.copy()
            total = self._bounds[0] + np.sort(self._bounds[1] * ratio, axis=0)
            lower[self._first], upper[self._first] = total
            self.program = replace(program, lower=lower, upper=upper).restricted(None, self.columns)

    def reduced(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        x = x.copy()
        x[self._first] += self._ratio * x[self._second]
        return x[self.columns], y

    def values(self, x: Floats) -> Floats:
        """Split each sum so that the two do not work against each other."""
        values = np.zeros(self._width)
        values[self.columns] = x
        total = values[self._first]
        room = np.sort((total - self._bounds[0]) / self._ratio, axis=0)
        values[self._second] = np.clip(np.clip(0.0, *room), *self._bounds[1])
        values[self._first] = total - self._ratio * values[self._second]
        return values

    def duals(self, y: Floats, x: Floats) -> Floats:
        return y


def _parallel_pairs(lines: sparse.csr_array, tail: Floats) -> tuple[Ints, Ints, Floats]:
    """Find disjoint pairs where the second row and its tail are a ratio times the first."""
    filled = np.flatnonzero(np.diff(lines.indptr))
    lines = lines if lines.has_sorted_indices else lines.sorted_indices()
    lead = lines.data[lines.indptr[filled]]
    probe = np.random.default_rng(0).uniform(1, 2, lines.shape[1])
    with np.errstate(divide="ignore", invalid="ignore"):
        keys = ((lines @ probe)[filled] + tail[filled]) / lead
    order = np.argsort(keys)
    keys = keys[order]
    close = np.flatnonzero(np.abs(np.diff(keys)) <= 100 * _EQUAL * np.abs(keys[1:]))
    first, second = np.sort([order[close], order[close + 1]], axis=0)
    ratio, first, second = lead[second] / lead[first], filled[first], filled[second]

    def extended(rows: Ints) -> sparse.csr_array:
        return hstack([lines[rows], sparse.csr_array(tail[rows, None])])

    scaled, other = diagonal(ratio) @ extended(first), extended(second)
    equal = np.flatnonzero((abs(scaled - other) > _EQUAL * abs(other)).sum(axis=1) == 0)
    equal = equal[np.diff(close[equal], prepend=-2) > 1]  # in a run of three, the first pair
    return first[equal], second[equal], ratio[equal]
