"""Multifrontal Cholesky factorisation `L S L'` of a quasi-definite matrix, and its solves.

`S` holds the pivots' signs. A front's panel is stored by columns, with the inverse of each
diagonal entry. Its update is a packed lower triangle.
"""

import threading
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridbend.ipm.jit import inner, kernel, signed, unsigned
from gridbend.ipm.kkt.blas import dgemm, dsyrk, dtrsm
from gridbend.ipm.kkt.symbolic import AssemblyTree, Elements, Fronts
from gridbend.ipm.team import Team
from gridbend.problem.program import Floats

_BLOCK = 32  # columns of a panel that are factorised together
_BLAS_FROM = 1500  # multiplications, below which a call takes longer than a plain loop
_NOISE = 1e-15  # of a diagonal entry: a smaller pivot is rounding error
_SLICE_FLOPS = 2e10  # between two looks at the clock


class _Scratch(NamedTuple):
    stack: Floats
    update: Floats  # all zero between fronts
    reference: Floats
    sizes: NDArray[np.int32]  # BLAS takes its arguments by address
    factors: Floats
    letters: NDArray[np.uint8]


class Multifrontal:
    def __init__(self, tree: AssemblyTree, team: Team) -> None:
        self.tree, self._team = tree, team
        fronts = tree.fronts
        self._factor = np.empty(fronts.panel_start[-1])
        pivots, boundary = np.diff(fronts.pivot_start), np.diff(fronts.boundary_start)
        self._widest = int((pivots + boundary).max())
        slices = np.cumsum(pivots * (pivots + boundary) ** 2.0) // _SLICE_FLOPS
        cuts = np.union1d(tree.task_start, 1 + np.flatnonzero(np.diff(slices)))
        self._levels: list[list[list[int]]] = [[] for _ in range(tree.levels.max() + 1)]
        for level, (first, end) in zip(tree.levels, pairwise(tree.task_start), strict=True):
            if level >= 0 and first < end:
                self._levels[level].append(cuts[(cuts >= first) & (cuts <= end)].tolist())
        self._scratch_sizes = scratch_sizes(tree)

    def factorise(
        self, weight: Floats, follow: Floats, diagonal: Floats, norm: Floats, updates: Floats
    ) -> None:
        """Factorise the elements plus a diagonal.

        `norm` is the size of the elements' own diagonal, against which a pivot is judged.
        `updates` holds those that pass between tasks or parts.
        """
        given = self.tree.fronts, self.tree.elements, weight, follow, diagonal, norm

        def factorise_task(cuts: list[int]) -> None:
            scratch = _scratch(self._team.local, self._scratch_sizes)
            for first, end in pairwise(cuts):
                self._team.check()
                _factorise(first, end, *given, self._factor, updates, scratch)

        for tasks in self._levels:
            self._team.each(factorise_task, tasks)

    def forward(self, work: Floats) -> None:
        _forward(self.tree.fronts, self._factor, work, np.empty(self._widest))

    def backward(self, work: Floats) -> None:
        _backward(self.tree.fronts, self._factor, work, np.empty(self._widest))


def scratch_sizes(tree: AssemblyTree) -> tuple[int, int, int]:
    """Count the numbers that a thread needs for the stack, one update and one diagonal."""
    pivots, boundary = np.diff(tree.fronts.pivot_start), np.diff(tree.fronts.boundary_start)
    return tree.stack_size, int(boundary.max()) ** 2, int(pivots.max())


def _scratch(local: threading.local, sizes: tuple[int, ...]) -> _Scratch:
    """Give the calling thread's arrays, which grow to serve every part."""
    held = [len(values) for values in local.scratch[:3]] if hasattr(local, "scratch") else [-1] * 3
    if any(size > length for size, length in zip(sizes, held, strict=True)):
        stack, update, reference = map(np.zeros, np.maximum(sizes, held))
        arguments = np.zeros(8, np.int32), np.array([1.0, -1.0]), np.array([*b"LNTR"], np.uint8)
        local.scratch = _Scratch(stack, update, reference, *arguments)
    return local.scratch


@kernel
def _factorise(
    first: int,
    end: int,
    fronts: Fronts,
    elements: Elements,
    weight: Floats,
    follow: Floats,
    diagonal: Floats,
    norm: Floats,
    factor: Floats,
    exported: Floats,
    scratch: _Scratch,
) -> None:
    update, one = scratch.update, unsigned(1)
    for front in range(first, end):
        position = fronts.pivot_start[front]
        pivots = unsigned(fronts.pivot_start[front + 1] - position)
        boundary = unsigned(fronts.boundary_start[front + 1] - fronts.boundary_start[front])
        height, sign = pivots + boundary, fronts.sign[front]
        panel = factor[fronts.panel_start[front] : fronts.panel_start[front + 1]]
        for at in range(pivots * height):
            panel[at] = 0.0

        for element in range(fronts.element_start[front], fronts.element_start[front + 1]):
            source, last = elements.source[element], unsigned(elements.start[element + 1])
            linked = elements.value[last - one] != elements.value[last - one]
            last -= unsigned(linked)
            for entry in range(unsigned(elements.start[element]), last):
                column, value = unsigned(elements.row[entry]), elements.value[entry]
                target = panel if column < pivots else update
                base = column * height if column < pivots else (column - pivots) * boundary - pivots
                for other in range(entry, last):
                    product = weight[source] * value * elements.value[other]
                    target[base + elements.row[other]] += product
                if linked:
                    target[base + elements.row[last]] += follow[source] * value

        for place in range(fronts.child_start[front], fronts.child_start[front + 1]):
            child = fronts.children[place]
            rows = fronts.relative[fronts.boundary_start[child] : fronts.boundary_start[child + 1]]
            offset, size = fronts.update_at[child], unsigned(len(rows))
            packed = scratch.stack[offset:] if offset >= 0 else exported[-1 - offset :]
            read = unsigned(0)
            for entry in range(size):
                column = unsigned(rows[entry])
                target = panel if column < pivots else update
                base = column * height if column < pivots else (column - pivots) * boundary - pivots
                for other in range(entry, size):
                    target[base + rows[other]] += packed[read + other]
                read += size - entry - one

        for column in range(pivots):
            at, own = column * height + column, unsigned(position) + column
            scratch.reference[column] = max(norm[own], abs(panel[at]))
            panel[at] += diagonal[own] + sign * _NOISE * scratch.reference[column]
        if sign < 0:
            for at in range(pivots * height):
                panel[at] = -panel[at]
        _factorise_panel(panel, pivots, height, scratch)

        by_blas = pivots > 1 and pivots * boundary * boundary > 2 * _BLAS_FROM
        if by_blas:
            sizes, factors, letters = _addresses(scratch, boundary, pivots, height, height)
            below, alpha = panel.ctypes.data + 8 * pivots, factors + (8 if sign > 0 else 0)
            out = update.ctypes.data
            dsyrk(
                letters, letters + 1, sizes, sizes + 4, alpha, below, sizes + 8, factors, out, sizes
            )
        offset = fronts.update_at[front]
        packed = scratch.stack[offset:] if offset >= 0 else exported[-1 - offset :]
        write = unsigned(0)
        for column in range(boundary):
            for row in range(column, boundary):
                packed[write + row] = update[column * boundary + row]
                update[column * boundary + row] = 0.0
            for pivot in range(unsigned(0) if by_blas else pivots):
                base = pivot * height + pivots
                value = sign * panel[base + column]
                if value != 0:
                    for row in range(column, boundary):
                        packed[write + row] -= value * panel[base + row]
            write += boundary - column - one


@inner
def _addresses(scratch: _Scratch, a: int, b: int, c: int, d: int) -> tuple[int, int, int]:
    scratch.sizes[0], scratch.sizes[1], scratch.sizes[2], scratch.sizes[3] = a, b, c, d
    sizes, factors = signed(scratch.sizes.ctypes.data), signed(scratch.factors.ctypes.data)
    return sizes, factors, signed(scratch.letters.ctypes.data)


@inner
def _factorise_panel(panel: Floats, pivots: int, height: int, scratch: _Scratch) -> None:
    """Factorise by blocks of columns, from the left."""
    one, origin = unsigned(1), signed(panel.ctypes.data)
    by_blas = pivots > 8 and pivots * pivots * height > 4 * _BLAS_FROM
    width, begin = unsigned(_BLOCK) if by_blas else pivots, unsigned(0)
    while begin < pivots:
        end = min(begin + width, pivots)
        corner = origin + signed(8 * (begin * height + begin))
        if begin:
            sizes, plus, letters = _addresses(scratch, height - begin, end - begin, begin, height)
            left, lead = origin + signed(8 * begin), sizes + 12
            plain, turned, minus = letters + 1, letters + 2, plus + 8
            m, n, k = sizes, sizes + 4, sizes + 8
            dgemm(plain, turned, m, n, k, minus, left, lead, left, lead, plus, corner, lead)
        bottom = end if by_blas else height
        for column in range(begin, end):
            own = column * height
            for earlier in range(begin, column):
                value = panel[earlier * height + column]
                if value != 0:
                    for row in range(column, bottom):
                        panel[own + row] -= value * panel[earlier * height + row]
            pivot = panel[own + column]
            if not pivot > 0.5 * _NOISE * scratch.reference[column]:
                # The row depends on earlier ones. A large pivot leaves it out of this step.
                pivot = max(scratch.reference[column], 1e-100)
            panel[own + column] = np.sqrt(pivot)
            inverse = 1 / panel[own + column]
            for row in range(column + one, bottom):
                panel[own + row] *= inverse
        if bottom < height:
            sizes, plus, letters = _addresses(scratch, height - end, end - begin, height, height)
            below, lead = corner + signed(8 * (end - begin)), sizes + 8
            right, lower, turned, plain = letters + 3, letters, letters + 2, letters + 1
            dtrsm(right, lower, turned, plain, sizes, sizes + 4, plus, corner, lead, below, lead)
        begin = end
    for column in range(pivots):
        panel[column * height + column] = 1 / panel[column * height + column]


@kernel
def _forward(fronts: Fronts, factor: Floats, work: Floats, x: Floats) -> None:
    """Apply the inverse of `L S`."""
    one = unsigned(1)
    for front in range(len(fronts.sign)):
        position, edge = unsigned(fronts.pivot_start[front]), unsigned(fronts.boundary_start[front])
        pivots = unsigned(fronts.pivot_start[front + 1]) - position
        boundary = unsigned(fronts.boundary_start[front + 1]) - edge
        at, height = unsigned(fronts.panel_start[front]), pivots + boundary
        for row in range(pivots):
            x[row] = work[position + row]
        for row in range(pivots, height):
            x[row] = 0.0
        for column in range(pivots):
            value = x[column] * factor[at + column]
            work[position + column] = value * fronts.sign[front]
            for row in range(column + one, height):
                x[row] -= value * factor[at + row]
            at += height
        for row in range(boundary):
            work[fronts.boundary[edge + row]] += x[pivots + row]


@kernel
def _backward(fronts: Fronts, factor: Floats, work: Floats, x: Floats) -> None:
    """Apply the inverse of `L'`."""
    one = unsigned(1)
    for front in range(len(fronts.sign) - 1, -1, -1):
        position, edge = unsigned(fronts.pivot_start[front]), unsigned(fronts.boundary_start[front])
        pivots = unsigned(fronts.pivot_start[front + 1]) - position
        boundary = unsigned(fronts.boundary_start[front + 1]) - edge
        at, height = unsigned(fronts.panel_start[front + 1]), pivots + boundary
        for row in range(boundary):
            x[pivots + row] = work[fronts.boundary[edge + row]]
        for done in range(pivots):
            column, at, total = pivots - done - one, at - height, 0.0
            for row in range(column + one, height):
                total += factor[at + row] * x[row]
            x[column] = (work[position + column] - total) * factor[at + column]
            work[position + column] = x[column]
