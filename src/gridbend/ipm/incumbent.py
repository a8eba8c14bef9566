"""The best solution and lower bound that the checks have proved for one continuous program."""

import math
from functools import cached_property

import numpy as np

from gridbend.core.trace import relative_gap
from gridbend.ipm import certificate
from gridbend.ipm.options import Options
from gridbend.ipm.progress import Progress
from gridbend.ipm.runtime import Runtime
from gridbend.ipm.solution import Certificate, Solution, Suspected
from gridbend.problem.cleaning import Capacities, without_spare_capacity, without_traces
from gridbend.problem.program import Floats, Mask, Program

_MOST_SAVED = 1e-7  # of the cost, by violations within the tolerance


class LimitBinds(Exception):
    """A limit that was taken for none is needed after all."""


class Incumbent:
    """`relaxed` is `program` without its huge limits."""

    def __init__(
        self,
        program: Program,
        relaxed: Program,
        operating: Mask,
        options: Options,
        progress: Progress,
        runtime: Runtime,
    ) -> None:
        self._relaxed = runtime.prepared(relaxed)
        self._program = self._relaxed if relaxed is program else runtime.prepared(program)
        self._operating, self._options, self._progress = operating, options, progress
        self.goal = progress.begin(program, options.gap)
        self.goal.note_program(program)
        self.cost, self.bound = math.inf, -math.inf
        self.solution: Floats | None = None
        self.is_clean = False
        self._duals: Floats | None = None  # those of the best bound

    def allowance(self, cost: float) -> float:
        return self._options.gap_share * self.goal.allowance(cost)

    @property
    def is_proved(self) -> bool:
        return self._satisfies_caller(self._progress.bounds[1]) or self._proves(self.cost)

    def check(self, interior: Floats, duals: Floats, price: float) -> bool:
        """Pass on a point's bound and solution. Return whether that is feasible."""
        if not (np.isfinite(interior).all() and np.isfinite(duals).all()):
            return False
        bound = certificate.lower_bound(self._relaxed, interior, duals, price)
        x = without_spare_capacity(self._relaxed, self._capacities, interior)
        feasible = self._is_feasible(x, duals)
        cost = self._program.objective(x)
        if bound > self.bound:
            self.bound, self._duals = bound, duals
            self._progress.bounded(bound, duals)
        may_bind = self._relaxed is not self._program and relative_gap(cost, self.bound) < 0.1
        if may_bind and not feasible and self._breaks_only_huge_limits(x):
            raise LimitBinds
        if feasible and not self.is_clean:
            if cost < self.cost:
                self.cost, self.solution = cost, x
            return self._progress.accepts(x, is_cleaned=False)
        return feasible

    def take_cleaned(self, values: Floats) -> bool:
        """Put a solution on the optimal face in the place of the best, if it passes the checks."""
        return any(map(self._replace, without_traces(self._relaxed, self._capacities, values)))

    def suspect_infeasible(self) -> None:
        """Raise that suspicion, unless something speaks against it."""
        progress = self._progress
        has_solution = not progress.is_restriction and math.isfinite(progress.bounds[1])
        is_ruled_out = has_solution or "infeasible" in self._options.ruled_out
        if math.isinf(self.cost) and not is_ruled_out:
            raise Suspected("infeasible")

    def without_bound(self) -> Exception:
        """Give what to raise where the cost seems to fall without limit."""
        return Suspected("unbounded") if self._relaxed is self._program else LimitBinds()

    def as_solution(self, last: Floats | None, has_stalled: bool) -> Solution:
        x = last if self.solution is None else self.solution
        found = Certificate(self.cost, self.bound, self._duals)
        if has_stalled:
            return Solution("stalled", x, found)
        return Solution("optimal" if self._proves(self.cost) else "unfinished", x, found)

    @cached_property
    def _capacities(self) -> Capacities:
        return self._relaxed.spill(Capacities(self._relaxed, self._operating))

    def _replace(self, x: Floats) -> bool:
        cost = self._program.objective(x)
        keeps_proof = self._proves(cost) or cost <= self.cost or self._satisfies_caller(cost)
        if not (keeps_proof and self._is_feasible(x, self._duals)):
            return False
        if not self._progress.accepts(x, is_cleaned=True):
            return False
        self.cost, self.solution, self.is_clean = cost, x, True
        return True

    def _proves(self, cost: float) -> bool:
        return math.isfinite(cost) and cost - self.bound <= max(self.allowance(cost), 1e-9)

    def _satisfies_caller(self, cost: float) -> bool:
        """In a search, the search's own gap may be what ends this solve."""
        return self.goal.gap_between(cost, self._progress.bounds[0]) <= self.goal.target(cost)

    def _is_feasible(self, x: Floats, duals: Floats | None) -> bool:
        """A violation within the tolerance must not make the cost lower than the optimum."""
        program, goal = self._program, self.goal
        if not certificate.is_feasible(program, x, self._options.feasibility_tolerance):
            return False
        cost = program.objective(x)
        saved = 0.0 if duals is None else certificate.saved_by_violations(program, x, duals)
        most = min(_MOST_SAVED * goal.size(cost), goal.allowance(cost))
        return max(saved, self.bound - cost) <= most

    def _breaks_only_huge_limits(self, x: Floats) -> bool:
        is_feasible = certificate.is_feasible
        return is_feasible(self._relaxed, x) and not is_feasible(self._program, x)
