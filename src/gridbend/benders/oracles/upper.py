"""The upper oracle: the cheapest mixture of solved dispatches that fits the node's limits."""

from typing import Any

import numpy as np
from scipy import sparse

from gridbend.benders.oracles.mixture import mixture_program, mixture_solver, solve_mixture
from gridbend.benders.oracles.sample import Sample
from gridbend.core.clock import Clock
from gridbend.problem.program import Floats, Ints

_WORTHWHILE = 1e-7  # the least relative gain for which a node's LP is solved again
_NOISE = 1e-6  # of a unit: what an interior point step leaves in a capacity that is not built


class UpperOracle:
    """One warm LP serves all nodes in turn. Their duals tell which of them a new sample helps."""

    def __init__(self, prices: Floats, least: Floats, unit: Floats, clock: Clock) -> None:
        self._prices, self._least, self._unit = prices, least, unit
        empty = sparse.csr_array((1 + len(least), 0))
        program = mixture_program(np.empty(0), empty, np.zeros(len(least)), sums=1)
        self._highs = mixture_solver(program, clock)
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
        core: Any = self._highs.core  # highspy's stubs lack changeRowsBounds
        rows = self._rows
        for column in self._column(samples.x[core.getNumCol() :]):
            core.addCol(0.0, 0.0, np.inf, len(rows), rows, column)
        columns = np.arange(len(samples.x), dtype=np.int32)
        lower = np.where(rows == 0, 1.0, -np.inf)
        costs = samples.from_above(self._prices[nodes])
        scale = max(np.abs(samples.value).min(), 1e-6 * np.abs(samples.value).max()) or 1.0
        for node, cost in zip(nodes, costs, strict=True):
            core.changeColsCost(len(columns), columns, cost / scale)
            core.changeRowsBounds(len(rows), rows, lower, self._limits[node])
            weights = solve_mixture(self._highs)
            self.values[node] = weights @ cost / weights.sum()
            self._duals[node] = self._highs.duals() * scale
