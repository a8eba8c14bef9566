"""What each step of presolve gives, and how it writes the smaller program."""

from typing import Protocol

import numpy as np
from scipy import sparse

from gridbend.ipm.jit import Index, Sparse, arrays, index, inner, kernel, signed
from gridbend.problem.program import Floats, Ints, Mask, Program
from gridbend.problem.slices import Slicer

_DROPPED = -1  # the place of a variable that is left out; those below it stand for substitutes


class Reduction(Protocol):
    """A smaller program with the same optimum, but for a constant."""

    program: Program  # the given one, if nothing was found
    constant: float = 0.0
    rows: Ints  # those of the given program that are left
    columns: Ints
    shape: tuple[int, int]  # of the given matrix

    def reduced(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Return the smaller program's values and duals, from those of the given one."""
        return x[self.columns], y[self.rows]

    def values(self, x: Floats, slicer: Slicer) -> Floats:
        """Return the given program's solution, from that of the smaller one."""

    def duals(self, y: Floats, x: Floats, slicer: Slicer) -> Floats:
        """Return the given program's duals. `x` is its solution, which quadratic costs need."""

    def _keep(
        self,
        program: Program,
        rows: Mask,
        columns: Mask,
        offset: Floats,
        substitutes: tuple[Ints, sparse.csr_array, int] | None = None,
    ) -> None:
        """Write the program in which each other variable is its `offset`.

        `substitutes` has some of those, a row for each that is taken from its offset, and the
        most entries that this can add.
        """
        slicer, matrix, hessian = program.slicer, program.matrix, program.hessian
        self.rows, self.columns = index(np.flatnonzero(rows)), index(np.flatnonzero(columns))
        self.shape, height, width = matrix.shape, len(self.rows), len(self.columns)
        replaced, rest, room = substitutes or (self.columns[:0], matrix, 0)
        place = np.full(len(columns), _DROPPED, np.int32)
        place[columns], place[replaced] = np.arange(width), _DROPPED - 1 - np.arange(len(replaced))
        starts, positions = np.zeros(height + 1, np.int32), np.empty(matrix.nnz + room, np.int32)
        values, shift = np.empty(len(positions)), np.empty(height)
        out, seen_at = (index(starts), index(positions), values), np.zeros(width, np.uint32)
        end = _rewrite(arrays(matrix), self.rows, place, offset, arrays(rest), seen_at, out, shift)

        def shifted(limits: Floats) -> Floats:
            return slicer.joined(lambda at: limits.take(self.rows[at]) - shift[at], height)

        self.program = Program(
            cost=slicer.take(program.cost, self.columns),
            matrix=sparse.csr_array((values[:end], positions[:end], starts), (height, width)),
            row_lower=shifted(program.row_lower),
            row_upper=shifted(program.row_upper),
            lower=slicer.take(program.lower, self.columns),
            upper=slicer.take(program.upper, self.columns),
            integer=program.integer[columns],
            hessian=None if hessian is None else hessian[self.columns][:, self.columns],
        )


def has_moving_bound(program: Program) -> Mask:
    """Mark the variables of two-entry inequalities, which the form may hold as bounds."""
    matrix, marks = program.matrix, np.zeros(len(program.cost), bool)

    def mark(at: slice) -> None:
        starts = matrix.indptr[at.start : at.stop + 1]
        first = starts[:-1][
            (np.diff(starts) == 2) & (program.row_lower[at] != program.row_upper[at])
        ]
        marks[matrix.indices.take(first)] = marks[matrix.indices.take(first + 1)] = True

    program.slicer.map(mark, len(program.row_lower))
    return marks


@kernel
def _rewrite(
    matrix: Sparse,
    rows: Index,
    place: Ints,
    offset: Floats,
    rest: Sparse,
    seen_at: Index,
    out: Sparse,
    shift: Floats,
) -> int:
    """Return the number of entries. `shift` gets what the offsets add to each row."""
    starts, positions, values = out
    end = 0
    for new in range(len(rows)):
        row, begin, total, has_substitutes = rows[new], end, 0.0, False
        for at in range(matrix[0][row], matrix[0][row + 1]):
            column, value = matrix[1][at], matrix[2][at]
            if place[column] < 0:
                total += value * offset[column]
                has_substitutes |= place[column] < _DROPPED
            elif value != 0:
                positions[end], values[end] = place[column], value
                end += 1
        if has_substitutes:
            end = _add_substitutes(matrix, row, place, rest, seen_at, out, begin, end)
        starts[new + 1], shift[new] = end, total
    return end


@inner
def _add_substitutes(
    matrix: Sparse,
    row: int,
    place: Ints,
    rest: Sparse,
    seen_at: Index,
    out: Sparse,
    begin: int,
    end: int,
) -> int:
    """Add them to the row's entries from `begin` to `end`, and return the new end."""
    _, positions, values = out
    for at in range(begin, end):
        seen_at[positions[at]] = at
    for at in range(matrix[0][row], matrix[0][row + 1]):
        number = _DROPPED - 1 - place[matrix[1][at]]
        if number < 0:
            continue
        for term in range(rest[0][number], rest[0][number + 1]):
            column = place[rest[1][term]]
            if column < 0:
                continue
            slot = signed(seen_at[column])
            if not (begin <= slot < end and positions[slot] == column):
                slot, seen_at[column], positions[end], values[end] = end, end, column, 0.0
                end += 1
            values[slot] = _plus(values[slot], -matrix[2][at] * rest[2][term])
    kept = begin
    for at in range(begin, end):
        positions[kept], values[kept] = positions[at], values[at]
        kept += values[at] != 0
    return kept


@inner
def _plus(first: float, second: float) -> float:
    """Terms that cancel give zero, and not the rounding error that a fused product keeps."""
    return 0.0 if first == -second else first + second
