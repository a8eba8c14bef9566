"""The factor L of K = W diag(weight) W', and solves with it.

No library on PyPI refactorises a fixed pattern off the interpreter's lock and applies the factor
to all of a block's links in the same pass.
"""

import numpy as np

from gridbend.ipm.compiled import Index, Sparse, compiled
from gridbend.problem.program import Floats

_LEAST_PIVOT = 1e-14  # of the diagonal entry: below that, the row depends on earlier ones


@compiled
def factorise(
    rows: Sparse,
    columns: Sparse,
    weight: Floats,
    by_column: tuple[Index, Index],
    by_row: tuple[Index, Index, Index],
    border: Sparse,
    empty_pivot: float,
    factor: Floats,
    inverse_pivots: Floats,
    work: Floats,
    solved: Floats,
) -> None:
    """Fill `factor` and `inverse_pivots`, and `solved` with L⁻¹ border. `work` is all zeros."""
    (starts, below), (row_starts, earlier, places) = by_column, by_row
    links = solved.shape[1]
    for row in range(len(inverse_pivots)):
        for entry in range(rows[0][row], rows[0][row + 1]):
            column = rows[1][entry]
            scale = rows[2][entry] * weight[column]
            for other in range(columns[0][column], columns[0][column + 1]):
                if columns[1][other] >= row:
                    work[columns[1][other]] += scale * columns[2][other]
        least = _LEAST_PIVOT * work[row] if work[row] > 0 else empty_pivot

        for link in range(links):
            solved[row, link] = 0.0
        for entry in range(border[0][row], border[0][row + 1]):
            solved[row, border[1][entry]] += border[2][entry]
        own = solved[row]
        for entry in range(row_starts[row], row_starts[row + 1]):
            column, place = earlier[entry], places[entry]
            scale = factor[place]
            for other in range(place, starts[column + 1]):
                work[below[other]] -= scale * factor[other]
            known = solved[column]
            for link in range(links):
                own[link] -= scale * known[link]

        inverse = inverse_pivots[row] = 1 / np.sqrt(max(work[row], 0.0) + least)
        work[row] = 0.0
        for entry in range(starts[row], starts[row + 1]):
            factor[entry] = work[below[entry]] * inverse
            work[below[entry]] = 0.0
        for link in range(links):
            own[link] *= inverse


@compiled
def solve(
    by_column: tuple[Index, Index], factor: Floats, inverse_pivots: Floats, v: Floats
) -> None:
    """Replace v with K⁻¹ v."""
    starts, below = by_column
    for row in range(len(v)):
        value = v[row] = v[row] * inverse_pivots[row]
        for entry in range(starts[row], starts[row + 1]):
            v[below[entry]] -= factor[entry] * value
    for row in range(len(v) - 1, -1, -1):
        value = v[row]
        for entry in range(starts[row], starts[row + 1]):
            value -= factor[entry] * v[below[entry]]
        v[row] = value * inverse_pivots[row]
