"""The Benders loop: step to a point, assess its cost, add the cuts, and solve the master."""

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from gridbend.benders.cuts import Cut
from gridbend.benders.master import Master, Proposal
from gridbend.core.clock import Stop
from gridbend.core.run import Run
from gridbend.core.trace import relative_gap
from gridbend.problem.program import Floats

_MOST_IDLE_ITERATIONS = 5


class Assessment(NamedTuple):
    cost: float  # of the point, with whatever the loop relaxes
    cuts: list[Cut]  # those that the master lacks
    gained: bool  # whether the next iteration can differ from this one
    trace: dict[str, Any]  # fields for the iteration's row


class BendersLoop(ABC):
    """A subclass says how a point is chosen and assessed: by exact solves, or by oracles.

    `estimate` is the least cost that was assessed, at `best`. Unlike the run's upper bound it
    may lean on slack, relaxed integers or an oracle.
    """

    def __init__(self, run: Run[Any], master: Master, gap_over: str = "upper") -> None:
        self.run, self.master, self.gap_over = run, master, gap_over
        self.best: Floats | None = None
        self.last: Floats | None = None
        self.estimate = math.inf
        self.idle = 0  # iterations in a row that gained nothing

    def iterate(self, phase: str, final: bool = True) -> None:
        """Close the run's gap, or raise `Stop`. Unless `final`, closing the estimate's will do."""
        run, gaps = self.run, list[float]()
        proposal = self.solve_master()
        while not self.is_proved():
            run.check_limits()
            if self.gap(proposal) <= run.target:
                if proposal.boxed:
                    proposal = self.widen_box()
                    continue
                if not final:
                    return
                proposal = self.confirm(proposal)
                if self.is_proved():
                    return
            if self.leaves_early(gaps):
                return
            proposal = self._step(phase, proposal)
            gaps.append(self.gap(proposal))
            if self.idle > _MOST_IDLE_ITERATIONS:
                if not final:
                    return
                raise Stop("stalled", "there are no new cuts, within the solver's precision")

    def _step(self, phase: str, proposal: Proposal) -> Proposal:
        with self.run.timed("master"):
            point = self.next_point(proposal)
        found = self.assess(point, proposal)
        self.last, self.idle = point, 0 if found.gained else self.idle + 1
        if found.cost < self.estimate:
            self.best, self.estimate = point, found.cost
        with self.run.timed("master"):
            self.master.add(found.cuts)
        try:
            return self.solve_master()
        finally:
            self.record(phase, **found.trace)

    @abstractmethod
    def next_point(self, proposal: Proposal) -> Floats:
        """Choose the point to assess: the master's own, or a steadier one."""

    @abstractmethod
    def assess(self, point: Floats, proposal: Proposal) -> Assessment: ...

    @abstractmethod
    def confirm(self, proposal: Proposal) -> Proposal:
        """Work towards a true cost, now that the estimate has met the lower bound."""

    @abstractmethod
    def solve_master(self) -> Proposal:
        """Get the master's next proposal, by way of `prove`."""

    @abstractmethod
    def leaves_early(self, gaps: list[float]) -> bool:
        """Tell whether to stop short of the gap, given the estimate's gaps so far."""

    def prove(self, integer_gap: float | None = None) -> Proposal:
        """Solve the master, and give the run its bound. Without a gap, integers are relaxed."""
        with self.run.timed("master"):
            if integer_gap is None:
                proposal = self.master.solve_relaxed()
            else:
                proposal = self.master.solve_integer(integer_gap, self.run.raise_bound)
        if not proposal.boxed:
            self.run.raise_bound(proposal.bound)
        return proposal

    def widen_box(self) -> Proposal:
        self.master.widen_box()
        return self.solve_master()

    def gap(self, proposal: Proposal) -> float:
        """Give the estimate's gap, within the box where the master has needed one."""
        bound = proposal.bound if proposal.boxed else self.run.lower_bound
        return self.run.goal.gap_between(self.estimate, bound, self.gap_over)

    def is_proved(self) -> bool:
        run = self.run
        asked = run.goal.gap_between(run.upper_bound, run.lower_bound, self.gap_over)
        return max(run.gap, asked) <= run.target

    def record(self, phase: str, **fields: Any) -> None:
        gap, cuts = relative_gap(self.estimate, self.run.lower_bound), len(self.master.pool)
        self.run.record(phase, estimate=self.estimate, estimate_gap=gap, cuts=cuts, **fields)
