"""Keeps the master and the level problem small, though each iteration brings a cut per node."""

from dataclasses import dataclass, replace

import numpy as np

from gridbend.benders.master import Master
from gridbend.benders.stabilisers import Level, Position
from gridbend.problem.program import Floats, Ints, Program
from gridbend.problem.tree.merging import MergedBlocks

_FEW_CUTS = 400  # as cheap to keep as to choose among
_MOST_ROUNDS = 4
_OVERSHOOT = 0.05  # of the gap, by which a step may miss its level
_TRACES = 1e-3, 1e-4, 1e-5, 1e-6  # of a column's unit: what may count as not built


@dataclass(frozen=True)
class LazyLevel:
    """The level step under the cuts that are nearly binding, then also those that it breaks."""

    level: Level
    optimum: Floats  # the master's
    blocks: MergedBlocks

    def step(self, master: Master, program: Program, at: Position) -> Floats | None:
        def height(point: Floats) -> float:
            cost = master.problem.program.cost @ point + _highest(master, point)[0].sum()
            return float(cost - at.lowest) - self.level.alpha * at.room

        last, integer = master.point(at.last, False), master.problem.program.integer
        if height(last) <= 0 and np.array_equal(last[integer], self.optimum[integer]):
            return at.last
        kept, own = tightest(master, [last, self.optimum], _FEW_CUTS), len(master.problem.rows)
        for _ in range(_MOST_ROUNDS):
            rows = np.concatenate([np.arange(own), own + kept])
            limits = {name: getattr(program, name)[rows] for name in ("row_lower", "row_upper")}
            relaxed = replace(program, matrix=program.matrix[rows], **limits)
            if (step := self.level.step(master, relaxed, at)) is None:
                return None
            point = master.point(step, False)
            if height(point) <= _OVERSHOOT * at.room:
                break
            kept = np.union1d(kept, tightest(master, [point], 0))
        # The upper oracle cannot use a solve that had even a trace of what a node lacks.
        # But without a small build that it needs, a step leaves the level and gains nothing.
        lower, highest = master.problem.program.lower, max(height(point), 0) + _OVERSHOOT * at.room
        for trace in _TRACES:
            cleaned = np.where(point - lower < trace * master.unit, lower, point)
            if height(cleaned := self.blocks.with_capacities(cleaned)) <= highest:
                break
        return cleaned / master.unit


def pruned(master: Master, points: list[Floats], count: int) -> Master:
    """Make a master with the cuts that are tightest at these points. Its bounds stay valid."""
    smaller = Master(master.problem, master.backend)
    smaller.box = master.box
    smaller.add([master.pool.cuts[at] for at in tightest(master, points, count)])
    return smaller


def tightest(master: Master, points: list[Floats], count: int) -> Ints:
    """List all cuts that bind at one of the points, and the nearest others up to `count` in all."""
    slack = np.min([_highest(master, point)[1] for point in points], axis=0)
    binding = np.count_nonzero(slack <= 1e-9 * master.cost_unit)
    return np.sort(np.argsort(slack, kind="stable")[: max(count, binding)])


def _highest(master: Master, point: Floats) -> tuple[Floats, Floats]:
    """Give each node's least cost under the cuts, and how far each cut is below that."""
    costs_to_go, heights = master.pool.costs_to_go, master.pool.at(point)
    # A node's cuts are on all of its costs-to-go. Other cuts are few, and count as binding.
    spans = np.diff(costs_to_go.indptr)
    on_all = spans == spans.max()
    nodes, node = np.unique(
        costs_to_go.indices[costs_to_go.indptr[:-1][on_all]], return_inverse=True
    )
    highest, slack = np.full(len(nodes), -np.inf), np.zeros(len(heights))
    np.maximum.at(highest, node, heights[on_all])
    slack[on_all] = highest[node] - heights[on_all]
    return highest, slack
