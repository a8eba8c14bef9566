"""The primal-dual iterate, its residuals, and the steps that the Newton system gives for it.

On each bounded side, with sign 1 below and -1 above, `sign * (x - bound) = s`. The slack `s` and
its dual `z` stay positive. A side without a bound has `s = 1` and `z = 0`.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gridbend.ipm.jit import Index, Sparse, arrays, inner, kernel, unsigned
from gridbend.ipm.kkt import NewtonSystem, Scaling
from gridbend.ipm.standard_form import StandardForm
from gridbend.ipm.team import Team
from gridbend.problem.program import Floats

_SPAN = 32_768  # variables in a task
_MARKS = 128
_MOST_OVERRUN = 4.0  # times the longest step that overruns nothing
_OVERRUN, _SET_BACK = 0.04, 0.3  # of the value before the step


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


class StepLengths(NamedTuple):
    """How far a direction can go in the primal and in the dual, and what it does to the gap."""

    longest: Floats  # that keep every `s`, and every `z`, positive
    blockers: Floats  # how many of them have reached zero, at each of `_MARKS` even lengths
    gap_terms: Floats  # by the primal length, the dual one, and their product

    def within(self, share: float, overrun: float = 0.0) -> tuple[float, float]:
        """Return a share of the lengths at which no more than `overrun` have reached zero."""
        lengths = self.longest
        if overrun >= 1:
            marks = np.count_nonzero(self.blockers <= overrun, axis=1)
            lengths = np.clip(marks / _MARKS, lengths, _MOST_OVERRUN * lengths)
        primal, dual = np.minimum(share * lengths, 1.0).tolist()
        return primal, dual

    def gap_change(self, primal: float, dual: float) -> float:
        return float(self.gap_terms @ [primal, dual, primal * dual])


class Iterate:
    """Sums are taken in a fixed order, so the number of threads changes no result."""

    def __init__(self, form: StandardForm, point: Variables, team: Team) -> None:
        self.form, self.point, self._team = form, point, team
        height, width = form.matrix.shape
        self.direction, self.trial = Variables.zeros(form), Variables.zeros(form)
        self.residuals = Residuals(np.zeros(height), np.zeros((2, width)), np.zeros(width))
        self.scaling = Scaling(*np.zeros((3, width)))
        self.pairs = max(int(form.bounded.sum()), 1)
        self.gap = float(np.vdot(point.s, point.z))  # the sum of the products
        self.cost = 0.0
        self._right = np.zeros(width)

        self._rows, self._columns = arrays(form.matrix.tocsr()), arrays(form.matrix)
        tasks = 1 if width < _SPAN / 2 else 2 * -(-width // (2 * _SPAN))
        self._spans, self._row_spans = (
            list(pairwise(np.linspace(0, size, tasks + 1).astype(int).tolist()))
            for size in (width, height)
        )
        self._tasks, self._link_sums = range(tasks), np.zeros((tasks, form.linking + 1))

    @property
    def mu(self) -> float:
        return self.gap / self.pairs

    @property
    def infeasibility(self) -> tuple[float, float]:
        """Return the largest residual of a constraint or bound, and the largest dual one."""
        primal, bound, dual = (
            max(part.max(initial=0), -part.min(initial=0)) for part in self.residuals
        )
        return max(primal, bound), dual

    def linearise(self, point: Variables, regularisation: float, noise: float) -> None:
        """Update the residuals, the scaling matrix and the cost."""
        form, links = self.form, self._linking(point.x)
        given = self._columns, form.cost, form.curvature, form.offset, form.slope, form.link

        def linearise(task: int) -> float:
            _residual(*self._row_spans[task], self._rows, point.x, form.rhs, self.residuals[0])
            results = self.residuals, self.scaling, self._link_sums[task]
            weights = regularisation, noise, self.direction.y
            return _linearise(*self._spans[task], *given, point, links, *weights, *results)

        self.cost = sum(self._team.each(linearise, self._tasks))
        self.residuals.dual[form.operating :] += self._link_sums.sum(axis=0)[:-1]

    def solve(self, system: NewtonSystem, right: RightHandSide) -> StepLengths:
        """Compute `trial`."""
        form, trial, residuals = self.form, self.trial, self.residuals
        given = form.slope, form.link, self.point, self.direction, residuals, *map(float, right)

        def eliminate_bounds(task: int) -> None:
            results = trial.z, self._right, self._link_sums[task]
            _eliminate_bounds(*self._spans[task], *given, *results)

        self._team.each(eliminate_bounds, self._tasks)
        self._right[form.operating :] += self._link_sums.sum(axis=0)[:-1]
        system.solve(self._right, residuals.primal, trial.x, trial.y)
        given = form.slope, form.link, self.point, residuals.bound
        links = self._linking(trial.x)
        blockers = np.zeros((len(self._spans), 2, _MARKS))

        def recover_bounds(task: int) -> tuple[float, ...]:
            return _recover_bounds(*self._spans[task], *given, links, trial, blockers[task])

        table = np.array(self._team.each(recover_bounds, self._tasks))
        longest = table[:, :2].min(axis=0)
        return StepLengths(longest, blockers.sum(axis=0).cumsum(axis=1), table[:, 2:].sum(axis=0))

    def accept(self) -> None:
        self.direction, self.trial = self.trial, self.direction

    def advance(self, primal: float, dual: float) -> None:
        given = self.point, self.direction, float(primal), float(dual), _SET_BACK
        self.gap = sum(self._team.each(lambda span: _advance(*span, *given), self._spans))
        self.point.y[:] += dual * self.direction.y

    def _linking(self, x: Floats) -> Floats:
        return np.append(x[self.form.operating :], 0.0)


@kernel
def _residual(first: int, end: int, rows: Sparse, x: Floats, rhs: Floats, out: Floats) -> None:
    for row in range(unsigned(first), unsigned(end)):
        total = rhs[row]
        for at in range(rows[0][row], rows[0][row + unsigned(1)]):
            total -= rows[2][at] * x[rows[1][at]]
        out[row] = total


@kernel
def _linearise(
    first: int,
    end: int,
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
    dy: Floats,
    residuals: Residuals,
    scaling: Scaling,
    link_sums: Floats,
) -> float:
    (x, y, s, z), total = point, 0.0
    for at in range(len(link_sums)):
        link_sums[at] = 0.0
    for j in range(unsigned(first), unsigned(end)):
        reduced = cost[j] + curvature[j] * x[j] - z[0, j] + z[1, j]
        total += (cost[j] + 0.5 * curvature[j] * x[j]) * x[j]
        moved = 0.0
        for at in range(columns[0][j], columns[0][j + unsigned(1)]):
            reduced -= columns[2][at] * y[columns[1][at]]
            moved += abs(columns[2][at] * dy[columns[1][at]])
        residuals.dual[j] = reduced
        low, high, size = slope[0, j], slope[1, j], links[link[j]]
        link_sums[link[j]] += low * z[0, j] - high * z[1, j]
        residuals.bound[0, j] = x[j] - low * size - offset[0, j] - s[0, j] if z[0, j] else 0.0
        residuals.bound[1, j] = high * size + offset[1, j] - x[j] - s[1, j] if z[1, j] else 0.0

        below, above = z[0, j] / s[0, j], z[1, j] / s[1, j]
        own = curvature[j] + noise * moved + regularisation
        weight = 1 / (below + above + own)
        scaling.weight[j], scaling.follow[j] = weight, (below * low + above * high) * weight
        # A sum of squares: the plain Schur complement would cancel to noise.
        squares = below * above * (high - low) ** 2 + own * (below * low**2 + above * high**2)
        scaling.coupling[j] = squares * weight
    return total


@kernel
def _eliminate_bounds(
    first: int,
    end: int,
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
    change: Floats,
    right: Floats,
    link_sums: Floats,
) -> None:
    """Write the products' wanted `change`, and the Newton system's dual right-hand side."""
    first, end = unsigned(first), unsigned(end)
    for at in range(len(link_sums)):
        link_sums[at] = 0.0
    for side in range(2):
        s, z, ds, dz, out = point.s[side], point.z[side], last.s[side], last.z[side], change[side]
        if trial_primal:
            for j in range(first, end):
                product = (s[j] + trial_primal * ds[j]) * (z[j] + trial_dual * dz[j])
                push = max(min(max(product, 0.1 * target), 10 * target) - product, -10 * target)
                out[j] = s[j] * dz[j] + z[j] * ds[j] + push if z[j] else 0.0
        else:
            for j in range(first, end):
                second = ds[j] * dz[j] if second_order else 0.0
                out[j] = target - keep * s[j] * z[j] - second_order * second if z[j] else 0.0
    s, z, bound = point.s, point.z, residuals.bound
    for j in range(first, end):
        below = (change[0, j] - z[0, j] * bound[0, j]) / s[0, j]
        above = (change[1, j] - z[1, j] * bound[1, j]) / s[1, j]
        right[j] = below - above - residuals.dual[j]
        link_sums[link[j]] += slope[1, j] * above - slope[0, j] * below


@kernel
def _recover_bounds(
    first: int,
    end: int,
    slope: Floats,
    link: Index,
    point: Variables,
    residual: Floats,
    links: Floats,
    step: Variables,
    blockers: Floats,
) -> tuple[float, float, float, float, float]:
    """Complete a step, whose `z` holds the products' wanted change, and measure it."""
    first, end, primal, dual = unsigned(first), unsigned(end), 2.0, 2.0
    by_primal = by_dual = by_both = 0.0
    for side in range(2):
        s, z, ds, dz = point.s[side], point.z[side], step.s[side], step.z[side]
        for j in range(first, end):
            ds[j] = slope[side, j] * links[link[j]]
        for j in range(first, end):  # without gathers and branches, so that it is vectorised
            slack = (1 - 2.0 * side) * (step.x[j] - ds[j]) + residual[side, j]
            slack = slack if z[j] else 0.0
            price = (dz[j] - z[j] * slack) / s[j]
            ds[j], dz[j] = slack, price
            by_primal, by_dual = by_primal + z[j] * slack, by_dual + s[j] * price
            by_both += slack * price
        for j in range(first, end):
            if s[j] + 1.1 * ds[j] < 0:
                primal = min(primal, _count_blocker(-s[j] / ds[j], blockers[0]))
            if z[j] + 1.1 * dz[j] < 0:
                dual = min(dual, _count_blocker(-z[j] / dz[j], blockers[1]))
    return primal, dual, by_primal, by_dual, by_both


@inner
def _count_blocker(length: float, blockers: Floats) -> float:
    if 0 <= length < 1:
        blockers[unsigned(length * _MARKS)] += 1
    return length


@kernel
def _advance(
    first: int, end: int, point: Variables, step: Variables, primal: float, dual: float, back: float
) -> float:
    """An `s` or `z` that the step overruns is set back, which leaves a residual in its place."""
    gap = 0.0
    for j in range(unsigned(first), unsigned(end)):
        point.x[j] += primal * step.x[j]
    for side in range(2):
        s, z, ds, dz = point.s[side], point.z[side], step.s[side], step.z[side]
        for j in range(unsigned(first), unsigned(end)):
            slack, price = s[j] + primal * ds[j], z[j] + dual * dz[j]
            s[j] = slack if slack > _OVERRUN * s[j] else back * s[j]
            z[j] = price if price > _OVERRUN * z[j] else back * z[j]
            gap += s[j] * z[j]
    return gap
