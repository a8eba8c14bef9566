"""Evaluates all blocks of a network at a point, on threads or on a cluster."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from gridbend.backends import Backend
from gridbend.benders.subproblem import BlockResult, BlockSolver, Evaluation
from gridbend.core.clock import Clock
from gridbend.core.executor import Executor, Threads
from gridbend.problem.blocks import Block, BlockProblem
from gridbend.problem.program import Floats


class Workers:
    """Each block has its own solver and sees the same points, wherever it runs."""

    def __init__(
        self, problem: BlockProblem, executor: Executor, backend: Backend, keep_duals: bool
    ) -> None:
        self.problem = problem
        threads = executor.count // len(problem.blocks) if isinstance(executor, Threads) else 1
        choice = backend.name, backend.options, backend.subproblems  # a clock cannot travel
        rest = problem.master.price, choice, keep_duals, max(threads, 1)
        makers = [partial(_block_solver, block, *rest) for block in problem.blocks]
        self._solvers = executor.host(makers, backend.clock)

    def take_over(self, shorter: "Workers") -> None:
        """Start from the bases of shorter blocks, laid end to end, and free their solvers."""
        bases = shorter._solvers.call(_basis, [None] * len(shorter.problem.blocks))
        shorter._solvers.release()
        blocks = self.problem.blocks
        height = 1 + max(block.rows.max(initial=0) for block in blocks + shorter.problem.blocks)
        columns, rows = np.zeros(self.problem.width, bool), np.zeros(height, bool)
        for basic_columns, basic_rows in bases:
            columns[basic_columns] = rows[basic_rows] = True
        if columns.any():
            parts = [(columns[block.columns], rows[block.rows]) for block in blocks]
            self._solvers.call(BlockSolver.start_from, parts)

    def evaluate(self, point: Floats, strict: bool = False) -> Evaluation:
        blocks, solvers = self.problem.blocks, self._solvers
        linking = [point[block.linking] for block in blocks]
        dispatch: Sequence[Floats]
        if solvers.is_remote:
            # Dispatch travels only for a solution worth keeping. A second solve takes no step.
            results = solvers.call(partial(_solve_for_cuts, strict=strict), linking)
            again = partial(solvers.call, partial(BlockSolver.solve, strict=False), linking)
            dispatch = _FetchedDispatch(len(blocks), cache(again))
        else:
            results = solvers.call(partial(BlockSolver.solve, strict=strict), linking)
            dispatch = [result.dispatch for result in results]
        pairs = zip(blocks, results, strict=True)
        return Evaluation(
            operating_cost=sum(result.value for result in results),
            feasible=all(result.feasible for result in results),
            cuts=[replace(cut, rows=block.rows) for block, result in pairs for cut in result.cuts],
            dispatch=dispatch,
        )


@dataclass(frozen=True)
class _FetchedDispatch(Sequence[Floats]):
    """Each block's dispatch, fetched on first use."""

    blocks: int
    fetch: Callable[[], list[BlockResult]]

    def __len__(self) -> int:
        return self.blocks

    def __getitem__(self, at: Any) -> Any:
        return self.fetch()[at].dispatch


def _block_solver(
    block: Block, price: float, choice: tuple[Any, ...], duals: bool, threads: int, clock: Clock
) -> BlockSolver:
    solver = BlockSolver(block, price, Backend(clock, *choice), duals)
    solver.threads = threads
    return solver


def _basis(solver: BlockSolver, _: None) -> Any:
    return solver.basis()


def _solve_for_cuts(solver: BlockSolver, x: Floats, strict: bool) -> BlockResult:
    result = solver.solve(x, strict)
    cuts = [replace(cut, rows=cut.rows[:0]) for cut in result.cuts]
    return replace(result, cuts=cuts, dispatch=np.empty(0))
