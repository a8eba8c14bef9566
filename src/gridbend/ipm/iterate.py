"""One part's share of the primal-dual iterate, its residuals, and its steps."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from gridbend.ipm import pairs
from gridbend.ipm.jit import arrays
from gridbend.ipm.kkt import NewtonSystem, Scaling
from gridbend.ipm.point import Move, Residuals, RightHandSide, Variables
from gridbend.ipm.standard_form import SIGNS, Estimate
from gridbend.ipm.structure.parts import Part
from gridbend.problem.program import Floats


class Proximal(NamedTuple):
    """What is added to each variable's curvature."""

    regularisation: float
    noise: float  # times the last change in the duals of its constraints


class Sums(NamedTuple):
    gap: float  # of the products `s * z`
    cost: float
    investment: float
    interface: Floats  # its residuals


class SolveResiduals(NamedTuple):
    worst: float  # of the part's own equations, relative to their terms
    interface: Floats  # the others' errors, and the sizes of their terms


class PartIterate:
    """`below` sums what the blocks gave for their interfaces. `above` is the border's answer."""

    def __init__(self, part: Part, system: NewtonSystem) -> None:
        self.form, self.own_rows, self.own_columns = part.form, part.own_rows, part.own_columns
        form, self._system = part.form, system
        height, width = form.matrix.shape
        # The spare point is the refined one in a check, and the kept one in cleaning.
        self.point, self.spare = Variables.zeros(form), Variables.zeros(form)
        self.move = Move(np.zeros(width), np.zeros(height), np.zeros((2, width)))
        self.residuals = Residuals(np.zeros(height), np.zeros((2, width)), np.zeros(width))
        self.scaling = Scaling(*np.zeros((3, width)))
        self._right, self._link_sums = np.zeros(width), np.zeros(form.linking + 1)
        self._chunk = *np.zeros((2, 2, pairs.CHUNK)), np.zeros(pairs.CHUNK)
        self._columns = arrays(form.matrix)

    def vertex_values(self, of: Variables | Move) -> Floats:
        return np.append(of.y, of.x[self.form.operating :])

    def step(self) -> Variables:
        """Give the move with its `ds` and `dz`."""
        ds, dz = np.empty((2, *self.point.s.shape))
        pairs.write_out(self._pairs(), ds, dz)
        return Variables(self.move.x, self.move.y, ds, dz)

    def linearise(self, proximal: Proximal, refined: bool = False) -> Sums:
        """Update the residuals and the scaling matrix. Those of the interface are handed over."""
        form, residuals, at = self.form, self.residuals, self.spare if refined else self.point
        given = self._columns, form.cost, form.curvature, form.offset, form.slope, form.link
        residuals.primal[:] = form.rhs
        weights = *map(float, proximal), self.own_columns, self.move.y
        results = residuals, self.scaling, self._link_sums
        gap, cost = pairs.linearise(*given, at, self._linking(at.x), *weights, *results)
        residuals.dual[form.operating :] += self._link_sums[:-1]
        interface = np.append(residuals.primal[self.own_rows :], residuals.dual[self.own_columns :])
        residuals.primal[self.own_rows :] = residuals.dual[self.own_columns :] = 0
        return Sums(
            gap, cost, float(form.cost[form.operating :] @ at.x[form.operating :]), interface
        )

    def add_residuals(self, below: Floats) -> None:
        self.residuals.primal[:] += below[: self.own_rows]
        self.residuals.dual[:] += below[self.own_rows :]

    def infeasibility(self) -> tuple[float, float]:
        """Return the largest residual of a constraint or bound, and the largest dual one."""
        primal, bound, dual = (pairs.largest(part.ravel()) for part in self.residuals)
        return max(primal, bound), dual

    def factorise(
        self, regularisation: float, updates: Floats, below: Floats | None = None
    ) -> Floats:
        return self._system.factorise(self.scaling, regularisation, updates, below)

    def forward(self, right: RightHandSide, below: Floats | None = None) -> Floats:
        """Begin to compute the move."""
        pairs.eliminate(
            self._pairs(), RightHandSide(*map(float, right)), self._right, self._link_sums
        )
        self._right[self.form.operating :] += self._link_sums[:-1]
        return self._system.forward(self._right, self.residuals.primal, below)

    def backward(self, above: Floats) -> tuple[float, ...]:
        """Finish the move, and measure it."""
        self._system.backward(self._right, above, self.move.x, self.move.y)
        return pairs.measure(self._pairs())

    def solve_residuals(self, regularisation: float, below: Floats | None = None) -> SolveResiduals:
        """Put the move back into the Newton system. `below` has the blocks' errors and sizes."""
        form, (weight, follow, coupling), (dx, dy, _) = self.form, self.scaling, self.move
        links, own_dy = self._linking(dx)[form.link], dy * (np.arange(len(dy)) < self.own_rows)
        place = np.minimum(form.operating + form.link, len(dx))

        def total(term: Callable[[Any], Any]) -> Floats:
            free = (term(dx) + term(-follow * links)) / weight
            pull = term(-follow) * free + term(coupling * links)
            theta = free + np.bincount(place, pull, len(dx) + 1)[:-1]
            # Not `abs(matrix)`, which would sort the entries under the back end's feet.
            entries = term(form.matrix.data), form.matrix.indices, form.matrix.indptr
            matrix = sparse.csc_array(entries, form.matrix.shape)
            rows = matrix @ term(dx) + term(regularisation * own_dy)
            columns = theta + term(-dy) @ matrix + term(-self._right)
            return np.append(rows + term(-self.residuals.primal), columns)

        found, height = np.array([total(lambda value: value), total(abs)]), len(dy)
        if below is not None:
            found += below
        shared = np.r_[self.own_rows : height, height + self.own_columns : found.shape[1]]
        error, size = np.delete(found, shared, axis=1)
        # An equation whose terms all vanish is judged by those of the others.
        for kind in (size[: self.own_rows], size[self.own_rows :]):
            kind += np.median(kind) if len(kind) else 0
        worst = np.divide(np.abs(error), size, out=np.zeros(len(size)), where=size > 0)
        return SolveResiduals(float(worst.max(initial=0)), found[:, shared])

    def advance(
        self, lengths: tuple[float, float], proximal: Proximal
    ) -> tuple[Sums, tuple[float, float], int]:
        """Also return the infeasibility, and how many slacks and duals have crossed zero."""
        crossed = pairs.advance(self._pairs(), *map(float, lengths))
        return self.linearise(proximal), self.infeasibility(), crossed

    def refine(self, is_first: bool, is_final: bool, proximal: Proximal) -> tuple[Sums, float]:
        """Add the move to the refined point."""
        refined = self.spare
        for values, change, out in zip(
            self.point if is_first else refined, self.step(), refined, strict=True
        ):
            np.add(values, change, out=out)
        return self.linearise(proximal, not is_final), refined.s.min(initial=0)

    def estimate(self, refined: bool) -> Estimate:
        form, (x, y, _, z) = self.form, self.spare if refined else self.point
        return Estimate(x, y, form.cost + form.curvature * x - y @ form.matrix, z.min(axis=0))

    def ray_sums(self) -> list[float]:
        """Return the dual cost, and the sizes of the duals' slopes and of the primal limits."""
        form, (x, y, _, z), residuals = self.form, self.point, self.residuals
        terms = form.rhs * y, form.offset[0] * z[0], -form.offset[1] * z[1]
        limits = form.rhs - residuals.primal, residuals.bound + SIGNS * form.offset
        return [
            sum(part.sum() - 1e-10 * np.abs(part).sum() for part in terms),
            np.abs(form.cost + form.curvature * x - residuals.dual).sum(),
            sum(np.abs(part).sum() for part in limits),
        ]

    def _pairs(self) -> pairs.Pairs:
        given = self.form.slope, self.form.link, self.point, self.residuals, self.move
        return pairs.Pairs(*given, self._linking(self.move.x), *self._chunk)

    def _linking(self, x: Floats) -> Floats:
        return np.append(x[self.form.operating :], 0.0)
