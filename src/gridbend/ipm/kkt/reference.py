"""A plain back end on SciPy's sparse LU, against which another can be checked. It is slow.

With `dx = C v`, where `C` adds to each operating variable what follows its linking one, `Theta`
is diagonal. The augmented system `[[-C' Theta C, (A C)'], [A C, regularisation]]` is then solved
for `v` and `dy` with pivoting, so it shares no step with the multifrontal back end.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridbend._util.matrices import diagonal, hstack, identity, vstack
from gridbend.ipm.kkt import Effort, Scaling
from gridbend.ipm.runtime import Runtime
from gridbend.ipm.structure.parts import INTERFACE, Part
from gridbend.problem.program import Floats, Ints


def order_blocks(parts: Sequence[Part], runtime: Runtime) -> list["Layout"]:
    return [Layout(part, []) for part in parts]


def order_border(part: Part, imported: Sequence[Ints], runtime: Runtime) -> "Layout":
    return Layout(part, imported)


class Layout:
    """Each update is one dense square. SuperLU orders as it factorises, so the fill is unknown."""

    def __init__(self, part: Part, imported: Sequence[Ints]) -> None:
        count = np.count_nonzero(part.stage == INTERFACE)
        self.exported, self._imported = [np.arange(count)], imported
        self.position = np.arange(len(part.stage))
        updates = count**2 + sum(len(vertices) ** 2 for vertices in imported)
        self.effort = Effort(part.form.matrix.nnz, part.form.matrix.nnz, int(updates))

    def finish(self, interface_positions: Ints) -> "Layout":
        return self

    def system(self, part: Part, runtime: Runtime, keeps_factor: bool) -> "AugmentedSystem":
        return AugmentedSystem(part, self._imported)


class AugmentedSystem:
    """The unknowns are the variables, and then the constraints."""

    def __init__(self, part: Part, imported: Sequence[Ints]) -> None:
        self._form, self._own_rows, self._imported = part.form, part.own_rows, imported
        height, width = part.form.matrix.shape
        self._vertices = np.append(width + np.arange(height), np.arange(part.form.operating, width))
        self._shared = self._vertices[part.stage == INTERFACE]
        self._own = np.delete(np.arange(width + height), self._shared)

    def factorise(
        self, scaling: Scaling, regularisation: float, updates: Floats, below: Floats | None
    ) -> Floats:
        matrix, own, shared = self._matrix(scaling, regularisation), self._own, self._shared
        if below is not None:
            matrix += self._assembled(updates, matrix.shape)
        self._inner, self._coupling = matrix[own][:, own].tocsc(), matrix[own][:, shared]
        self._factor = splu(self._inner)
        if below is None:
            taken = self._coupling.T @ self._solve(self._coupling.toarray())
            updates[:] = (matrix[shared][:, shared].toarray() - taken).ravel()
        return np.zeros(len(shared))

    def forward(self, dual: Floats, primal: Floats, below: Floats | None) -> Floats:
        self._right = right = np.append(-dual @ self._change, primal)
        if below is not None:
            right[self._vertices] += below
        return right[self._shared] - self._coupling.T @ self._solve(right[self._own])

    def backward(self, dual: Floats, above: Floats, dx: Floats, dy: Floats) -> None:
        unknowns = np.empty(len(self._right))
        unknowns[self._shared] = above
        unknowns[self._own] = self._solve(self._right[self._own] - self._coupling @ above)
        dx[:], dy[:] = self._change @ unknowns[: len(dx)], unknowns[len(dx) :]

    def _matrix(self, scaling: Scaling, regularisation: float) -> sparse.csr_array:
        form, (height, width) = self._form, self._form.matrix.shape
        linked = np.flatnonzero(form.link < form.linking)
        links = form.operating + form.link[linked].astype(int)
        follows = sparse.csr_array((scaling.follow[linked], (linked, links)), (width, width))
        self._change = identity(width) + follows
        theta = 1 / scaling.weight + np.bincount(links, scaling.coupling[linked], width)
        columns, own = form.matrix @ self._change, np.arange(height) < self._own_rows
        blocks = [
            [diagonal(-theta), columns.T],
            [columns, diagonal(regularisation * own)],
        ]
        return vstack([hstack(row) for row in blocks])

    def _assembled(self, updates: Floats, shape: tuple[int, int]) -> sparse.csr_array:
        squares = [self._vertices[vertices] for vertices in self._imported]
        rows = np.concatenate([np.repeat(square, len(square)) for square in squares])
        columns = np.concatenate([np.tile(square, len(square)) for square in squares])
        return sparse.csr_array((updates, (rows, columns)), shape)

    def _solve(self, right: Floats) -> Floats:
        """One step of iterative refinement makes up for the wide range of `Theta`."""
        x = self._factor.solve(right)
        return x + self._factor.solve(right - self._inner @ x)
