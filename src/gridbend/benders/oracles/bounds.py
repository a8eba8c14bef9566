"""The lower and the upper oracle, over the exact solves of nodes that share their matrices."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from gridbend._util.matrices import identity, vstack
from gridbend.backends import Backend
from gridbend.backends.solver import Solver
from gridbend.core.clock import Clock, Stop
from gridbend.problem.archive import Keys
from gridbend.problem.program import Floats, Ints, Program

_WORTHWHILE = 1e-7  # the least relative gain for which a node's LP is solved again
_NOISE = 1e-6  # of a unit: what an interior point step leaves in a capacity that is not built


class Sample(NamedTuple):
    """The cost `g(x, c)` and its slopes. Many samples stack, with a row each."""

    x: Floats
    c: Floats
    value: Floats
    x_slopes: Floats
    c_slopes: Floats
    excess: Floats  # of the value, over what its duals prove

    def from_below(self, x: Floats) -> Floats:
        """Bound `g(x, self.c)` from below, for each row of x and each sample."""
        least = self.value - self.excess
        return least - (self.x_slopes * self.x).sum(axis=-1) + x @ self.x_slopes.T

    def from_above(self, c: Floats) -> Floats:
        """Bound `g(self.x, c)` from above, for each row of c and each sample."""
        return self.value - (self.c_slopes * self.c).sum(axis=-1) + c @ self.c_slopes.T


SAMPLES = Keys(
    Sample, x="x", c="c", value="value", x_slopes="x_slopes", c_slopes="c_slopes", excess="excess"
)


def read_samples(saved: dict[str, Any]) -> Sample:
    """A checkpoint without an excess has only samples from the simplex."""
    return SAMPLES.read({"excess": np.zeros_like(saved["value"])} | saved)


class Store:
    """`prices` has a row per node, and `unit` is a typical size of each limit.

    The first of the stacked samples must be at the least limits and prices of any node. That
    keeps both oracles' LPs feasible.
    """

    def __init__(self, samples: Sample, prices: Floats, unit: Floats, clock: Clock) -> None:
        self.samples = samples
        self.lower = LowerOracle(prices, clock)
        self.upper = UpperOracle(prices, samples.x[0], unit, clock)

    def move(self, x: Floats) -> None:
        """Bound each node's cost at its row of x."""
        self.lower.move(x, self.samples)
        self.upper.move(x, self.samples)

    def add(self, sample: Sample) -> None:
        """Tighten the bounds at the last x."""
        pairs = zip(self.samples, sample, strict=True)
        self.samples = Sample(*(np.concatenate([old, [new]]) for old, new in pairs))
        self.lower.learn(self.samples)
        self.upper.learn(self.samples)


class LowerOracle:
    """The highest mixture of cuts whose mean prices are at most the node's.

    Of the samples with equal prices a node needs only the highest, so its LP is tiny. The LPs of
    all nodes are therefore solved as one.
    """

    def __init__(self, prices: Floats, clock: Clock) -> None:
        self._prices, self._clock = prices, clock
        self._least = prices.min(axis=0)
        self._span = np.where(np.ptp(prices, axis=0) > 0, np.ptp(prices, axis=0), 1.0)

    def move(self, x: Floats, samples: Sample) -> None:
        """Bound each node's cost at its row of x."""
        self._x = x
        self.values, self.slopes = np.empty(len(x)), np.empty(x.shape)
        self._solve(np.arange(len(x)), samples)

    def learn(self, samples: Sample) -> None:
        """Take in the last sample, at the nodes where it beats the others with its prices."""
        alike = (samples.c == samples.c[-1]).all(axis=1)
        heights = Sample(*(part[alike] for part in samples)).from_below(self._x)
        nodes = np.flatnonzero(heights[:, -1] > heights[:, :-1].max(axis=1, initial=-np.inf))
        if len(nodes):
            self._solve(nodes, samples)

    def _solve(self, nodes: Ints, samples: Sample) -> None:
        heights = samples.from_below(self._x[nodes])
        levels, level_of = np.unique(samples.c, axis=0, return_inverse=True)
        members = [np.flatnonzero(level_of == level) for level in range(len(levels))]
        chosen = np.stack([own[heights[:, own].argmax(axis=1)] for own in members], axis=1)
        heights = np.take_along_axis(heights, chosen, axis=1)
        weights = self._weights(heights, levels, self._prices[nodes])
        self.values[nodes] = (weights * heights).sum(axis=1)
        self.slopes[nodes] = np.einsum("nl,nlj->nj", weights, samples.x_slopes[chosen])

    def _weights(self, heights: Floats, levels: Floats, prices: Floats) -> Floats:
        count = len(heights)
        if len(levels) == 1:
            return np.ones((count, 1))
        top, each = heights.max(axis=1, keepdims=True), identity(count)
        size = np.maximum(np.abs(top), 1e-6 * np.abs(heights).max(axis=1, keepdims=True) + 1e-9)
        rows = np.ones((1, len(levels))), ((levels - self._least) / self._span).T
        program = mixture_program(
            ((top - heights) / size).ravel(),
            vstack([sparse.kron(each, part) for part in rows]),
            ((prices - self._least) / self._span).ravel(),
            sums=count,
        )
        weights = solve_mixture(mixture_solver(program, self._clock)).reshape(heights.shape)
        return weights / weights.sum(axis=1, keepdims=True)


class UpperOracle:
    """The cheapest mixture of solved dispatches that fits the node's limits.

    One warm LP serves all nodes in turn. Their duals tell which of them a new sample helps.
    """

    def __init__(self, prices: Floats, least: Floats, unit: Floats, clock: Clock) -> None:
        self._prices, self._least, self._unit = prices, least, unit
        empty = sparse.csr_array((1 + len(least), 0))
        program = mixture_program(np.empty(0), empty, np.zeros(len(least)), sums=1)
        self._lp, self._known = mixture_solver(program, clock), 0
        self._rows = np.arange(1 + len(least), dtype=np.int32)

    def move(self, x: Floats, samples: Sample) -> None:
        """Bound each node's cost at its row of x."""
        self._limits = self._column(x)
        self.values, self._duals = np.empty(len(x)), np.empty(self._limits.shape)
        self._solve(np.arange(len(x)), samples)

    def learn(self, samples: Sample) -> None:
        """Take in the last sample, at the nodes where it has room and a negative reduced cost."""
        last = Sample(*(part[-1] for part in samples))
        column = self._column(last.x)
        most = (self._limits[:, column > 0] / column[column > 0]).min(axis=1)
        gain = most * (self._duals @ column - last.from_above(self._prices))
        self._solve(np.flatnonzero(gain > _WORTHWHILE * np.abs(self.values)), samples)

    def _column(self, x: Floats) -> Floats:
        room = (x - self._least) / self._unit
        return np.insert(np.where(room > _NOISE, room, 0.0), 0, 1.0, axis=-1)

    def _solve(self, nodes: Ints, samples: Sample) -> None:
        lp, rows = self._lp, self._rows
        if len(new := self._column(samples.x[self._known :])):
            lp.add_columns(np.zeros(len(new)), sparse.csr_array(new))
            self._known += len(new)
        lower = np.where(rows == 0, 1.0, -np.inf)
        costs = samples.from_above(self._prices[nodes])
        scale = max(np.abs(samples.value).min(), 1e-6 * np.abs(samples.value).max()) or 1.0
        for node, cost in zip(nodes, costs, strict=True):
            lp.set_costs(cost / scale)
            lp.set_row_limits(rows, lower, self._limits[node])
            weights = solve_mixture(lp)
            self.values[node] = weights @ cost / weights.sum()
            self._duals[node] = lp.duals() * scale


def mixture_program(cost: Floats, matrix: sparse.sparray, limits: Floats, sums: int) -> Program:
    """Write the LP for weights. The first `sums` rows add up to one; the rest have `limits`."""
    count = len(cost)
    return Program(
        cost=cost,
        matrix=sparse.csr_array(matrix),
        row_lower=np.concatenate([np.ones(sums), np.full(len(limits), -np.inf)]),
        row_upper=np.concatenate([np.ones(sums), limits]),
        lower=np.zeros(count),
        upper=np.full(count, np.inf),
        integer=np.zeros(count, bool),
    )


def mixture_solver(program: Program, clock: Clock) -> Solver:
    # The callers scale the rows, so that the feasibility tolerance is a known share of a limit.
    return Backend(clock).load(program, algorithm="simplex", presolve=False, scaling=False)


def solve_mixture(solver: Solver) -> Floats:
    """Find the weights. The first sample alone is feasible, so only rounding can prevent that."""
    if solver.solve() != "optimal" and solver.run_cold(presolve=True) != "optimal":
        raise Stop("stalled", "an oracle's linear program could not be solved")
    return solver.primal().clip(0)
