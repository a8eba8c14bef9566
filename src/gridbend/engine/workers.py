"""Evaluates all blocks at a point, on threads: HiGHS releases the interpreter while it solves."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass

from gridbend.engine.block import BlockResult, BlockSolver
from gridbend.engine.clock import Clock
from gridbend.engine.cuts import Cut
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
        price = problem.planning.price
        self.solvers = [BlockSolver(block, price, clock, keep_duals) for block in problem.blocks]

    def evaluate(self, point: Floats, strict: bool = False) -> Evaluation:
        jobs = [self._threads.submit(solver.solve, point, strict) for solver in self.solvers]
        wait(jobs)  # one wake-up, and no solver is still busy when an error is raised
        results = [job.result() for job in jobs]
        return Evaluation.of(results, [result.dispatch for result in results])
