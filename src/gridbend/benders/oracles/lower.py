"""The lower oracle: the highest mixture of cuts whose mean prices are at most the node's."""

import numpy as np
from scipy import sparse

from gridbend.benders.oracles.mixture import mixture_program, mixture_solver, solve_mixture
from gridbend.benders.oracles.sample import Sample
from gridbend.core.clock import Clock
from gridbend.problem.program import Floats, Ints


class LowerOracle:
    """Of the samples with equal prices a node needs only the highest, so its LP is tiny.

    The LPs of all nodes are therefore solved side by side, as one.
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
        top, each = heights.max(axis=1, keepdims=True), sparse.eye_array(count)
        size = np.maximum(np.abs(top), 1e-6 * np.abs(heights).max(axis=1, keepdims=True) + 1e-9)
        rows = np.ones((1, len(levels))), ((levels - self._least) / self._span).T
        program = mixture_program(
            ((top - heights) / size).ravel(),
            sparse.vstack([sparse.kron(each, part) for part in rows]),
            ((prices - self._least) / self._span).ravel(),
            sums=count,
        )
        weights = solve_mixture(mixture_solver(program, self._clock)).reshape(heights.shape)
        return weights / weights.sum(axis=1, keepdims=True)
