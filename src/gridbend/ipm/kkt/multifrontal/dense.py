"""The dense work on one front: the Cholesky factor of its pivots' columns, and their update.

The columns lie in a scratch panel, `lead` numbers apart. Zeros pad its rows and its last four
columns, so that every loop can run in whole lanes. BLAS takes only products that are deep enough
to repay its packing.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridbend.ipm.jit import inner, signed, unsigned
from gridbend.ipm.kkt.multifrontal.blas import dgemm, dsyrk
from gridbend.ipm.kkt.multifrontal.lanes import WIDTH, load, plus_product, spread, store
from gridbend.problem.program import Floats

NOISE = 1e-15  # of a diagonal entry: a smaller pivot is rounding error
DEEP = 96  # columns
_ONE, _TWO, _THREE, _FOUR, _LANES = map(unsigned, (1, 2, 3, 4, WIDTH))


class Scratch(NamedTuple):
    """A thread's own arrays."""

    stack: Floats
    panel: Floats
    product: Floats
    reference: Floats  # for each pivot, the size against which it is judged
    sizes: NDArray[np.int32]  # BLAS takes its arguments by address
    factors: Floats
    letters: NDArray[np.uint8]

    @classmethod
    def of(cls, sizes: Any) -> "Scratch":
        arguments = np.zeros(4, np.int32), np.array([1.0, -1, 0]), np.array([*b"LNT"], np.uint8)
        stack, panel, product, reference = map(np.zeros, sizes)
        return cls(stack, panel, product, reference, *arguments)


def lead_of(height: Any) -> Any:
    """Pad a column to an odd number of lanes, so that no two columns compete for the cache."""
    return (height // WIDTH + 2 | 1) * WIDTH


def scratch_sizes(pivots: Any, boundary: Any) -> tuple[int, int, int]:
    """Count the numbers that fronts of these shapes need in `panel`, `product` and `reference`."""
    product = np.where(pivots > DEEP, boundary, pivots + 4) * (boundary + 2 * WIDTH)
    panel = lead_of(pivots + boundary) * (pivots + 4)
    return int(panel.max()), int(product.max()), int(pivots.max())


@inner
def factorise_panel(pivots: int, height: int, lead: int, scratch: Scratch) -> None:
    """Factorise from the left, four columns at a time. The diagonal is left inverted."""
    panel, minus, nothing, done = scratch.panel, spread(-1.0), spread(0.0), unsigned(0)
    for first in range(unsigned(0), pivots, _FOUR):
        if first - done == DEEP:
            _subtract_earlier(first, min(first + unsigned(DEEP), pivots), height, lead, scratch)
            done = first
        c0 = first * lead
        c1, c2, c3 = c0 + lead, c0 + _TWO * lead, c0 + _THREE * lead
        for row in range(first, height if first > done else first, _LANES):
            sums = _products(panel, done * lead + row, done * lead + first, lead, first - done)
            store(panel, c0 + row, plus_product(load(panel, c0 + row), sums[0], minus))
            store(panel, c1 + row, plus_product(load(panel, c1 + row), sums[1], minus))
            store(panel, c2 + row, plus_product(load(panel, c2 + row), sums[2], minus))
            store(panel, c3 + row, plus_product(load(panel, c3 + row), sums[3], minus))
        _factorise_corner(panel, first, pivots, lead, scratch.reference)

        r0, r1, r2, r3 = first, first + _ONE, first + _TWO, first + _THREE
        for row in range(first + _FOUR, height, _LANES):
            x0 = plus_product(nothing, load(panel, c0 + row), spread(panel[c0 + r0]))
            x1 = plus_product(load(panel, c1 + row), x0, spread(-panel[c0 + r1]))
            x2 = plus_product(load(panel, c2 + row), x0, spread(-panel[c0 + r2]))
            x3 = plus_product(load(panel, c3 + row), x0, spread(-panel[c0 + r3]))
            x1 = plus_product(nothing, x1, spread(panel[c1 + r1]))
            x2 = plus_product(x2, x1, spread(-panel[c1 + r2]))
            x3 = plus_product(x3, x1, spread(-panel[c1 + r3]))
            x2 = plus_product(nothing, x2, spread(panel[c2 + r2]))
            x3 = plus_product(x3, x2, spread(-panel[c2 + r3]))
            store(panel, c0 + row, x0)
            store(panel, c1 + row, x1)
            store(panel, c2 + row, x2)
            store(panel, c3 + row, plus_product(nothing, x3, spread(panel[c3 + r3])))


@inner
def add_update(
    update: Floats, factor: float, pivots: int, boundary: int, lead: int, scratch: Scratch
) -> None:
    """Add `factor * B B'` to a packed lower triangle, for the panel's rows `B` below the pivots.

    Zeros are added to a few numbers beyond the triangle.
    """
    panel, product, scale, write = scratch.panel, scratch.product, spread(factor), unsigned(0)
    span, strip = boundary + _TWO * _LANES, unsigned(0)
    if pivots > DEEP:
        _multiply_below(pivots, boundary, lead, span, scratch)
    else:
        for row in range(unsigned(0), boundary, _LANES):
            for column in range(pivots):
                store(product, strip, load(panel, column * lead + pivots + row))
                strip += _LANES
    for column in range(boundary):
        read = column * span
        if pivots <= DEEP:
            if column % _FOUR == 0:
                lane = column % _LANES
                for row in range(column - lane, boundary, _LANES):
                    across = (column - lane) * pivots + lane
                    sums = _products(product, row * pivots, across, _LANES, pivots)
                    store(product, strip + row, sums[0])
                    store(product, strip + span + row, sums[1])
                    store(product, strip + _TWO * span + row, sums[2])
                    store(product, strip + _THREE * span + row, sums[3])
            read = strip + column % _FOUR * span
        store(product, read + boundary, spread(0.0))
        for row in range(column, boundary, _LANES):
            total = plus_product(load(update, write + row), load(product, read + row), scale)
            store(update, write + row, total)
        write += boundary - column - _ONE


@inner
def _products(values: Floats, down: int, across: int, stride: int, depth: int) -> Any:
    """Multiply eight rows by four others, which start at `down` and at `across`."""
    s0 = s1 = s2 = s3 = spread(0.0)
    for _ in range(depth):
        rows = load(values, down)
        s0 = plus_product(s0, rows, spread(values[across]))
        s1 = plus_product(s1, rows, spread(values[across + _ONE]))
        s2 = plus_product(s2, rows, spread(values[across + _TWO]))
        s3 = plus_product(s3, rows, spread(values[across + _THREE]))
        down, across = down + stride, across + stride
    return s0, s1, s2, s3


@inner
def _factorise_corner(panel: Floats, first: int, pivots: int, lead: int, reference: Floats) -> None:
    end = first + _FOUR
    for column in range(first, min(end, pivots)):
        own = column * lead
        pivot = panel[own + column]
        if not pivot > 0.5 * NOISE * reference[column]:
            # The row depends on earlier ones. A large pivot leaves it out of this step.
            pivot = max(reference[column], 1e-100)
        panel[own + column] = inverse = 1 / np.sqrt(pivot)
        for row in range(column + _ONE, end):
            panel[own + row] *= inverse
            for later in range(column + _ONE, row + _ONE):
                panel[later * lead + row] -= panel[own + row] * panel[own + later]


@inner
def _subtract_earlier(first: int, end: int, height: int, lead: int, scratch: Scratch) -> None:
    """Apply all columns before `first` to those up to `end`."""
    m, plus, letters = _addresses(scratch, height - first, end - first, first, lead)
    left = signed(scratch.panel.ctypes.data + 8 * first)
    corner, apart = left + signed(8 * first * lead), m + 12
    plain, turned = letters + 1, letters + 2
    dgemm(plain, turned, m, m + 4, m + 8, plus + 8, left, apart, left, apart, plus, corner, apart)


@inner
def _multiply_below(pivots: int, boundary: int, lead: int, span: int, scratch: Scratch) -> None:
    n, plus, letters = _addresses(scratch, boundary, pivots, lead, span)
    below, out = scratch.panel.ctypes.data + 8 * pivots, scratch.product.ctypes.data
    dsyrk(letters, letters + 1, n, n + 4, plus, below, n + 8, plus + 16, out, n + 12)


@inner
def _addresses(scratch: Scratch, a: int, b: int, c: int, d: int) -> tuple[int, int, int]:
    scratch.sizes[0], scratch.sizes[1], scratch.sizes[2], scratch.sizes[3] = a, b, c, d
    sizes, factors = signed(scratch.sizes.ctypes.data), signed(scratch.factors.ctypes.data)
    return sizes, factors, signed(scratch.letters.ctypes.data)
