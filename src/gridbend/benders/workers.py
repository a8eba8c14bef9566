"""Evaluates all blocks at a point, on threads: HiGHS releases the interpreter while it solves."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass

import numpy as np

from gridbend.benders.cuts import Cut
from gridbend.benders.subproblem import BlockResult, BlockSolver
from gridbend.core.clock import Clock
from gridbend.problem.blocks import BlockProblem
from gridbend.problem.program import Floats


@dataclass(frozen=True)
class Evaluation:
    operating_cost: float  # with penalties
    feasible: bool  # no block used slack
    cuts: list[Cut]
    dispatch: Sequence[Floats]

    @classmethod
    def of(cls, results: list[BlockResult], dispatch: Sequence[Floats]) -> "Evaluation":
        return cls(
            operating_cost=sum(result.value for result in results),
            feasible=all(result.feasible for result in results),
            cuts=[cut for result in results for cut in result.cuts],
            dispatch=dispatch,
        )


class Workers:
    """Each block has its own solver and sees the same points, whatever the number of threads."""

    def __init__(
        self, problem: BlockProblem, threads: ThreadPoolExecutor, clock: Clock, keep_duals: bool
    ) -> None:
        self.problem, self._threads = problem, threads
        price = problem.master.price
        self.solvers = [BlockSolver(block, price, clock, keep_duals) for block in problem.blocks]

    def take_over(self, shorter: "Workers") -> None:
        """Start from the bases of shorter blocks, laid end to end, and free their solvers."""
        height = 1 + max(block.rows.max(initial=0) for block in self.problem.blocks)
        height = max(height, 1 + max(b.rows.max(initial=0) for b in shorter.problem.blocks))
        columns, rows = np.zeros(self.problem.width, bool), np.zeros(height, bool)
        while shorter.solvers:
            shorter.solvers.pop().mark_basis(columns, rows)
        if columns.any():
            list(self._threads.map(lambda solver: solver.start_from(columns, rows), self.solvers))

    def evaluate(self, point: Floats, strict: bool = False) -> Evaluation:
        jobs = [self._threads.submit(solver.solve, point, strict) for solver in self.solvers]
        wait(jobs)  # one wake-up, and no solver is still busy when an error is raised
        results = [job.result() for job in jobs]
        return Evaluation.of(results, [result.dispatch for result in results])
