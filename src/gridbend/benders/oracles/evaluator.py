"""Bounds a plan's operating cost by the oracles of all nodes, or finds it exactly."""

from collections import deque
from typing import Any

import numpy as np

from gridbend.benders.cuts import Cut
from gridbend.benders.oracles.group import NodeGroup
from gridbend.benders.oracles.sample import Sample
from gridbend.benders.tree_workers import TreeWorkers
from gridbend.core.run import Run
from gridbend.problem.program import Floats
from gridbend.problem.tree import TreeProblem
from gridbend.problem.tree.blocks import TreeBlocks

_SAFETY = 3.0  # an exact evaluation starts many solvers cold, unlike the solves that are timed


class Evaluator:
    """Starts with one exact solve for each model, unless `saved` has its samples."""

    def __init__(self, blocks: TreeBlocks, run: Run[TreeProblem], saved: dict[str, Any]) -> None:
        self._blocks, self._run = blocks, run
        self._workers = TreeWorkers(blocks, run.threads, run.clock, run.workers)
        run.times.setdefault("oracles", 0.0)
        self._durations = deque[float](maxlen=15)  # of the latest exact solves
        self.node_count = len(blocks.places)
        self._groups = [
            NodeGroup(blocks, number, run, Sample(**saved[str(number)]) if saved else None)
            for number in range(len(blocks.models))
        ]

    @property
    def solves(self) -> int:
        """Of single nodes, for the oracles."""
        return sum(len(group.store.samples.value) for group in self._groups)

    def export(self) -> dict[str, Any]:
        return {str(at): group.store.samples._asdict() for at, group in enumerate(self._groups)}

    def move(self, point: Floats) -> None:
        for group in self._groups:
            group.move(point)

    def bounds(self) -> tuple[float, float]:
        """On the expected operating cost at the last point."""
        return (
            sum(float(group.weights @ group.store.lower.values) for group in self._groups),
            sum(float(group.weights @ group.store.upper.values) for group in self._groups),
        )

    def solve_least_known(self) -> None:
        """Solve the node that adds most to the gap between the bounds."""
        gaps = [g.weights * (g.store.upper.values - g.store.lower.values) for g in self._groups]
        widest = int(np.argmax([gap.max() for gap in gaps]))
        before = self._run.times["blocks"]
        self._groups[widest].solve(int(gaps[widest].argmax()))
        self._durations.append(self._run.times["blocks"] - before)

    def cuts(self) -> list[Cut]:
        return [
            self._workers.placed(node, cut)
            for group in self._groups
            for node, cut in zip(group.nodes, group.cuts(), strict=True)
        ]

    def offer_exactly(self, point: Floats) -> list[Cut]:
        """Solve every node, and give the run the plan with its true cost."""
        with self._run.timed("blocks"):
            evaluation = self._workers.evaluate(point, strict=True)
        self._run.block_solves += len(evaluation.dispatch)
        if evaluation.feasible:
            self._run.offer(self._blocks.assemble(point, evaluation.dispatch))
        return evaluation.cuts

    def exact_time(self) -> float:
        """The seconds to set aside for `offer_exactly`."""
        run = self._run
        each = float(np.median(self._durations)) if self._durations else 0.0
        side_by_side = max(run.workers * self.node_count // len(self._blocks.cell_node), 1)
        expected, limit = _SAFETY * each * (1 + self.node_count / side_by_side), run.clock.limit
        # The first solves are far apart and slow, and must not end a run that has hardly begun.
        return float(np.clip(expected, limit / 20, limit / 2)) if limit < np.inf else expected
