"""The master problem: planning variables and cost-to-go variables, under the cuts.

The solver sees variables in their typical unit and costs in thousandths of a typical cost. All
that leaves this module is in the problem's own units, except `Master.scaled`.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np
from scipy import sparse

from gridbend._util.matrices import diagonal, hstack
from gridbend.backends import Backend
from gridbend.backends.solver import Solver, Tuning, Verdict
from gridbend.benders.cuts import Cut, CutPool, lower_bound_cuts
from gridbend.benders.node_limit import search_within_limit
from gridbend.core.clock import Stop
from gridbend.problem.blocks import MasterProblem
from gridbend.problem.program import Floats, Program

_FIRST_BOX, _LAST_BOX = 1e2, 1e10  # in units of each column
_NEARLY_INTEGER, _NODES_NEARBY = 0.02, 50
MASTER_SEARCH: Tuning = {
    "presolve": False,  # that of HiGHS 1.16 can cut off a master's optimum: a false bound
    "heuristics": False,  # a master is solved too often for costly ones to pay
}


@dataclass(frozen=True)
class Proposal:
    point: Floats
    costs_to_go: Floats  # as the solver sees them
    value: float  # of the point, under the cuts
    bound: float
    boxed: bool  # the bound then holds within the box only


class Master:
    def __init__(self, master_problem: MasterProblem, backend: Backend) -> None:
        self.problem, self.backend, self.clock = master_problem, backend, backend.clock
        self.unit, self.cost_unit = master_problem.unit, master_problem.cost_unit / 1024
        self.width = len(self.unit)
        self.pool = CutPool(self.width, master_problem.cost_to_go_count)
        self.box = _FIRST_BOX
        scaled = master_problem.program.in_units(self.unit, self.cost_unit)
        self._base = scaled.with_columns(np.ones(master_problem.cost_to_go_count), lower=-np.inf)
        self._lp = backend.load(self._base.relaxed(), algorithm="simplex")

    def add_lower_bounds(self) -> None:
        self.add(lower_bound_cuts(self.problem))

    def add(self, cuts: list[Cut]) -> None:
        first, program = len(self.pool), self.problem.program
        scales = self.unit, program.lower, program.upper, self.cost_unit
        self.pool.add([cut.cleaned(*scales) for cut in cuts])
        self._lp.add_rows(*self._cut_rows(slice(first, None)))

    def scaled(self, margins: Floats | float = 0.0) -> Program:
        """Give the master as the solver sees it: its own rows, then a row per cut."""
        matrix, lower = self._cut_rows(slice(None))
        return self._base.with_rows(matrix, lower + margins, np.full(len(lower), np.inf))

    def boxed(self, program: Program) -> Program:
        """Give the planning variables of a scaled program finite bounds."""
        lower, upper = program.lower.copy(), program.upper.copy()
        low, high = lower[: self.width], upper[: self.width]
        low[:] = np.where(np.isfinite(low), low, np.minimum(high, 0) - self.box)
        high[:] = np.where(np.isfinite(high), high, np.maximum(low, 0) + self.box)
        uncut = np.setdiff1d(
            np.arange(self.problem.cost_to_go_count), self.pool.costs_to_go.indices
        )
        lower[self.width + uncut] = 0
        return replace(program, lower=lower, upper=upper)

    def widen_box(self) -> None:
        if self.box >= _LAST_BOX:
            raise Stop("unbounded")
        self.box *= 100

    def solve_relaxed(self) -> Proposal:
        if (verdict := self._lp.solve_warm()) != "optimal":
            return self.solve_in_box(verdict, self.scaled().relaxed(), 0.0)
        bound = self._lp.proved_bound(self.scaled()) * self.cost_unit
        return replace(self.proposal(self._lp), bound=bound)

    def solve_integer(self, gap: float, on_bound: Callable[[float], None]) -> Proposal:
        """Search over the integers. `on_bound` gets what a search that is cut short has proved."""
        program = self.scaled()
        search = self._search(program, gap)
        try:
            verdict = search_within_limit(search)
        except Stop:
            on_bound(search.dual_bound() * self.cost_unit)
            raise
        if verdict != "optimal":
            return self.solve_in_box(verdict, program, gap)
        found = self.proposal(search, integer=True)
        # Rounding can leave the continuous variables a little outside their constraints.
        return replace(self.solve_with_integers_at(found.point) or found, bound=found.bound)

    def solve_near(self, centre: Floats, reach: int, gap: float) -> Proposal | None:
        """Find the best point whose integers round those of `centre`, give or take `reach`.

        It proves no bound. None where there is no such point, or where every point is one.
        """
        program = self.scaled()
        at = np.flatnonzero(program.integer)
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[at] = np.maximum(lower[at], np.floor(centre[at] + _NEARLY_INTEGER) - reach)
        upper[at] = np.minimum(upper[at], np.ceil(centre[at] - _NEARLY_INTEGER) + reach)
        if np.array_equal(lower, program.lower) and np.array_equal(upper, program.upper):
            return None
        search = self._search(
            replace(program, lower=lower, upper=upper), gap, node_limit=_NODES_NEARBY
        )
        search.run()
        if not search.has_solution():
            return None
        return self.solve_with_integers_at(self.point(search.primal(), integer=True))

    def solve_with_integers_at(self, point: Floats) -> Proposal | None:
        """Solve with the integers fixed, for no bound. None where they allow no point."""
        with self._integers_at(point) as solved:
            return replace(self.proposal(self._lp), bound=-np.inf) if solved else None

    def multipliers(self, point: Floats) -> tuple[Floats, Floats] | None:
        """Find the duals of the master's rows and cuts, with any integers fixed as in `point`."""
        with self._integers_at(point) as solved:
            if not solved:
                return None
            rows, cuts = np.split(self._lp.duals() * self.cost_unit, [len(self.problem.rows)])
        return rows, cuts / np.where(self.pool.is_feasibility, 1.0, self.cost_unit)

    def as_solver_sees(self, point: Floats, proposal: Proposal) -> Floats:
        """Scale a point. The proposal's costs-to-go stand in for its own."""
        return np.concatenate([point / self.unit, proposal.costs_to_go])

    def point(self, scaled: Floats, integer: bool) -> Floats:
        """Turn a solver's values into a point: in bounds, and integer where it must be."""
        program = self.problem.program
        x = np.clip(scaled[: self.width] * self.unit, program.lower, program.upper)
        return np.where(program.integer & integer, np.round(x), x)

    def solve_in_box(self, verdict: Verdict, program: Program, gap: float) -> Proposal:
        """Solve a scaled program within the box, after its own solve gave this verdict."""
        if verdict == "infeasible":
            raise Stop("infeasible")
        while True:
            solver = self._search(self.boxed(program), gap)
            verdict = solver.solve()
            if verdict == "optimal":
                return self.proposal(solver, bool(program.integer.any()), boxed=True)
            if verdict != "infeasible":
                raise Stop("stalled", "the master problem could not be solved")
            self.widen_box()

    def proposal(self, solver: Solver, integer: bool = False, boxed: bool = False) -> Proposal:
        scaled, value = solver.primal(), solver.objective()
        # A search that stops within its gap has proved its dual bound, not its objective.
        bound = solver.dual_bound() if integer else value
        return Proposal(
            point=self.point(scaled, integer),
            costs_to_go=scaled[self.width :],
            value=value * self.cost_unit,
            bound=bound * self.cost_unit,
            boxed=boxed,
        )

    def _search(self, program: Program, target: float, **tuning: Unpack[Tuning]) -> Solver:
        return self.backend.load(program, **MASTER_SEARCH | tuning | {"gap": target})

    @contextmanager
    def _integers_at(self, point: Floats) -> Iterator[bool]:
        """Solve the live LP with the integers fixed, and free them afterwards."""
        base, columns = self._base, np.flatnonzero(self._base.integer)
        rounded = np.round(point[columns])
        self._lp.set_bounds(columns, rounded, rounded)
        try:
            yield self._lp.solve() == "optimal"
        finally:
            self._lp.set_bounds(columns, base.lower[columns], base.upper[columns])

    def _cut_rows(self, which: slice) -> tuple[sparse.csr_array, Floats]:
        pool = self.pool
        # Feasibility cuts keep their own units, so that their tolerance is that of the blocks.
        factor = np.where(pool.is_feasibility[which], 1.0, 1 / self.cost_unit)
        slopes = diagonal(-factor) @ pool.slopes[which] @ diagonal(self.unit)
        matrix = hstack([slopes, pool.costs_to_go[which]])
        return matrix, pool.intercepts[which] * factor
