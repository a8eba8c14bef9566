"""One node's problem: its own decisions at a given state, with cuts for what follows."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gridbend.backends import Backend
from gridbend.backends.solver import Verdict, bound_from_duals
from gridbend.benders.cuts import Cut
from gridbend.benders.master import MASTER_SEARCH
from gridbend.core.clock import Stop
from gridbend.problem.program import EPSILON, Floats, Ints, Program, from_rows, selection
from gridbend.problem.tree.states import NodeProgram

_INTERIOR_FROM = 200_000  # matrix entries
_ROUNDING = 1e-6  # a state this near to a feasible one, in its units, is taken for that one


@dataclass(frozen=True)
class Answer:
    """At an infeasible state, `x` is None and the rest is of the distance to feasibility."""

    x: Floats | None  # own columns, state, then each child's cost-to-go
    value: float
    bound: float  # at this state; at another, add `slopes` times the difference
    slopes: Floats


class NodeSolver:
    """The solver sees each variable in its unit. What enters or leaves is in the problem's."""

    def __init__(
        self, node: NodeProgram, children: int, cost_unit: float, price: float, backend: Backend
    ) -> None:
        """Costs-to-go are measured in `cost_unit`, and the objective in `price`."""
        self.node, self.backend, self.cost_unit, self.price = node, backend, cost_unit, price
        self.first_future = len(node.unit)
        self.state_columns = np.arange(len(node.columns), self.first_future, dtype=np.int32)
        self.unit = np.concatenate([node.unit, np.full(children, cost_unit)])
        program = node.program.with_columns(np.ones(children), lower=-np.inf)
        self._program = program.in_units(self.unit, price)
        self._bounds = program.lower, program.upper
        self._own_rows = len(program.row_lower)
        self._waiting: list[tuple[Ints, Floats, float]] = []
        self._answers: dict[tuple[float | None, bytes], Answer] = {}  # under the present cuts
        self._lp = backend.load(
            self._program.relaxed(),
            algorithm="parallel interior" if program.matrix.nnz >= _INTERIOR_FROM else "simplex",
            crossover="choose",
        )
        self.cut_count = 0

    @property
    def scaled(self) -> Program:
        """The program with all cuts, and the state free within its range."""
        if self._waiting:
            columns, values, lower = zip(*self._waiting, strict=True)
            rows = from_rows(columns, values, len(self.unit))
            self._program = self._program.with_rows(
                rows, np.array(lower), np.full(len(lower), np.inf)
            )
            self._waiting = []
        return self._program

    def add_cut(self, cost: int | None, columns: Ints, slopes: Floats, intercept: float) -> None:
        """Require the variable `cost`, or else zero, to be `intercept + slopes @ x` or more."""
        cut = Cut(np.array([] if cost is None else [cost], int), columns, slopes, intercept)
        cut = cut.cleaned(self.unit, *self._bounds, self.cost_unit)
        scale, columns = 1.0 if cost is None else self.cost_unit, cut.columns
        values, lower = -cut.slopes * self.unit[columns] / scale, cut.intercept / scale
        if cost is not None:
            columns, values = np.append(columns, cost), np.append(values, self.unit[cost] / scale)
        self._add_row(columns, values, float(lower))

    def export_cuts(self) -> dict[str, Any]:
        program = self.scaled
        return {
            "matrix": program.matrix[self._own_rows :],
            "lower": program.row_lower[self._own_rows :],
        }

    def import_cuts(self, saved: dict[str, Any]) -> None:
        matrix = saved["matrix"]
        for row, lower in enumerate(saved["lower"]):
            span = slice(*matrix.indptr[row : row + 2])
            self._add_row(matrix.indices[span], matrix.data[span], lower)

    def solve(self, state: Floats, integer: bool, gap: float) -> Answer:
        key = gap if integer else None, state.tobytes()
        if key not in self._answers:
            self._answers[key] = (
                self._solve_integer(state, gap) if integer else self._solve_relaxed(state)
            )
        return self._answers[key]

    def search(self, program: Program, gap: float) -> Answer | None:
        """Solve a variant of `scaled` with its integers. None where it has no optimum."""
        solver = self.backend.load(program, **MASTER_SEARCH | {"gap": gap, "absolute_gap": 1e-9})
        if solver.solve() != "optimal":
            return None
        value = solver.objective()
        bound = solver.proved_bound(program)
        x = np.clip(solver.primal(), program.lower, program.upper) * self.unit
        return Answer(x, value * self.price, bound * self.price, np.empty(0))

    def _add_row(self, columns: Ints, values: Floats, lower: float) -> None:
        self._lp.add_rows(from_rows([columns], [values], len(self.unit)), np.array([lower]))
        self._waiting.append((columns, values, lower))
        self._answers = {}
        self.cut_count += 1

    def _at(self, state: Floats) -> Program:
        program, columns = self.scaled, self.state_columns
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[columns] = upper[columns] = state / self.unit[columns]
        return replace(program, lower=lower, upper=upper)

    def _solve_relaxed(self, state: Floats) -> Answer:
        program, columns = self._at(state), self.state_columns
        verdict = self._run(program)
        if verdict == "infeasible":
            distance, nearest = self._nearest_feasible(state)
            if distance.value > _ROUNDING:
                return distance
            program = self._at(nearest)
            verdict = self._run(program)
            if verdict == "infeasible":  # that state is itself feasible to a tolerance only
                verdict = self._run(program, leeway=_ROUNDING)
        if verdict != "optimal":
            raise Stop("stalled", f"a node's problem could not be solved: it is {verdict}")
        x, duals = self._lp.primal(), self._lp.duals()
        slopes = (program.cost - duals @ program.matrix)[columns] * self.price / self.unit[columns]
        noise = EPSILON * (np.abs(duals) @ program.magnitudes)[columns]
        if noise.max(initial=0) > 1e-5 + 1e-9 * np.abs(program.cost).max():
            raise Stop("stalled", "a node's duals are too large for its cut to be trusted")
        bound = bound_from_duals(program, x, duals) * self.price
        bound += slopes @ (state - program.lower[columns] * self.unit[columns])
        x = np.clip(x, program.lower, program.upper)
        return Answer(x * self.unit, program.objective(x) * self.price, bound, slopes)

    def _run(self, program: Program, leeway: float = 0.0) -> Verdict:
        columns = self.state_columns
        fixed = program.lower[columns]
        self._lp.set_bounds(columns, fixed - leeway, fixed + leeway)
        verdict = self._lp.solve_warm()
        return "infeasible" if verdict == "infeasible or unbounded" else verdict

    def _solve_integer(self, state: Floats, gap: float) -> Answer:
        relaxed, integer = self.solve(state, False, gap), self._program.integer
        if relaxed.x is None:
            return relaxed
        found, x = relaxed, relaxed.x
        if np.abs(x - np.round(x))[integer].max(initial=0) > 1e-9:
            program = self._at(x[self.state_columns])
            if (searched := self.search(program, gap)) is None or searched.x is None:
                raise Stop("stalled", "the decisions before a node leave it no integer solution")
            found, x = searched, searched.x
            if np.abs(x - np.round(x))[integer].max() > 1e-9:  # the rest may lean on the tolerance
                mended = self.search(program.with_integers_at(x), gap)
                x = x if mended is None or mended.x is None else mended.x
        return replace(found, x=np.where(integer, np.round(x), x))

    def _nearest_feasible(self, state: Floats) -> tuple[Answer, Floats]:
        program, columns = self.scaled.relaxed(), self.state_columns
        count, width, unit = len(columns), len(self.unit), self.unit[self.state_columns]
        program = replace(program, cost=np.zeros(width)).with_columns(np.ones(2 * count))
        up, down = (
            selection(width + k * count + np.arange(count), width + 2 * count) for k in (0, 1)
        )
        ties = selection(columns, width + 2 * count) + up - down
        tied = program.with_rows(ties, state / unit, state / unit)
        solver = self.backend.load(tied)
        if (verdict := solver.solve()) != "optimal":
            raise (
                Stop("stalled", "a node's solve failed")
                if verdict == "failed"
                else Stop("infeasible")
            )
        value, slopes = solver.objective(), solver.duals()[len(program.row_lower) :]
        return Answer(None, value, solver.proved_bound(tied), slopes / unit), solver.primal()[
            columns
        ] * unit
