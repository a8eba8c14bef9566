"""Gives a sum of linking variables a variable of its own, where many constraints share it.

Some frameworks write `p <= availability * (built - retired)` in every snapshot. With one variable
for the capacity, that is a bound and no constraint, and the blocks meet half as many investments.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from gridbend._util.matrices import diagonal, hstack, identity, vstack
from gridbend.ipm.presolve.reduction import Reduction
from gridbend.problem.program import (
    Floats,
    Ints,
    Mask,
    Program,
    entry_rows,
    lowest_value,
    selection,
)

_FEWEST = 16  # constraints that share a sum
_EQUAL = 1e-14  # relative


class SharedSums(Reduction):
    """Each new variable and its equation come last, and take the labels of a variable and a row."""

    def __init__(self, program: Program, operating: Mask) -> None:
        matrix, (height, width) = program.matrix, program.matrix.shape
        self.program, self.constant, self._shape = program, 0.0, (height, width)
        self.rows, self.columns = np.arange(height), np.arange(width)
        is_linking = ~operating[matrix.indices]
        counts = np.bincount(entry_rows(matrix)[is_linking], minlength=height)
        rows = np.flatnonzero((counts > 1) & (counts < np.diff(matrix.indptr)))
        if len(rows) < _FEWEST:
            return
        terms = (matrix[rows] @ diagonal(1.0 * ~operating)).tocsr().sorted_indices()
        chosen, kind, self._sums = _repeated_rows(terms)
        if not (count := self._sums.shape[0]):
            return

        rows, terms = rows[chosen], terms[chosen]
        placed = selection(rows, height).T
        self._uses = placed @ selection(kind, count, terms.data[terms.indptr[:-1]])
        blocks = [[matrix - placed @ terms, self._uses], [self._sums, -identity(count)]]
        bounds, zeros = (program.lower, program.upper), np.zeros(count)
        wider = program.with_columns(zeros)
        self.program = replace(
            wider,
            matrix=vstack([*map(hstack, blocks)]),
            row_lower=np.append(program.row_lower, zeros),
            row_upper=np.append(program.row_upper, zeros),
            lower=np.append(program.lower, lowest_value(self._sums, *bounds)),
            upper=np.append(program.upper, -lowest_value(-self._sums, *bounds)),
        )
        self.rows = np.append(self.rows, rows[np.unique(kind, return_index=True)[1]])
        self.columns = np.append(self.columns, self._sums.indices[self._sums.indptr[:-1]])

    def reduced(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return np.append(x, self._sums @ x), np.append(y, y @ self._uses)

    def values(self, x: Floats) -> Floats:
        return x[: self._shape[1]]

    def duals(self, y: Floats, x: Floats) -> Floats:
        return y[: self._shape[0]]


def _repeated_rows(terms: sparse.csr_array) -> tuple[Ints, Ints, sparse.csr_array]:
    """Find rows that are multiples of many others. Give each its kind, and each kind's row."""
    scaled = terms.copy()
    scaled.data /= np.repeat(terms.data[terms.indptr[:-1]], np.diff(terms.indptr))
    keys = scaled @ np.random.default_rng(0).uniform(1, 2, terms.shape[1])
    order = np.argsort(keys, kind="stable")
    is_new = np.diff(keys[order], prepend=-np.inf) > 100 * _EQUAL * np.abs(keys[order])
    first = np.empty_like(order)
    first[order] = order[is_new][np.cumsum(is_new) - 1]
    is_equal = (abs(scaled - scaled[first]) > _EQUAL * abs(scaled)).sum(axis=1) == 0
    shared = np.bincount(first[is_equal], minlength=len(first))
    chosen = np.flatnonzero(is_equal & (shared[first] >= _FEWEST))
    kinds, kind = np.unique(first[chosen], return_inverse=True)
    return chosen, kind, scaled[kinds]
