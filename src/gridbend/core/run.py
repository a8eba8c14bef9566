"""What every method works on: the problem, the limits, and the best that is known so far."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cached_property
from typing import Any, Generic

from typing_extensions import TypeVar

from gridbend.benders.remote import Cluster, RemoteWorkers
from gridbend.benders.tree_workers import TreeWorkers
from gridbend.benders.workers import Workers
from gridbend.core.clock import Clock, Stop
from gridbend.core.trace import Row, relative_gap
from gridbend.problem.blocks import BlockProblem
from gridbend.problem.model import Problem
from gridbend.problem.program import Floats, Size
from gridbend.problem.tree import TreeProblem
from gridbend.problem.tree.blocks import TreeBlocks
from gridbend.problem.tree.flat import deterministic_equivalent, without_dispatch

FEASIBILITY = 1e-5  # the most that a plan may breach a row, relative to the row's terms
_LATE = 0.7  # of the time limit
_SMALLEST_GAP = 1e-9  # floating point proves no less

Evaluator = Workers | TreeWorkers | RemoteWorkers
Kind = TypeVar("Kind", bound=Problem | TreeProblem, default=Problem)


class Run(Generic[Kind]):
    def __init__(
        self,
        problem: Kind,
        clock: Clock,
        gap: float,
        workers: int = 1,
        iteration_limit: int | None = None,
        block_length: int | None = None,
        wants_prices: bool = False,
    ) -> None:
        self.problem, self.clock = problem, clock
        self.target = max(gap, _SMALLEST_GAP)
        self.workers, self.threads = workers, ThreadPoolExecutor(workers)
        self.iteration_limit, self.block_length = iteration_limit, block_length
        self.wants_prices = wants_prices
        self.cluster: Cluster | None = None

        self.lower_bound, self.upper_bound = -math.inf, math.inf
        self.solution: Floats | None = None
        self.max_violation = math.nan
        self.duals: Floats | None = None
        self.near_miss: Callable[[], Floats] | None = None  # the last solution that needed slack

        self.trace: list[Row] = []
        self.listeners: list[Callable[[Row], None]] = []
        self.earlier_time = 0.0  # of the runs that this one resumes
        self.times = {"master": 0.0, "blocks": 0.0}
        self.block_solves = 0
        self.sizes: dict[str, Size] = {"whole": problem.size}
        self.details: dict[str, Any] = {}
        if isinstance(problem, TreeProblem):
            self.details["nodes"] = len(problem.nodes)

        # A method's own part of the checkpoint: what it finds there, and how to get it now.
        self.saved_state: dict[str, Any] = {}
        self.export_state: Callable[[], dict[str, Any]] = lambda: self.saved_state

    @property
    def elapsed(self) -> float:
        return self.earlier_time + self.clock.elapsed

    @property
    def iterations(self) -> int:
        return self.trace[-1].iteration if self.trace else 0

    @property
    def gap(self) -> float:
        return relative_gap(self.upper_bound, self.lower_bound)

    @property
    def is_late(self) -> bool:
        """From now on a feasible plan matters more than the bound."""
        return self.clock.elapsed > _LATE * self.clock.limit

    @cached_property
    def monolithic(self) -> Problem:
        """The problem as one program. For a tree that is large, so it is built on demand."""
        problem: Problem | TreeProblem = self.problem
        return deterministic_equivalent(problem) if isinstance(problem, TreeProblem) else problem

    def start_workers(self, blocks: BlockProblem, earlier: Evaluator | None) -> Evaluator:
        """`earlier` solved shorter blocks of the same problem, and is not used again."""
        if isinstance(blocks, TreeBlocks):
            return TreeWorkers(blocks, self.threads, self.clock, self.workers)
        if self.cluster is not None:
            return RemoteWorkers(blocks, self.cluster, self.clock, self.wants_prices)
        workers = Workers(blocks, self.threads, self.clock, self.wants_prices)
        if isinstance(earlier, Workers):
            with self.timed("blocks"):
                workers.take_over(earlier)
        return workers

    def raise_bound(self, bound: float) -> None:
        self.lower_bound = max(self.lower_bound, bound)

    def offer(self, x: Floats) -> bool:
        """Keep a solution if it is the best so far. Returns whether it is feasible."""
        program = self.problem.program
        violation = program.violation(x)
        if not violation.relative <= FEASIBILITY:
            return False
        if (cost := program.objective(x)) < self.upper_bound:
            self.solution, self.upper_bound, self.max_violation = x, cost, violation.absolute
            self.duals = None  # they priced another plan
        return True

    def offer_monolithic(self, x: Floats) -> bool:
        """As `offer`, for a solution of `monolithic`."""
        if not isinstance(self.problem, TreeProblem):
            return self.offer(x)
        feasible = self.monolithic.program.violation(x).relative <= FEASIBILITY
        return feasible and self.offer(without_dispatch(self.problem, self.monolithic, x))

    def check_limits(self) -> None:
        """Call before each iteration."""
        self.clock.check()
        if self.iteration_limit is not None and self.iterations >= self.iteration_limit:
            raise Stop("iteration_limit")

    def record(self, phase: str, counts: bool = True, **fields: Any) -> None:
        """Add a row to the trace. One that only updates the bounds is no iteration."""
        row = Row(
            iteration=self.iterations + counts,
            time=round(self.elapsed, 4),
            phase=phase,
            lower_bound=min(self.lower_bound, self.upper_bound),
            upper_bound=self.upper_bound,
            gap=self.gap,
            master_time=round(self.times["master"], 4),
            block_time=round(self.times["blocks"], 4),
            block_solves=self.block_solves,
            **fields,
        )
        self.trace.append(row)
        for listener in self.listeners:
            listener(row)

    def record_best(self, phase: str, counts: bool = True, **fields: Any) -> None:
        """As `record`, for a search whose point is the best plan so far."""
        if self.solution is not None:
            investment = self.problem.investment_cost(self.solution)
            fields |= {
                "investment_cost": investment,
                "operating_cost": self.upper_bound - investment,
            }
            fields |= {"estimate": self.upper_bound, "estimate_gap": self.gap, "exact": True}
        self.record(phase, counts, **fields)

    @contextmanager
    def timed(self, part: str) -> Iterator[None]:
        start = self.clock.elapsed
        try:
            yield
        finally:
            self.times[part] += self.clock.elapsed - start
