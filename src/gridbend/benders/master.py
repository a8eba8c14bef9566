"""The master problem: planning columns and one cost-to-go per cell, under the cuts.

HiGHS sees columns in their typical unit and costs in thousandths of a typical cost. Everything
that leaves this module is in the problem's own units, except `Master.scaled`.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from gridbend.backends.highs import Highs, Verdict
from gridbend.benders.cuts import Cut, CutPool, floor_cuts
from gridbend.core.clock import Clock, Stop
from gridbend.problem.blocks import MasterProblem
from gridbend.problem.program import Floats, Program

_FIRST_BOX, _LAST_BOX = 1e2, 1e10  # in units of each column
MASTER_SEARCH = {
    # HiGHS 1.16's integer presolve can cut off a master's optimum, which gives a false bound.
    "presolve": "off",
    # A master is solved many times, so costly heuristics do not pay.
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
}


@dataclass(frozen=True)
class Proposal:
    point: Floats
    costs_to_go: Floats  # as the solver sees them
    value: float  # of the point, under the cuts
    bound: float
    boxed: bool  # the bound then holds within the box only


class Master:
    def __init__(self, master_problem: MasterProblem, clock: Clock) -> None:
        self.problem, self.clock = master_problem, clock
        self.unit, self.cost_unit = master_problem.unit, master_problem.cost_unit / 1024
        self.width = len(self.unit)
        self.pool = CutPool(self.width, master_problem.cell_count)
        self.box = _FIRST_BOX
        scaled = master_problem.program.in_units(self.unit, self.cost_unit)
        self._base = scaled.with_columns(np.ones(master_problem.cell_count), lower=-np.inf)
        self._lp = Highs(self._base.relaxed(), clock, solver="simplex")

    def add_floors(self) -> None:
        self.add(floor_cuts(self.problem))

    def add(self, cuts: list[Cut]) -> None:
        first = len(self.pool)
        self.pool.add([self._without_tiny_slopes(cut) for cut in cuts])
        matrix, lower = self._cut_rows(slice(first, None))
        self._lp.core.addRows(
            len(lower),
            lower,
            np.full(len(lower), np.inf),
            matrix.nnz,
            matrix.indptr.astype(np.int32),
            matrix.indices.astype(np.int32),
            matrix.data,
        )

    def scaled(self, margins: Floats | float = 0.0) -> Program:
        """The master as the solver sees it: the planning rows, then a row per cut."""
        matrix, lower = self._cut_rows(slice(None))
        return self._base.with_rows(matrix, lower + margins, np.full(len(lower), np.inf))

    def boxed(self, program: Program) -> Program:
        """Finite bounds for the planning columns of a scaled program."""
        lower, upper = program.lower.copy(), program.upper.copy()
        low, high = lower[: self.width], upper[: self.width]
        low[:] = np.where(np.isfinite(low), low, np.minimum(high, 0) - self.box)
        high[:] = np.where(np.isfinite(high), high, np.maximum(low, 0) + self.box)
        uncut = np.setdiff1d(np.arange(self.problem.cell_count), self.pool.cells.indices)
        lower[self.width + uncut] = 0
        return replace(program, lower=lower, upper=upper)

    def widen_box(self) -> None:
        if self.box >= _LAST_BOX:
            raise Stop("unbounded")
        self.box *= 100

    def solve_relaxed(self) -> Proposal:
        if (verdict := self._lp.solve_warm()) != "optimal":
            return self.solve_in_box(verdict, self.scaled().relaxed(), 0.0)
        return self.proposal(self._lp)

    def solve_with_integers_at(self, point: Floats) -> Proposal | None:
        """It proves no bound. None where these integers allow no point."""
        with self._integers_at(point) as solved:
            return replace(self.proposal(self._lp), bound=-np.inf) if solved else None

    def multipliers(self, point: Floats) -> tuple[Floats, Floats] | None:
        """Duals of the planning rows and of the cuts, with any integers fixed as in `point`."""
        with self._integers_at(point) as solved:
            if not solved:
                return None
            rows, cuts = np.split(self._lp.duals() * self.cost_unit, [len(self.problem.rows)])
        return rows, cuts / np.where(self.pool.is_feasibility, 1.0, self.cost_unit)

    def as_solver_sees(self, point: Floats, proposal: Proposal) -> Floats:
        """A point as scaled columns. The proposal's costs-to-go stand in for its own."""
        return np.concatenate([point / self.unit, proposal.costs_to_go])

    def point(self, scaled: Floats, integer: bool) -> Floats:
        """A solver's values as a point: in bounds, and whole where it must be."""
        program = self.problem.program
        x = np.clip(scaled[: self.width] * self.unit, program.lower, program.upper)
        return np.where(program.integer & integer, np.round(x), x)

    def solve_in_box(self, verdict: Verdict, program: Program, gap: float) -> Proposal:
        """For a scaled program whose own solve ended with this verdict, and no optimum."""
        if verdict == "infeasible":
            raise Stop("infeasible")
        while True:
            highs = Highs(self.boxed(program), self.clock, mip_rel_gap=gap, **MASTER_SEARCH)
            verdict = highs.solve()
            if verdict == "optimal":
                return self.proposal(highs, bool(program.integer.any()), boxed=True)
            if verdict != "infeasible":
                raise Stop("stalled", "the master problem could not be solved")
            self.widen_box()

    def proposal(self, highs: Highs, integer: bool = False, boxed: bool = False) -> Proposal:
        scaled, value = highs.primal(), highs.core.getObjectiveValue()
        # A search that stops within its gap has proved its dual bound, not its objective.
        bound = highs.dual_bound() if integer else value
        return Proposal(
            point=self.point(scaled, integer),
            costs_to_go=scaled[self.width :],
            value=value * self.cost_unit,
            bound=bound * self.cost_unit,
            boxed=boxed,
        )

    @contextmanager
    def _integers_at(self, point: Floats) -> Iterator[bool]:
        """Solve the live LP with the integers fixed, and free them afterwards."""
        base, core = self._base, self._lp.core
        columns = np.flatnonzero(base.integer).astype(np.int32)
        whole = np.round(point[columns])
        core.changeColsBounds(len(columns), columns, whole, whole)
        try:
            yield self._lp.solve() == "optimal"
        finally:
            core.changeColsBounds(len(columns), columns, base.lower[columns], base.upper[columns])

    def _cut_rows(self, which: slice) -> tuple[sparse.csr_array, Floats]:
        pool = self.pool
        # Feasibility cuts keep their own units, so that HiGHS's tolerance is that of the blocks.
        factor = np.where(pool.is_feasibility[which], 1.0, 1 / self.cost_unit)
        slopes = sparse.diags_array(-factor) @ pool.slopes[which] @ sparse.diags_array(self.unit)
        matrix = sparse.hstack([slopes, pool.cells[which]], format="csr")
        return matrix, pool.intercepts[which] * factor

    def _without_tiny_slopes(self, cut: Cut) -> Cut:
        """Drop a tiny slope where a bound of its column can stand in for it."""
        program, columns = self.problem.program, cut.columns
        size = np.abs(cut.slopes) * self.unit[columns] / (self.cost_unit if len(cut.cells) else 1)
        bound = np.where(cut.slopes > 0, program.lower[columns], program.upper[columns])
        replaced = (size < 1e-9) & np.isfinite(bound)
        kept = ~replaced & (size > 1e-12)  # what is left below that is rounding noise
        intercept = float(cut.intercept + cut.slopes[replaced] @ bound[replaced])
        return replace(cut, columns=columns[kept], slopes=cut.slopes[kept], intercept=intercept)
