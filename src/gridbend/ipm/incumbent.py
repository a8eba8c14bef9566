"""The best solution and lower bound that the checks have proved for one continuous program."""

import math
from typing import Any

import numpy as np

from gridbend.core.run import Run
from gridbend.core.trace import relative_gap
from gridbend.ipm import certificate
from gridbend.ipm.team import Team
from gridbend.problem.cleaning import without_spare_capacity, without_traces
from gridbend.problem.program import Floats, Program

_MOST_SAVED = 1e-7  # of the cost, by violations within the tolerance


class LimitBinds(Exception):
    """A limit that was taken for none is needed after all."""


class Incumbent:
    """`relaxed` is `program` without its huge limits. It is to prove a `share` of the run's gap."""

    def __init__(
        self,
        run: Run[Any],
        program: Program,
        relaxed: Program,
        phase: str,
        share: float,
        price: float,
        team: Team | None,
    ) -> None:
        self._run, self._program, self._relaxed, self._phase = run, program, relaxed, phase
        self._share, self._price, self._team = share, price, team
        self.cost, self.bound = math.inf, -math.inf
        self.solution: Floats | None = None
        self.is_clean = False
        self._is_the_runs = False  # whether the run's solution comes from here
        self._duals: Floats | None = None  # those of the best bound

    def allowance(self, cost: float) -> float:
        return self._share * self._run.goal.allowance(cost)

    @property
    def is_proved(self) -> bool:
        return self._run.gap <= self._run.target or self._proves(self.cost)

    @property
    def gives_result(self) -> bool:
        return self._is_the_runs or self._phase == "main"

    @property
    def may_stall(self) -> bool:
        return self._phase == "main" and self._run.may_stall

    def check(self, interior: Floats, duals: Floats) -> bool:
        """Offer the run a point's bound and solution. Return whether that is feasible."""
        run = self._run
        if not (np.isfinite(interior).all() and np.isfinite(duals).all()):
            return False

        def solution() -> tuple[Floats, bool]:
            x = without_spare_capacity(self._relaxed, run.monolithic.operating, interior)
            return x, self._is_feasible(x, duals)

        def lower_bound() -> float:
            return certificate.lower_bound(self._relaxed, interior, duals, self._price)

        each = map if self._team is None else self._team.each
        answers: list[Any] = [*each(lambda work: work(), [solution, lower_bound])]
        (x, feasible), bound = answers
        cost, before = self._program.objective(x), run.upper_bound
        if bound > self.bound:
            self.bound, self._duals = bound, duals
            if self._phase in ("main", "relaxed"):
                run.raise_bound(bound)
        may_bind = self._relaxed is not self._program and relative_gap(cost, self.bound) < 0.1
        if may_bind and not feasible and self._breaks_only_huge_limits(x):
            raise LimitBinds
        if feasible and not self.is_clean:
            if cost < self.cost:
                self.cost, self.solution = cost, x
            feasible = run.offer_monolithic(x)
            self._is_the_runs |= run.upper_bound < before or (feasible and self._phase == "main")
        self._give_prices()
        return feasible

    def take_cleaned(self, values: Floats) -> bool:
        """Put a solution on the optimal face in the place of the best, if it passes the checks."""
        operating = self._run.monolithic.operating
        return any(map(self._replace, without_traces(self._relaxed, operating, values)))

    def _replace(self, x: Floats) -> bool:
        run, cost = self._run, self._program.objective(x)
        # In an integer search, the run's gap may be what ends this solve.
        keeps_proof = self._proves(cost) or cost <= self.cost
        keeps_proof |= run.goal.gap_between(cost, run.lower_bound) <= run.goal.target(cost)
        if not (keeps_proof and self._is_feasible(x, self._duals)):
            return False
        if not run.offer_monolithic(x, replaces=True):
            return False
        self.cost, self.solution, self.is_clean, self._is_the_runs = cost, x, True, True
        self._give_prices()
        return True

    def _proves(self, cost: float) -> bool:
        return math.isfinite(cost) and cost - self.bound <= max(self.allowance(cost), 1e-9)

    def _is_feasible(self, x: Floats, duals: Floats | None) -> bool:
        """A violation within the tolerance must not make the cost lower than the optimum."""
        program, run = self._program, self._run
        if not certificate.is_feasible(program, x, run.feasibility_tolerance):
            return False
        cost = program.objective(x)
        saved = 0.0 if duals is None else certificate.saved_by_violations(program, x, duals)
        most = min(_MOST_SAVED * run.goal.size(cost), run.goal.allowance(cost))
        return max(saved, self.bound - cost) <= most

    def _breaks_only_huge_limits(self, x: Floats) -> bool:
        is_feasible = certificate.is_feasible
        return is_feasible(self._relaxed, x) and not is_feasible(self._program, x)

    def _give_prices(self) -> None:
        if self._run.wants_prices and self._is_the_runs:
            self._run.duals = self._duals
