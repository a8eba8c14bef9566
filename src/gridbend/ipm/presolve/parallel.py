"""Merges pairs of variables that are multiples of each other.

Such a pair, as a lossless charger and discharger that cost nothing, leaves the dual no interior.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from gridbend._util.matrices import hstack
from gridbend.ipm.presolve.reduction import Reduction, has_moving_bound
from gridbend.problem.program import Floats, Ints, Mask, Program
from gridbend.problem.slices import Slicer

_EQUAL = 1e-14  # relative


class ParallelColumns(Reduction):
    """Two variables that lack a bound become their sum."""

    def __init__(self, program: Program, operating: Mask) -> None:
        self.program, lower, upper, matrix = program, program.lower, program.upper, program.matrix
        eligible = operating & (np.isinf(lower) | np.isinf(upper)) & program.is_linear
        eligible &= ~has_moving_bound(program)
        found = program.entries_of(eligible)
        eligible[found.column[found.is_alone & (found.value != 0)]] = False  # as it has no partner
        row, column, value = found.take(eligible[found.column] & (found.value != 0))
        if not len(row):
            return
        chosen, line = np.unique(column, return_inverse=True)
        lines = sparse.csr_array((value, (line, row)), (len(chosen), matrix.shape[0]))
        first, second, self._ratio = _parallel_pairs(lines, program.cost[chosen])
        if not len(first):
            return
        self._first, self._second = chosen[first], chosen[second]
        self._bounds = [np.array([lower[at], upper[at]]) for at in (self._first, self._second)]
        lower, upper, kept = lower.copy(), upper.copy(), np.ones(len(lower), bool)
        total = self._bounds[0] + np.sort(self._bounds[1] * self._ratio, axis=0)
        (lower[self._first], upper[self._first]), kept[self._second] = total, False
        merged = replace(program, lower=lower, upper=upper)
        self._keep(merged, np.ones(matrix.shape[0], bool), kept, np.zeros(len(kept)))

    def reduced(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        x = x.copy()
        x[self._first] += self._ratio * x[self._second]
        return x[self.columns], y

    def values(self, x: Floats, slicer: Slicer) -> Floats:
        """Split each sum so that the two do not work against each other."""
        values = slicer.spread(x, self.columns, self.shape[1])
        total = values[self._first]
        room = np.sort((total - self._bounds[0]) / self._ratio, axis=0)
        values[self._second] = np.clip(np.clip(0.0, *room), *self._bounds[1])
        values[self._first] = total - self._ratio * values[self._second]
        return values

    def duals(self, y: Floats, x: Floats, slicer: Slicer) -> Floats:
        return y


def proportional_rows(rows: sparse.csr_array) -> tuple[Ints, sparse.csr_array]:
    """Give each row one that stands for all its multiples, and the rows scaled to start with 1.

    No row may be empty. Their products with a random vector bring the candidates together.
    """
    scaled = rows.sorted_indices()
    scaled.data /= np.repeat(scaled.data[scaled.indptr[:-1]], np.diff(scaled.indptr))
    keys = scaled @ np.random.default_rng(0).uniform(1, 2, rows.shape[1])
    order = np.argsort(keys, kind="stable")
    is_new = np.diff(keys[order], prepend=-np.inf) > 100 * _EQUAL * np.abs(keys[order])
    leader, others = np.empty_like(order), order[~is_new]
    leader[order] = order[is_new][np.cumsum(is_new) - 1]
    own = scaled[others]
    unlike = others[(abs(own - scaled[leader[others]]) > _EQUAL * abs(own)).sum(axis=1) > 0]
    leader[unlike] = unlike
    return leader, scaled


def _parallel_pairs(lines: sparse.csr_array, tail: Floats) -> tuple[Ints, Ints, Floats]:
    """Find disjoint pairs where the second row and its tail are a ratio times the first."""
    lines = hstack([lines, sparse.csr_array(tail[:, None])]).sorted_indices()
    leader, lead = proportional_rows(lines)[0], lines.data[lines.indptr[:-1]]
    others = np.flatnonzero(leader != np.arange(len(leader)))
    leaders, at = np.unique(leader[others], return_index=True)  # of three alike, one pair
    first, second = np.sort([leaders, others[at]], axis=0)
    return first, second, lead[second] / lead[first]
