"""One phase of a Benders search: evaluate a point, add its cuts, solve the master, step."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from gridbend.backends.diagnosis import find_ray
from gridbend.benders.master import Master, Proposal
from gridbend.benders.master_solves import solve_master, solve_near
from gridbend.benders.stabilisers import Level, Position, Stabiliser
from gridbend.benders.stepping import stabilised_point
from gridbend.benders.workers import Evaluation
from gridbend.core.clock import Stop
from gridbend.core.run import Evaluator, Run
from gridbend.core.trace import relative_gap
from gridbend.problem.blocks import BlockProblem
from gridbend.problem.program import Floats

_MOST_IDLE_ITERATIONS = 5
_WORTHWHILE = 0.25  # of the gap


@dataclass(frozen=True)
class Phase:
    name: str
    blocks: Callable[[], BlockProblem]  # called when the phase starts
    stabiliser: Stabiliser | None = None
    integer: bool = True
    is_slow: Callable[[list[float]], bool] | None = None  # ends it early, given its gaps so far
    size_name: str = "block"


class PhaseLoop:
    """Blocks pay for slack until the gap closes. If slack is then in use, the loop turns strict."""

    def __init__(self, run: Run, master: Master, gap_over: str) -> None:
        self.run, self.master, self.gap_over = run, master, gap_over
        self.best: Floats | None = None
        self.last: Floats | None = None
        self.given: Floats | None = None  # a point to try before any other
        self.estimate = math.inf
        self._workers: Evaluator | None = None
        self._idle = 0

    def converge(self, phase: Phase, final: bool) -> None:
        run = self.run
        if not final and run.is_late:  # only the last phase gives a plan
            return
        self._start(phase)
        gaps: list[float] = []
        proposal = self._solve_master()
        while not self._is_proved():
            run.check_limits()
            if self._gap(self.estimate, proposal) <= run.target:
                if proposal.boxed:
                    proposal = self._widen_box()
                    continue
                if not final:
                    return
                if not self.workers.problem.exact:
                    raise Stop("stalled", "blocks with free boundaries give a lower bound only")
                self.strict, self.estimate = True, run.upper_bound
                self._restart = True
            if not final and (run.is_late or (phase.is_slow and phase.is_slow(gaps))):
                return
            proposal = self._iterate(proposal, hurried=final and self._needs_any_plan())
            gaps.append(self._gap(self.estimate, proposal))
            if self._idle > _MOST_IDLE_ITERATIONS:
                if not final:
                    return
                raise Stop("stalled", "the blocks give no new cuts, within the solver's precision")

    def _start(self, phase: Phase) -> None:
        run, blocks = self.run, phase.blocks()
        if self._workers is None or self._workers.problem is not blocks:
            self._workers = run.start_workers(blocks, self._workers)
        self.workers, self.phase = self._workers, phase
        run.sizes[phase.size_name] = max(block.program.size for block in blocks.blocks)
        self.integer = phase.integer and bool(blocks.master.program.integer.any())
        self.estimate = run.upper_bound  # an earlier phase's costs were those of a relaxation
        self.strict = False
        self._restart = True  # the next step stays close, as the estimate says little
        self._idle = 0

    def _iterate(self, proposal: Proposal, hurried: bool) -> Proposal:
        run, master = self.run, self.master
        with run.timed("master"):
            point = self._next_point(proposal, hurried)
        with run.timed("blocks"):
            evaluation = self.workers.evaluate(point, self.strict or hurried)
        run.block_solves += len(evaluation.dispatch)

        investment = float(master.problem.program.cost @ point)
        cost = investment + evaluation.operating_cost
        estimate, upper_bound = self.estimate, run.upper_bound
        exact = self._offer(point, evaluation, cost)
        self.last, self._restart = point, False
        if cost < self.estimate:
            self.best, self.estimate = point, cost
        cuts = master.pool.new_among(evaluation.cuts, point)
        # A step can end just outside a feasibility cut, which then comes again.
        known = master.pool.breach(point)
        learnt = any(len(cut.cells) or cut.margin > 2 * known for cut in cuts)
        master.add(cuts)

        gained = learnt or run.upper_bound < upper_bound or (cost < estimate and not self.strict)
        self._idle = 0 if gained else self._idle + 1
        try:
            proposal = self._solve_master()
        finally:
            run.record(
                self.phase.name,
                estimate=self.estimate,
                estimate_gap=relative_gap(self.estimate, run.lower_bound),
                investment_cost=investment,
                operating_cost=evaluation.operating_cost,
                exact=exact,
                cuts=len(master.pool),
                note="" if evaluation.feasible else "slack",
            )
        return proposal

    def _offer(self, point: Floats, evaluation: Evaluation, cost: float) -> bool:
        blocks = self.workers.problem
        if not blocks.exact:
            return False
        if not evaluation.feasible:
            self.run.near_miss = lambda: blocks.assemble(point, evaluation.dispatch)
            return False
        if blocks.master.program.violation(point).relative > 1e-6:  # relaxed integers
            return False
        return cost >= self.run.upper_bound or self.run.offer(
            blocks.assemble(point, evaluation.dispatch)
        )

    def _next_point(self, proposal: Proposal, hurried: bool) -> Floats:
        master, stabiliser = self.master, self.phase.stabiliser
        if self.given is not None:
            self.best, self.given = self.given, None
            return self.best
        if self.best is None or self.last is None or not master.width:
            return proposal.point
        tolerance = self.run.target * abs(proposal.value)
        room = tolerance if self._restart else max(self.estimate - proposal.value, tolerance)
        if hurried:
            stabiliser, room = Level(centre="last"), 4 * room + abs(proposal.value)
        if stabiliser is None or self._idle > 1:
            return proposal.point
        best, last = (master.as_solver_sees(x, proposal) for x in (self.best, self.last))
        at = Position(best, last, proposal.value, room)
        return stabilised_point(master, proposal, stabiliser, at, self.integer)

    def _solve_master(self) -> Proposal:
        run = self.run
        if not self.integer:
            return solve_master(run, self.master, None)
        # A rough answer does while the gap is wide.
        gap = min(relative_gap(self.estimate, run.lower_bound) / 10, 0.01)
        gap = max(gap, run.target / 2) / 4**self._idle
        return self._promising_neighbour(gap) or solve_master(run, self.master, gap)

    def _promising_neighbour(self, gap: float) -> Proposal | None:
        """Integers near the best point, where the cuts are good, while they promise a gain."""
        run = self.run
        if self.phase.stabiliser is None or self.best is None or self._idle:
            return None
        relaxed = solve_master(run, self.master, None)
        if relaxed.boxed:
            return None
        if self._gap(self.estimate, relaxed) <= run.target:
            return relaxed if self._is_proved() else None
        with run.timed("master"):
            near = solve_near(self.master, self.best, 0 if self._restart else 1, gap)
        if near is None or math.isinf(self.estimate):
            return near
        gain = self.estimate - near.value
        return near if gain > _WORTHWHILE * (self.estimate - run.lower_bound) else None

    def _widen_box(self) -> Proposal:
        if find_ray(self.run.monolithic, self.run.clock) is not None:
            raise Stop("unbounded")
        self.master.widen_box()
        self._idle = 0
        self._restart = False
        proposal = self._solve_master()
        if proposal.boxed and self._gap(self.estimate, proposal) <= self.run.target:
            self.estimate = math.inf  # the next point then tests the wider box
            self._restart = True
        return proposal

    def _gap(self, upper: float, proposal: Proposal) -> float:
        bound = proposal.bound if proposal.boxed else self.run.lower_bound
        return relative_gap(upper, bound, self.gap_over)

    def _is_proved(self) -> bool:
        run = self.run
        return (
            max(run.gap, relative_gap(run.upper_bound, run.lower_bound, self.gap_over))
            <= run.target
        )

    def _needs_any_plan(self) -> bool:
        return self.run.solution is None and self.last is not None and self.run.is_late
