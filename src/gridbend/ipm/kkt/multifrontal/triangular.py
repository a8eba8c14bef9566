"""The solves with the factor, front by front and four columns at a time.

`x` holds a front's rows. The loops run in whole lanes, and so read numbers of the neighbouring
columns too. Going forward those fall on rows that are done with, and going back they meet zeros.
"""

from typing import Any

from gridbend.ipm.jit import inner, kernel, unsigned
from gridbend.ipm.kkt.multifrontal.lanes import (
    WIDTH,
    load,
    plus_product,
    prefetch,
    spread,
    store,
    total,
)
from gridbend.ipm.kkt.multifrontal.symbolic import Fronts
from gridbend.problem.program import Floats

_ONE, _TWO, _THREE, _FOUR, _LANES = map(unsigned, (1, 2, 3, 4, WIDTH))
_AHEAD = unsigned(1024)  # numbers. Short columns leave the processor's own prefetching behind


@kernel
def forward(fronts: Fronts, factor: Floats, work: Floats, x: Floats) -> None:
    """Apply the inverse of `L S`."""
    for front in range(len(fronts.sign)):
        position, edge, pivots, height, start = _shape(fronts, front)
        sign, whole, ahead = fronts.sign[front], pivots & ~_THREE, _AHEAD + _FOUR * height
        for row in range(unsigned(0), height, _LANES):
            store(x, row, spread(0.0))
        for r0 in range(unsigned(0), whole, _FOUR):
            r1, r2, r3, own = r0 + _ONE, r0 + _TWO, r0 + _THREE, position + r0
            c0, c1, c2, c3 = _four_columns(start, r0, height)
            x0 = (work[own] - x[r0]) * factor[c0 + r0]
            x1 = (work[own + _ONE] - x[r1] - x0 * factor[c0 + r1]) * factor[c1 + r1]
            x2 = work[own + _TWO] - x[r2] - x0 * factor[c0 + r2] - x1 * factor[c1 + r2]
            x2 *= factor[c2 + r2]
            x3 = work[own + _THREE] - x[r3] - x0 * factor[c0 + r3] - x1 * factor[c1 + r3]
            x3 = (x3 - x2 * factor[c2 + r3]) * factor[c3 + r3]
            work[own], work[own + _ONE] = sign * x0, sign * x1
            work[own + _TWO], work[own + _THREE] = sign * x2, sign * x3
            for row in range(_lane_of(r0 + _FOUR), height, _LANES):
                _prefetch_four(factor, c0, c1, c2, c3, row + ahead)
                sums = plus_product(load(x, row), load(factor, c0 + row), spread(x0))
                sums = plus_product(sums, load(factor, c1 + row), spread(x1))
                sums = plus_product(sums, load(factor, c2 + row), spread(x2))
                store(x, row, plus_product(sums, load(factor, c3 + row), spread(x3)))
        for r0 in range(whole, pivots):
            c0 = _column(start, r0, height)
            x0 = (work[position + r0] - x[r0]) * factor[c0 + r0]
            work[position + r0] = sign * x0
            for row in range(_lane_of(r0 + _ONE), height, _LANES):
                prefetch(factor, c0 + row + ahead)
                store(x, row, plus_product(load(x, row), load(factor, c0 + row), spread(x0)))
        for row in range(height - pivots):
            work[fronts.boundary[edge + row]] -= x[pivots + row]


@kernel
def backward(fronts: Fronts, factor: Floats, work: Floats, x: Floats) -> None:
    """Apply the inverse of `L'`."""
    for front in range(len(fronts.sign) - 1, -1, -1):
        position, edge, pivots, height, start = _shape(fronts, front)
        for row in range(unsigned(0), height, _LANES):
            store(x, row, spread(0.0))
        for row in range(height - pivots):
            x[pivots + row] = work[fronts.boundary[edge + row]]
        r0, ahead = pivots, _AHEAD + _FOUR * height
        while r0 & _THREE:
            r0, s0 = r0 - _ONE, spread(0.0)
            c0 = _column(start, r0, height)
            for row in range(_lane_of(r0 + _ONE), height, _LANES):
                prefetch(factor, c0 + row - ahead)
                s0 = plus_product(s0, load(factor, c0 + row), load(x, row))
            x[r0] = work[position + r0] = (work[position + r0] - total(s0)) * factor[c0 + r0]
        while r0:
            r0 -= _FOUR
            r1, r2, r3, own = r0 + _ONE, r0 + _TWO, r0 + _THREE, position + r0
            c0, c1, c2, c3 = _four_columns(start, r0, height)
            s0 = s1 = s2 = s3 = spread(0.0)
            for row in range(_lane_of(r0 + _FOUR), height, _LANES):
                _prefetch_four(factor, c0, c1, c2, c3, row - ahead)
                known = load(x, row)
                s0 = plus_product(s0, load(factor, c0 + row), known)
                s1 = plus_product(s1, load(factor, c1 + row), known)
                s2 = plus_product(s2, load(factor, c2 + row), known)
                s3 = plus_product(s3, load(factor, c3 + row), known)
            x3 = (work[own + _THREE] - total(s3)) * factor[c3 + r3]
            x2 = (work[own + _TWO] - total(s2) - x3 * factor[c2 + r3]) * factor[c2 + r2]
            x1 = work[own + _ONE] - total(s1) - x3 * factor[c1 + r3] - x2 * factor[c1 + r2]
            x1 *= factor[c1 + r1]
            x0 = work[own] - total(s0) - x3 * factor[c0 + r3] - x2 * factor[c0 + r2]
            x0 = (x0 - x1 * factor[c0 + r1]) * factor[c0 + r0]
            x[r0], x[r1], x[r2], x[r3] = x0, x1, x2, x3
            work[own], work[own + _ONE], work[own + _TWO], work[own + _THREE] = x0, x1, x2, x3


@inner
def _shape(fronts: Fronts, front: int) -> Any:
    """Give where a front's pivots and its boundary are, its size, and where its columns start."""
    position, edge = unsigned(fronts.pivot_start[front]), unsigned(fronts.boundary_start[front])
    pivots = unsigned(fronts.pivot_start[front + 1]) - position
    height = pivots + unsigned(fronts.boundary_start[front + 1]) - edge
    return position, edge, pivots, height, unsigned(fronts.panel_start[front])


@inner
def _column(start: int, column: int, height: int) -> int:
    """Give where row zero of this column would be in the factor."""
    return start + (column * (height + height - column - _ONE) >> _ONE)


@inner
def _four_columns(start: int, first: int, height: int) -> Any:
    c0, below = _column(start, first, height), height - first - _ONE
    return c0, c0 + below, c0 + _TWO * below - _ONE, c0 + _THREE * below - _THREE


@inner
def _lane_of(row: int) -> int:
    return row & ~(_LANES - _ONE)


@inner
def _prefetch_four(factor: Floats, c0: int, c1: int, c2: int, c3: int, row: int) -> None:
    prefetch(factor, c0 + row)
    prefetch(factor, c1 + row)
    prefetch(factor, c2 + row)
    prefetch(factor, c3 + row)
