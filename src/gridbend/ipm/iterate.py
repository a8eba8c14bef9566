"""One part's share of the primal-dual iterate, its residuals, and its steps.

On each bounded side, with sign 1 below and -1 above, `sign * (x - bound) = s`. The slack `s` and
its dual `z` stay positive. A side without a bound has `s = 1` and `z = 0`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from gridbend.ipm.jit import Index, Sparse, arrays, inner, kernel, unsigned
from gridbend.ipm.kkt import NewtonSystem, Scaling
from gridbend.ipm.standard_form import SIGNS, Estimate, StandardForm
from gridbend.ipm.structure.parts import Part
from gridbend.problem.program import Floats

MARKS = 128  # even step lengths, at which the bounds that block a direction are counted
_BEYOND = 1.1  # a step length: what blocks only a longer step is of no interest
_CHUNK, _RUN = unsigned(4096), unsigned(64)  # variables; a chunk's numbers stay in the cache
_CROSSED, _SET_BACK = 0.04, 0.3  # of the value before the step


class Variables(NamedTuple):
    """A point, or a direction from one."""

    x: Floats
    y: Floats  # the constraints' duals
    s: Floats  # bound slacks, by side
    z: Floats  # bound duals

    @classmethod
    def zeros(cls, form: StandardForm) -> "Variables":
        sides = form.bounded.shape
        return cls(np.zeros(len(form.cost)), np.zeros(len(form.rhs)), *np.zeros((2, *sides)))


class Residuals(NamedTuple):
    primal: Floats
    bound: Floats
    dual: Floats


class RightHandSide(NamedTuple):
    """What a step asks of the products `s * z`. A full step always removes the residuals.

    The products are to change by `target - keep * s * z - second_order * ds * dz`, with `ds` and
    `dz` from the last direction. With trial step lengths it is Gondzio's instead: what the last
    direction did to them, plus a push into a band around `target` from where those lengths lead.
    """

    target: float = 0.0
    keep: float = 1.0
    second_order: float = 0.0
    trial_primal: float = 0.0
    trial_dual: float = 0.0


AFFINE, PROJECTION = RightHandSide(), RightHandSide(keep=0)


class Crossing(NamedTuple):
    """How far a step may pass the nearest bounds."""

    pairs: float  # whose slack may reach zero, and likewise whose dual
    stretch: float  # times the longest strict step
    length: float  # that is enough


STRICT = Crossing(0.0, 1.0, 0.0)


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
    """`below` sums what the blocks gave for their interfaces. `above` is the border's answer.

    Two directions are kept, and `last` says which one was accepted. The other is the trial.
    """

    def __init__(self, part: Part, system: NewtonSystem) -> None:
        self.form, self.own_rows, self.own_columns = part.form, part.own_rows, part.own_columns
        form, self._system = part.form, system
        height, width = form.matrix.shape
        self.point, *self._steps = (Variables.zeros(form) for _ in range(3))
        self._last = 0
        self.residuals = Residuals(np.zeros(height), np.zeros((2, width)), np.zeros(width))
        self.scaling = Scaling(*np.zeros((3, width)))
        self._right, self._link_sums = np.zeros(width), np.zeros(form.linking + 1)
        self._columns = arrays(form.matrix)

    @property
    def direction(self) -> Variables:
        return self._steps[self._last]

    @property
    def trial(self) -> Variables:
        return self._steps[1 - self._last]

    def vertex_values(self, of: Variables) -> Floats:
        return np.append(of.y, of.x[self.form.operating :])

    def linearise(self, proximal: Proximal, refined: bool = False) -> Sums:
        """Update the residuals and the scaling matrix. Those of the interface are handed over."""
        form, residuals, at = self.form, self.residuals, self.direction if refined else self.point
        given = self._columns, form.cost, form.curvature, form.offset, form.slope, form.link
        residuals.primal[:] = form.rhs
        weights = *map(float, proximal), self.own_columns, self.direction.y
        results = residuals, self.scaling, self._link_sums
        gap, cost = _linearise(*given, at, self._linking(at.x), *weights, *results)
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
        primal, bound, dual = (np.abs(part).max(initial=0) for part in self.residuals)
        return max(primal, bound), dual

    def factorise(
        self, regularisation: float, updates: Floats, below: Floats | None = None
    ) -> Floats:
        return self._system.factorise(self.scaling, regularisation, updates, below)

    def forward(self, right: RightHandSide, last: int, below: Floats | None = None) -> Floats:
        """Begin to compute `trial`."""
        form, self._last = self.form, last
        given = form.slope, form.link, self.point, self.direction, self.residuals
        _eliminate_bounds(*given, *map(float, right), self.trial, self._right, self._link_sums)
        self._right[form.operating :] += self._link_sums[:-1]
        return self._system.forward(self._right, self.residuals.primal, below)

    def backward(self, crossing: Crossing, above: Floats) -> tuple[tuple[float, ...], Floats]:
        """Finish `trial`. Return its longest lengths and gap terms, and count its blockers."""
        form, trial, blockers = self.form, self.trial, np.zeros((2, MARKS))
        self._system.backward(self._right, above, trial.x, trial.y)
        given = form.slope, form.link, self.point, self.residuals.bound, self._linking(trial.x)
        return _recover_bounds(*given, trial, *map(float, crossing[1:]), blockers), blockers

    def solve_residuals(self, regularisation: float, below: Floats | None = None) -> SolveResiduals:
        """Put `trial` back into the Newton system. `below` has the blocks' errors and sizes."""
        form, (weight, follow, coupling), (dx, dy, _, _) = self.form, self.scaling, self.trial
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
        self, last: int, lengths: tuple[float, float], proximal: Proximal
    ) -> tuple[Sums, tuple[float, float]]:
        self._last = last
        _advance(self.point, self.direction, *map(float, lengths))
        return self.linearise(proximal), self.infeasibility()

    def refine(self, is_first: bool, is_final: bool, proximal: Proximal) -> tuple[Sums, float]:
        """Add the trial to the refined point, which stands in the free `direction`."""
        refined = self.direction
        for values, change, out in zip(
            self.point if is_first else refined, self.trial, refined, strict=True
        ):
            np.add(values, change, out=out)
        return self.linearise(proximal, not is_final), refined.s.min(initial=0)

    def estimate(self, refined: bool) -> Estimate:
        form, (x, y, _, z) = self.form, self.direction if refined else self.point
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

    def _linking(self, x: Floats) -> Floats:
        return np.append(x[self.form.operating :], 0.0)


@kernel
def _linearise(
    columns: Sparse,
    cost: Floats,
    curvature: Floats,
    offset: Floats,
    slope: Floats,
    link: Index,
    point: Variables,
    links: Floats,
    regularisation: float,
    noise: float,
    own_columns: int,
    dy: Floats,
    residuals: Residuals,
    scaling: Scaling,
    link_sums: Floats,
) -> tuple[float, float]:
    (x, y, s, z), gap, total = point, 0.0, 0.0
    for at in range(len(link_sums)):
        link_sums[at] = 0.0
    # What needs gathers comes first, and waits in `scaling`, so that the rest is vectorised.
    for j in range(unsigned(len(x))):
        value, priced, moved = x[j], 0.0, 0.0
        at = columns[0][j]
        while at < columns[0][j + unsigned(1)]:
            row, entry = columns[1][at], columns[2][at]
            priced, moved = priced + entry * y[row], moved + abs(entry * dy[row])
            residuals.primal[row] -= entry * value
            at += np.uint32(1)
        residuals.dual[j], scaling.weight[j], scaling.follow[j] = priced, moved, links[link[j]]
        link_sums[link[j]] += slope[0, j] * z[0, j] - slope[1, j] * z[1, j]
    for j in range(unsigned(len(x))):
        low, high, size, value = slope[0, j], slope[1, j], scaling.follow[j], x[j]
        s0, s1, z0, z1, curved = s[0, j], s[1, j], z[0, j], z[1, j], curvature[j]
        gap, total = gap + s0 * z0 + s1 * z1, total + (cost[j] + 0.5 * curved * value) * value
        residuals.dual[j] = cost[j] + curved * value - z0 + z1 - residuals.dual[j]
        under, over = (
            value - low * size - offset[0, j] - s0,
            high * size + offset[1, j] - value - s1,
        )
        residuals.bound[0, j], residuals.bound[1, j] = under if z0 else 0.0, over if z1 else 0.0

        below, above, own = z0 / s0, z1 / s1, curved + noise * scaling.weight[j]
        own += regularisation if j < unsigned(own_columns) else 1e-300
        weight = 1 / (below + above + own)
        scaling.weight[j], scaling.follow[j] = weight, (below * low + above * high) * weight
        # A sum of squares: the plain Schur complement would cancel to noise.
        squares = below * above * (high - low) ** 2 + own * (below * low**2 + above * high**2)
        scaling.coupling[j] = squares * weight
    return gap, total


@kernel
def _eliminate_bounds(
    slope: Floats,
    link: Index,
    point: Variables,
    last: Variables,
    residuals: Residuals,
    target: float,
    keep: float,
    second_order: float,
    trial_primal: float,
    trial_dual: float,
    step: Variables,
    right: Floats,
    link_sums: Floats,
) -> None:
    """Write the products' wanted change into the step's `z`, and the dual right-hand side."""
    end, change, pull = unsigned(len(right)), step.z, step.x
    for side in range(2):
        s, z, ds, dz, out = point.s[side], point.z[side], last.s[side], last.z[side], change[side]
        if trial_primal:
            for j in range(end):
                product = (s[j] + trial_primal * ds[j]) * (z[j] + trial_dual * dz[j])
                push = max(min(max(product, 0.1 * target), 10 * target) - product, -10 * target)
                out[j] = s[j] * dz[j] + z[j] * ds[j] + push if z[j] else 0.0
        else:
            for j in range(end):
                second = ds[j] * dz[j] if second_order else 0.0
                out[j] = target - keep * s[j] * z[j] - second_order * second if z[j] else 0.0
    s, z, bound = point.s, point.z, residuals.bound
    for j in range(end):
        below = (change[0, j] - z[0, j] * bound[0, j]) / s[0, j]
        above = (change[1, j] - z[1, j] * bound[1, j]) / s[1, j]
        right[j] = below - above - residuals.dual[j]
        pull[j] = slope[1, j] * above - slope[0, j] * below
    for at in range(len(link_sums)):
        link_sums[at] = 0.0
    for j in range(end):
        link_sums[link[j]] += pull[j]


@kernel
def _recover_bounds(
    slope: Floats,
    link: Index,
    point: Variables,
    residual: Floats,
    links: Floats,
    step: Variables,
    stretch: float,
    enough: float,
    blockers: Floats,
) -> tuple[float, float, float, float, float]:
    """Complete a step, whose `z` holds the products' wanted change, and measure it."""
    (_, _, s, z), (dx, _, ds, dz) = point, step
    primal = dual = _BEYOND
    by_primal = by_dual = by_both = 0.0
    for first in range(unsigned(0), unsigned(len(link)), _CHUNK):
        end = min(first + _CHUNK, unsigned(len(link)))
        for j in range(first, end):
            ds[0, j] = links[link[j]]
        for j in range(first, end):  # without gathers and branches, so that it is vectorised
            moved = ds[0, j]
            for side in range(2):
                slack = (1 - 2.0 * side) * (dx[j] - slope[side, j] * moved) + residual[side, j]
                slack = slack if z[side, j] else 0.0
                price = (dz[side, j] - z[side, j] * slack) / s[side, j]
                ds[side, j], dz[side, j] = slack, price
                by_primal, by_dual = by_primal + z[side, j] * slack, by_dual + s[side, j] * price
                by_both += slack * price
        for side in range(2):
            given = first, end, stretch, enough
            primal = _count_blockers(s[side], ds[side], *given, primal, blockers[0])
            dual = _count_blockers(z[side], dz[side], *given, dual, blockers[1])
    return primal, dual, by_primal, by_dual, by_both


@inner
def _count_blockers(
    values: Floats,
    changes: Floats,
    first: int,
    end: int,
    stretch: float,
    enough: float,
    longest: float,
    blockers: Floats,
) -> float:
    """Return the longest strict step so far. Count those that block a step within its reach."""
    reach = max(longest, min(stretch * longest, enough, 1.0))
    for start in range(first, end, _RUN):
        stop, count = min(start + _RUN, end), 0
        for j in range(start, stop):  # most runs have none, which a vectorised loop finds
            count += values[j] + reach * changes[j] < 0
        for j in range(start, stop if count else start):
            if values[j] + reach * changes[j] < 0:
                length = -values[j] / changes[j]
                longest = min(longest, length)
                if 0 <= length < 1:
                    blockers[unsigned(length * MARKS)] += 1
    return longest


@kernel
def _advance(point: Variables, step: Variables, primal: float, dual: float) -> None:
    """An `s` or `z` that the step takes past zero is set back, which leaves a residual."""
    for row in range(len(point.y)):
        point.y[row] += dual * step.y[row]
    for j in range(len(point.x)):
        point.x[j] += primal * step.x[j]
    for side in range(2):
        s, z, ds, dz = point.s[side], point.z[side], step.s[side], step.z[side]
        for j in range(unsigned(len(s))):
            slack, price = s[j] + primal * ds[j], z[j] + dual * dz[j]
            s[j] = slack if slack > _CROSSED * s[j] else _SET_BACK * s[j]
            z[j] = price if price > _CROSSED * z[j] else _SET_BACK * z[j]
