"""Gives a sum of linking variables a variable of its own, where many constraints share it.

Some frameworks write `p <= availability * (built - retired)` in every snapshot. With one variable
for the capacity, that is a bound and no constraint, and the blocks meet half as many investments.
"""

from dataclasses import replace

import numpy as np

from gridbend._util.matrices import diagonal, hstack, identity, vstack
from gridbend.ipm.presolve.parallel import proportional_rows
from gridbend.ipm.presolve.reduction import Reduction
from gridbend.problem.program import Floats, Mask, Program, lowest_value, selection
from gridbend.problem.slices import Slicer, rows_of

_FEWEST = 16  # constraints that share a sum


class SharedSums(Reduction):
    """Each new variable and its equation come last, and take the labels of a variable and a row."""

    def __init__(self, program: Program, operating: Mask) -> None:
        matrix, (height, width) = program.matrix, program.matrix.shape
        self.program, self.shape, linking = program, (height, width), ~operating

        def has_sum(at: slice) -> Mask:
            part = rows_of(matrix, at)
            before = np.zeros(part.nnz + 1, np.int32)
            np.cumsum(linking.take(part.indices), out=before[1:])
            counts = np.diff(before.take(part.indptr))
            return (counts > 1) & (counts < np.diff(part.indptr))

        rows = np.flatnonzero(program.slicer.joined(has_sum, height, bool))
        if len(rows) < _FEWEST:
            return
        terms = (matrix[rows] @ diagonal(1.0 * linking)).tocsr().sorted_indices()
        leader, scaled = proportional_rows(terms)
        chosen = np.flatnonzero(np.bincount(leader)[leader] >= _FEWEST)
        leaders, kind = np.unique(leader[chosen], return_inverse=True)
        if not (count := len(leaders)):
            return

        rows, terms, self._sums = rows[chosen], terms[chosen], scaled[leaders]
        placed = selection(rows, height).T
        self._uses = placed @ selection(kind, count, terms.data[terms.indptr[:-1]])
        blocks = [[matrix - placed @ terms, self._uses], [self._sums, -identity(count)]]
        bounds, zeros = (program.lower, program.upper), np.zeros(count)
        wider = program.plain().with_columns(zeros)
        self.program = replace(
            wider,
            matrix=vstack([*map(hstack, blocks)]),
            row_lower=np.append(program.row_lower, zeros),
            row_upper=np.append(program.row_upper, zeros),
            lower=np.append(program.lower, lowest_value(self._sums, *bounds)),
            upper=np.append(program.upper, -lowest_value(-self._sums, *bounds)),
        )
        self.rows = np.append(np.arange(height), rows[np.unique(kind, return_index=True)[1]])
        self.columns = np.append(np.arange(width), self._sums.indices[self._sums.indptr[:-1]])

    def reduced(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return np.append(x, self._sums @ x), np.append(y, y @ self._uses)

    def values(self, x: Floats, slicer: Slicer) -> Floats:
        return x[: self.shape[1]]

    def duals(self, y: Floats, x: Floats, slicer: Slicer) -> Floats:
        return y[: self.shape[0]]
