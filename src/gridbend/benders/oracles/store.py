"""The exact solves of nodes that share their matrices, and both oracles over them."""

import numpy as np

from gridbend.benders.oracles.lower import LowerOracle
from gridbend.benders.oracles.sample import Sample
from gridbend.benders.oracles.upper import UpperOracle
from gridbend.core.clock import Clock
from gridbend.problem.program import Floats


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
