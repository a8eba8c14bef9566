"""Follows the central path of a continuous block problem until its gap is closed."""

import math
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from gridbend.core.clock import Stop
from gridbend.core.run import Run
from gridbend.core.trace import relative_gap
from gridbend.ipm.certificate import (
    Certifier,
    with_bounds_priced,
    without_spare_capacity,
)
from gridbend.ipm.stepping import mend_rows, take_step
from gridbend.ipm.system import System
from gridbend.problem.blocks import BlockProblem

_PRECISION = 1e-7  # the most that a plan may breach a row, relative to the row's terms
_CHECK_EVERY = 10  # iterations, while the gap is wide: a check costs about as much as a step
_NOISE = 1e-12  # relative: below this, smaller errors are no gain
_PATIENCE = 25  # iterations, for the gap or the rows' errors to halve


class Path:
    """With `bounding`, the blocks relax the run's problem, so that their duals bound its cost."""

    def __init__(self, run: Run, blocks: BlockProblem, phase: str, bounding: bool) -> None:
        self.run, self.phase = run, phase
        self.system = System(blocks, run)
        self._certifier = Certifier(run.problem, blocks.master.price) if bounding else None
        self._relaxed = run.problem.program.relaxed()
        self._cost = math.inf  # of the best point that meets all rows, whole or not

    def converge(self, gap: float, deadline: float = math.inf) -> bool:
        """False where the steps stop gaining, as on an infeasible or unbounded problem."""
        # The blocks keep every core busy already.
        with threadpool_limits(1, "blas"), np.errstate(all="ignore"):
            try:
                return self._converge(gap, deadline)
            except Stop:
                self._check()
                raise

    def export(self) -> dict[str, Any]:
        return {str(at): part.point._asdict() for at, part in enumerate(self.system.parts)}

    def restore(self, saved: dict[str, Any]) -> None:
        for at, part in enumerate(self.system.parts):
            for name, values in part.point._asdict().items():
                values[:] = saved[str(at)][name]

    def _converge(self, gap: float, deadline: float) -> bool:
        run, system = self.run, self.system
        marks, idle, mended = np.full(2, math.inf), 0, False
        while run.clock.elapsed < deadline:
            run.check_limits()
            if idle > _PATIENCE or not system.factorise():
                return False
            spread = system.centre * system.pairs
            # The gap that can be proved is often half of the interior point's own.
            is_near = spread <= gap * abs(system.cost) * (2 if self._certifier else 1) + 1e-9
            hurried = run.is_late and math.isinf(self._cost)
            lacks_plan = hurried or (is_near and self._would_do(system.cost, gap))
            mended = lacks_plan and not mended and mend_rows(system)
            if not mended:
                take_step(system, gain=not hurried)
            is_due = is_near or run.is_late or (run.iterations + 1) % _CHECK_EVERY == 0
            self._record(exact=is_due and self._check())
            if run.gap <= run.target or (is_near and self._would_do(self._cost, gap)):
                return True
            errors = np.array([spread, system.row_error])
            halved = (errors < marks / 2) & (marks > _NOISE * np.abs([system.cost, system.unit]))
            marks, idle = np.where(halved, errors, marks), 0 if halved.any() else idle + 1
        return True

    def _would_do(self, cost: float, gap: float) -> bool:
        if self._certifier is None:
            return math.isfinite(cost)
        return relative_gap(cost, self.run.lower_bound) <= gap

    def _check(self) -> bool:
        """Offer the run the point's bound and plan. Returns whether the plan is feasible."""
        run, x = self.run, self.system.solution()
        duals = self.system.duals(run.problem.variable_bounds)
        if not (np.isfinite(x).all() and np.isfinite(duals).all()):
            return False
        if self._certifier is None:
            duals = with_bounds_priced(run.problem, x, duals)
        else:
            bound, duals = self._certifier.lower_bound(duals, x)
            run.raise_bound(bound)
        if not self._relaxed.violation(x).relative <= _PRECISION:
            return False
        x = without_spare_capacity(run.problem, x)
        self._cost = min(self._cost, self._relaxed.objective(x))
        feasible = run.offer(x)
        if run.solution is x and run.wants_prices:
            run.duals = duals
        return feasible

    def _record(self, exact: bool) -> None:
        run, system = self.run, self.system
        investment = float(system.problem.master.program.cost @ system.x)
        run.record(
            self.phase,
            estimate=system.cost,
            estimate_gap=relative_gap(system.cost, system.cost - system.centre * system.pairs),
            investment_cost=investment,
            operating_cost=system.cost - investment,
            exact=exact,
        )
