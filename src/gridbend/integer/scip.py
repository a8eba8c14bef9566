"""The master problem in SCIP, with a constraint handler that stands for all Benders cuts."""

import math
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, SCIP_RESULT, Conshdlr, ExprCons, Model, quicksum

from gridbend.benders.cuts import Cut
from gridbend.core.clock import Stop
from gridbend.core.run import Run
from gridbend.integer.ledger import Ledger
from gridbend.problem.program import Floats

_SETTINGS: dict[str, bool | float | str] = {
    # These reason from the rows that SCIP can see, and lazy cuts are not among them.
    "misc/allowstrongdualreds": False,
    "misc/usesymmetry": 0,
    "presolving/maxrounds": 0,
    "presolving/maxrestarts": 0,
    "estimation/restarts/restartpolicy": "n",
    "constraints/components/propfreq": -1,
    "misc/catchctrlc": False,
}
_LAST = -9_000_000  # a priority after integrality and all linear rows


class Callbacks(Protocol):
    """Each returns a SCIP result."""

    def separate(self) -> int: ...
    def enforce(self) -> int: ...
    def divide(self) -> int: ...


class Scip:
    """Columns and costs are scaled as in `Master`. All arguments are in the problem's units."""

    def __init__(self, ledger: Ledger, bound: float, seed: int) -> None:
        self.model = model = Model()
        model.hideOutput()
        # Working on a few of the cuts, SCIP's own heuristics and cuts cost more than they gain.
        model.setHeuristics(SCIP_PARAMSETTING.OFF)
        model.setSeparating(SCIP_PARAMSETTING.OFF)
        model.setParams(_SETTINGS | {"randomization/randomseedshift": seed % 2**31})
        self._ledger, self.cost_unit = ledger, ledger.cost_unit
        master_problem, program = ledger.blocks.master, ledger.plans.program
        self._unit, self._untied = master_problem.unit, ledger.plans.untied
        self._offset = float(
            master_problem.program.cost[ledger.plans.ties.column] @ ledger.plans.ties.offset
        )
        self.error: BaseException | None = None

        self._columns = {
            column: model.addVar(
                vtype="I" if program.integer[column] else "C",
                lb=_finite(program.lower[column] / self._unit[column]),
                ub=_finite(program.upper[column] / self._unit[column]),
                obj=program.cost[column] * self._unit[column] / self.cost_unit,
            )
            for column in self._untied.tolist()
        }
        self._costs = [model.addVar(lb=None, obj=1.0) for _ in range(master_problem.cell_count)]
        self.variables = [*self._columns.values(), *self._costs]
        matrix = program.matrix
        for row, limits in enumerate(zip(program.row_lower, program.row_upper, strict=True)):
            entries = slice(*matrix.indptr[row : row + 2])
            self._add_constraint(
                self._terms(matrix.indices[entries], matrix.data[entries]), *limits
            )
        for cut in ledger.floors:
            self._add_constraint(*self._cut_row(cut), math.inf)
        # This row keeps the LP bounded before it has its cuts, and is too low to bind after.
        low = self._scaled(bound)
        objective = [(variable, variable.getObj()) for variable in self.variables]
        self._add_constraint(objective, low - abs(low) - 1, math.inf)

    def solve(self, callbacks: Callbacks) -> bool:
        """Returns whether the tree is exhausted. An error in a callback is raised here."""
        handler = _Handler(self, callbacks, self._ledger.run)
        self.model.includeConshdlr(
            handler, "benders_cuts", "", 1, _LAST, _LAST, sepafreq=1, needscons=False
        )
        clock = self._ledger.run.clock
        self.model.setParam("limits/time", min(clock.remaining, 1e20))
        try:
            self.model.optimizeNogil()
        except Exception as error:  # PySCIPOpt raises nothing more specific
            self.error = self.error or Stop("stalled", f"SCIP failed on the master ({error})")
        if self.error is not None:
            raise self.error
        return bool(self.model.getStatus() == "infeasible")

    def values(self) -> tuple[Floats, Floats]:
        """The planning columns and the costs-to-go in the node's LP."""
        values = np.array([variable.getLPSol() for variable in self.variables])
        x = np.zeros(len(self._unit))
        x[self._untied] = values[: len(self._untied)]
        return x * self._unit, values[len(self._untied) :] * self.cost_unit

    def cost(self, scaled: float) -> float:
        if self.model.isInfinity(abs(scaled)):
            return math.copysign(math.inf, scaled)
        return scaled * self.cost_unit + self._offset

    def prune_from(self, cost: float) -> None:
        self.model.setObjlimit(self._scaled(cost))

    def add_cut(self, cut: Cut) -> bool:
        """Put a cut in the node's LP. Returns whether that alone makes the node infeasible."""
        terms, lower = self._cut_row(cut)
        model = self.model
        row = model.createEmptyRowUnspec(lhs=lower, local=False)
        model.cacheRowExtensions(row)
        for variable, value in terms:
            model.addVarToRow(row, variable, value)
        model.flushRowExtensions(row)
        infeasible = model.addCut(row, forcecut=True)
        model.releaseRow(row)
        return bool(infeasible)

    def _scaled(self, cost: float) -> float:
        return (cost - self._offset) / self.cost_unit

    def _cut_row(self, cut: Cut) -> tuple[list[tuple[Any, float]], float]:
        # Feasibility cuts keep their own units, so that SCIP's tolerance is that of the blocks.
        factor = 1 / self.cost_unit if len(cut.cells) else 1.0
        terms = self._terms(cut.columns, -factor * cut.slopes)
        return terms + [(self._costs[cell], 1.0) for cell in cut.cells], factor * cut.intercept

    def _terms(self, columns: Any, values: Floats) -> list[tuple[Any, float]]:
        scaled = (values * self._unit[columns]).tolist()
        return [*zip(map(self._columns.get, columns.tolist()), scaled, strict=True)]

    def _add_constraint(self, terms: list[tuple[Any, float]], lower: float, upper: float) -> None:
        total = quicksum(value * variable for variable, value in terms)
        self.model.addCons(ExprCons(total, lhs=_finite(lower), rhs=_finite(upper)))


class _Handler(Conshdlr):
    def __init__(self, scip: Scip, callbacks: Callbacks, run: Run) -> None:
        self._scip, self._callbacks, self._run = scip, callbacks, run
        self._returned = run.clock.elapsed  # when SCIP last got control

    def conssepalp(self, *_: Any) -> dict[str, int]:
        return self._guarded(self._callbacks.separate)

    def consenfolp(self, *_: Any) -> dict[str, int]:
        return self._guarded(self._callbacks.enforce)

    def consenfops(self, *_: Any) -> dict[str, int]:
        return self._guarded(self._callbacks.divide)

    def conscheck(self, *_: Any) -> dict[str, int]:
        return {"result": SCIP_RESULT.INFEASIBLE}

    def conslock(self, _: Any, kind: int, positive: int, negative: int) -> None:
        """A later cut may read any column with either sign."""
        locks = positive + negative
        for variable in self._scip.variables:
            self.model.addVarLocksType(self.model.getTransformedVar(variable), kind, locks, locks)

    def _guarded(self, callback: Callable[[], int]) -> dict[str, int]:
        """An exception cannot pass through SCIP. After one, nothing that SCIP says is read."""
        if self._scip.error is None:
            self._run.times["master"] += self._run.clock.elapsed - self._returned
            try:
                return {"result": callback()}
            except BaseException as error:
                self._scip.error = error
            finally:
                self._returned = self._run.clock.elapsed
        self.model.interruptSolve()
        return {"result": SCIP_RESULT.CUTOFF}


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
