"""What every method works on: the problem, the limits, and the best that is known so far."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import Any, Generic, Protocol

from typing_extensions import TypeVar

from gridbend._util.errors import InputError
from gridbend.core.clock import Clock, Stop, WorkKind
from gridbend.core.executor import Executor, RemoteExecutor, Threads
from gridbend.core.goal import Cleaning, Goal
from gridbend.core.options import SubproblemOptions
from gridbend.core.trace import Row
from gridbend.problem.guess import Guess
from gridbend.problem.model import Problem
from gridbend.problem.program import Floats, Program, Size, Violation
from gridbend.problem.tree import TreeProblem

FEASIBILITY = 1e-5  # the largest relative violation that a solution may have
_ALIKE = 1e-7  # of a cost, by which tolerated violations may lower it
_LATE = 0.7  # of a limit on time or work

Kind = TypeVar("Kind", bound=Problem | TreeProblem, default=Problem)


class MethodState(Protocol):
    """A method's own part of the checkpoint."""

    @property
    def layout(self) -> str:
        """Name the shape of the state. Only a state of the same layout can be restored."""

    def export(self) -> dict[str, Any]:
        """Give the state as nested dicts of arrays and JSON values. The keys are a file format."""

    def restore(self, saved: dict[str, Any]) -> None:
        """Take back what `export` gave."""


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
        solver_name: str = "highs",
        solver_options: Mapping[str, Any] | None = None,
    ) -> None:
        self.problem, self.clock = problem, clock
        self.goal = Goal(gap)
        self.feasibility_tolerance: float | None = None  # the user's, in each constraint's unit
        self.cleaning: Cleaning = "none"
        self.workers, self.threads = workers, Threads(workers)
        self.iteration_limit, self.block_length = iteration_limit, block_length
        self.wants_prices = wants_prices
        self.solver_name, self.solver_options = solver_name, dict(solver_options or {})
        self.subproblems = SubproblemOptions()
        self.may_hurry = True  # near a limit. An interior point that starts in a hurry can fail
        self.cluster: RemoteExecutor | None = None

        self.lower_bound, self.upper_bound = -math.inf, math.inf
        self.solution: Floats | None = None
        self.max_violation = math.nan
        self.is_clean = False  # whether the solution is a vertex, or lies on the optimal face
        self.duals: Floats | None = None
        self.is_priced = False  # whether the duals come from a finished solve at these integers
        self.guess: Guess | None = None  # the user's, for the interior point's first solve
        self.next_guess: Guess | None = None  # what the interior point leaves for a later run
        self.starting_point: Floats | None = None  # an earlier method's, feasible or not
        self.narrowed: Program | None = None  # the best solution and all better ones lie in it

        self.trace: list[Row] = []
        self.listeners: list[Callable[[Row], None]] = []
        self.earlier_time = 0.0  # of the runs that this one resumes
        self.times = {"master": 0.0, "blocks": 0.0}
        self.block_solves = 0
        self.sizes: dict[str, Size] = {"whole": problem.size}
        self.details: dict[str, Any] = problem.details()

        self.saved_state: dict[str, Any] = {}  # the method's part of the checkpoint that was read
        self._export: Callable[[], dict[str, Any]] | None = None
        self.memo: dict[str, Any] = {}  # what saves a later solve time, also in a subrun

    @property
    def elapsed(self) -> float:
        return self.earlier_time + self.clock.elapsed

    @property
    def iterations(self) -> int:
        return self.trace[-1].iteration if self.trace else 0

    @property
    def gap(self) -> float:
        return self.goal.gap_between(self.upper_bound, self.lower_bound)

    @property
    def target(self) -> float:
        """The gap that ends the run. With sunk costs it is known only once there is a solution."""
        return self.goal.target(self.upper_bound)

    @property
    def may_stall(self) -> bool:
        """Whether the gap will do if the method gets no further."""
        return self.gap <= self.goal.stalled_target(self.upper_bound)

    @property
    def is_late(self) -> bool:
        """Whether a feasible solution now matters more than the bound."""
        return self.may_hurry and self.share_used > _LATE

    @property
    def share_used(self) -> float:
        """The largest share that is used of any limit on time or work."""
        clock = self.clock
        work = (self._done(kind) / most for kind, most in clock.work_limit.items())
        return max([clock.elapsed / clock.limit if clock.limit else math.inf, *work])

    @property
    def is_limited(self) -> bool:
        """Whether some limit is planned to end the run."""
        clock = self.clock
        return bool(self.iteration_limit or clock.work_limit) or math.isfinite(clock.limit)

    @cached_property
    def monolithic(self) -> Problem:
        """The problem as one program. For a tree that is large, so it is built on demand."""
        return self.problem.monolithic()

    @property
    def executor(self) -> Executor:
        return self.cluster or self.threads

    def subrun(self, problem: Problem, gap: float) -> "Run[Problem]":
        """Make a run with bounds and a trace of its own, on this one's clock and threads."""
        inner = Run(
            problem,
            self.clock,
            gap,
            self.workers,
            block_length=self.block_length,
            wants_prices=self.wants_prices,
            solver_name=self.solver_name,
            solver_options=self.solver_options,
        )
        inner.threads, inner.feasibility_tolerance = self.threads, self.feasibility_tolerance
        inner.memo, inner.subproblems = self.memo, self.subproblems
        return inner

    def follow(self, inner: "Run[Any]", phase: str, bounds: bool = False) -> None:
        """Put a subrun's iterations into the trace, and hold it to the limits.

        With `bounds`, it solves a relaxation, so its lower bound holds here too.
        """

        def forward(row: Row) -> None:
            if bounds:
                self.raise_bound(row.lower_bound)
            estimates = {"estimate": row.estimate, "estimate_gap": row.estimate_gap}
            self.record(phase, True, residuals=row.residuals, **estimates)
            self.check_limits()

        inner.cluster = self.cluster
        inner.listeners.append(forward)

    def keep(self, state: MethodState) -> bool:
        """Have checkpoints hold this state. Returns whether one has just restored it."""
        if saved := self.saved_state:
            self.check_layout(state.layout)
            state.restore(saved)
        self._export = lambda: {"layout": state.layout, **state.export()}
        return bool(saved)

    def check_layout(self, layout: str) -> None:
        if self.saved_state["layout"] != layout:
            raise InputError(
                "the checkpoint belongs to other blocks: resume with the method and block "
                "length of the run that wrote it"
            )

    def drop_state(self) -> None:
        """Let another method start afresh. The bounds, the solution and the trace stay."""
        self.replace_state(None)

    def replace_state(self, export: Callable[[], dict[str, Any]] | None) -> None:
        """Have checkpoints hold what `export` gives, and let go of the state that was read."""
        self.saved_state, self._export = {}, export

    def export_state(self) -> dict[str, Any]:
        return self.saved_state if self._export is None else self._export()

    def raise_bound(self, bound: float) -> None:
        self.lower_bound = max(self.lower_bound, bound)

    def offer(self, x: Floats, replaces: bool = False) -> bool:
        """Keep the best solution so far, or a cleaned one that `replaces` it. Tell if feasible."""
        program = self.problem.program
        violation = program.violation(x, passes=FEASIBILITY)
        if not self._tolerates(violation):
            return False
        if (cost := program.objective(x)) < self.upper_bound or replaces:
            self.solution, self.upper_bound, self.max_violation = x, cost, violation.absolute
            self.duals, self.is_priced = None, False  # they priced another plan
            self.is_clean = replaces
            self.goal.note_solution(program, x)
        return True

    def offer_monolithic(self, x: Floats, replaces: bool = False) -> bool:
        """Offer a solution of `monolithic`."""
        monolithic = self.monolithic
        # A tree's own solution has no dispatch, so that is checked here.
        if monolithic is not self.problem and not self._tolerates(monolithic.program.violation(x)):
            return False
        return self.offer(self.problem.from_monolithic(monolithic, x), replaces)

    def adopt(self, fixed: "Run[Problem]") -> None:
        """Take the solution and prices of a finished subrun with fixed integers, unless beaten."""
        if fixed.solution is None:
            return
        loses = fixed.upper_bound - self.upper_bound > _ALIKE * self.goal.size(self.upper_bound)
        self.offer(fixed.solution, replaces=fixed.is_clean and not loses)
        if self.solution is not None and fixed.duals is not None and fixed.may_stall:
            moved = abs(self.solution - fixed.solution)[self.problem.program.integer]
            if moved.max(initial=0) < 0.5:
                self.duals, self.is_priced = fixed.duals, True

    def _tolerates(self, violation: Violation) -> bool:
        tolerance = self.feasibility_tolerance or 0
        return violation.relative <= FEASIBILITY or violation.absolute <= tolerance

    def check_limits(self) -> None:
        """Raise `Stop` where a limit is reached. Call it before each iteration."""
        self.clock.check()
        if self.iteration_limit is not None and self.iterations >= self.iteration_limit:
            reached = f"the limit of {self.iteration_limit:,} iterations was reached"
            raise Stop("iteration_limit", reached)
        for kind, most in self.clock.work_limit.items():
            if self._done(kind) >= most:
                raise self.clock.out_of(kind)

    def _done(self, kind: WorkKind) -> float:
        return self.block_solves if kind == "subproblem_solves" else self.clock.done(kind)

    def record(self, phase: str, counts: bool = True, **fields: Any) -> None:
        """Add a row to the trace. One that only updates the bounds is no iteration."""
        self.trace.append(row := self.row(phase, counts, **fields))
        for listener in self.listeners:
            listener(row)

    def row(self, phase: str, counts: bool, **fields: Any) -> Row:
        return Row(
            iteration=self.iterations + counts,
            time=round(self.elapsed, 4),
            phase=phase,
            lower_bound=min(self.lower_bound, self.upper_bound),
            upper_bound=self.upper_bound,
            gap=self.gap,
            master_time=round(self.times["master"], 4),
            block_time=round(self.times["blocks"], 4),
            block_solves=self.block_solves,
            work=self.clock.units,
            work_aside=self.clock.units_aside,
            **fields,
        )

    def record_best(self, phase: str, counts: bool = True, **fields: Any) -> None:
        """Add a row to the trace, with the costs of the best solution so far."""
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
