"""Integer investments: rounding, then branch and bound, with a whole solve for each node.

A few large units, such as lines, often make most of the gap, and the search learns which.
"""

import math
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gridbend.backends import Backend
from gridbend.core.clock import Stop
from gridbend.core.run import Run
from gridbend.integer.fixing import implied_limits, with_whole_limits, within_room
from gridbend.integer.rounding import investments_of, rounded, unit_costs
from gridbend.ipm.solution import Solution
from gridbend.problem.guess import Guess
from gridbend.problem.model import Problem
from gridbend.problem.program import Floats, Program

_RELAXED_SHARE = 0.45  # of a time limit, which leaves time for one integer solution
_NODE_GAP = 1 / 8  # of the run's
_ROUNDINGS = 3  # of a node, each with what the last has taught
_CAUTION = 20.0  # times as much counts building less, after a plan that was not feasible
_CANDIDATES = 3  # that are tried for one branching
_GAIN = 0.25  # of what is left to close, which a branching or a stretch of them must close
_INTEGRAL = (1e-3, 1e-7)  # the second is for where the first leaves a gap
_BOUNDED = ("unbounded",)  # is ruled out for any restriction of the relaxation


class Node(NamedTuple):
    bound: float
    limits: Floats  # the lower and upper ones, of the linking variables
    values: Floats  # likewise; NaN where the solve gave none


class Search:
    """Branch and bound after Dakin (1965), with the lowest bound first."""

    layout = "interior point search 1"

    def __init__(
        self,
        run: Run[Any],
        solve: Callable[..., Solution],
        is_proved_infeasible: Callable[[Problem], bool],
    ) -> None:
        """`solve` takes a program, its phase, its share of the gap, `deadline` and `ruled_out`."""
        self._run, self._relaxed = run, run.monolithic.program.relaxed()
        self._solve, self._is_proved_infeasible = solve, is_proved_infeasible
        self._linking = np.flatnonzero(~run.monolithic.operating)
        self._investments = investments_of(run.monolithic)
        self._tried = set[bytes]()
        self._guess: Guess | None = None  # the root's solution, from which the other solves start
        self._nodes: list[Node] = []  # they hold every solution that is better than the run's
        # What a unit up and a unit down cost: with all other integers held, and with them free.
        self._slopes = np.tile(unit_costs(self._investments), (2, 1))
        self._gains = self._slopes.copy()
        self._is_measured = np.zeros(len(self._linking), bool)  # by a branching

    def export(self) -> dict[str, Any]:
        saved = {
            field: np.array([getattr(n, field) for n in self._nodes]) for field in Node._fields
        }
        return {
            "open": saved,
            "slopes": self._slopes,
            "gains": self._gains,
            "measured": self._is_measured,
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self._nodes = [*map(Node, *(saved["open"][field] for field in Node._fields))]
        self._slopes, self._gains = np.array(saved["slopes"]), np.array(saved["gains"])
        self._is_measured = np.array(saved["measured"])

    def relax(self, ruled_out: Collection[str]) -> Solution | None:
        """Solve and round the root, unless a checkpoint has the search. Return a failed solve."""
        run, investments = self._run, self._investments
        if run.saved_state.get("layout") == self.layout:
            run.keep(self)
            return None
        limits = np.array([investments.lower, investments.upper])
        # A second try follows a suspicion that the plain relaxation has not borne out.
        if not ruled_out and (whole := self._whole(limits, limits)) is not None:
            limits = whole
        program, deadline = self._within(limits), _RELAXED_SHARE * run.clock.limit
        found = self._solve(program, "relaxed", _NODE_GAP, deadline=deadline, ruled_out=ruled_out)
        if found.x is None or found.status == "stalled":
            return found
        self._nodes = [root := Node(run.lower_bound, limits, found.x[self._linking])]
        if found.status == "optimal":  # else its point is worth more to a resumed run
            run.drop_state()
            run.keep(self)
        if found.certificate.duals is not None:
            self._guess = Guess(found.x, found.certificate.duals)
        self._round(root)
        self._nodes = self._narrowed(root, program, found)
        return None

    def branch(self, patience: float) -> None:
        """Go on until the gap is closed, or `patience` branchings have closed little of it."""
        run, left = self._run, list[float]()
        while self._is_open():
            left.append(run.gap - run.target)
            if len(left) > patience:
                before = left[-1 - max(int(patience), len(left) // 2)]
                if not left[-1] < (1 - _GAIN) * before:
                    return
            if (children := self._split(self._nodes[0])) is None:
                return
            nodes = [node for node in self._nodes[1:] + children if node.bound < run.upper_bound]
            self._nodes = sorted(nodes, key=lambda node: node.bound)
            is_open = self._is_open()
            run.record("branched", counts=False, note=f"{len(self._nodes):,} open")
            if is_open:
                self._round(self._nodes[0])

    def hull(self) -> Program:
        """Give the program within the limits that the open nodes and the best solution span."""
        program, x = self._run.monolithic.program, self._run.solution
        if x is None or self._run.monolithic is not self._run.problem:
            return program
        spanned = np.vstack([np.round(x[self._linking]), *(node.limits for node in self._nodes)])
        limits = np.array([spanned.min(axis=0), spanned.max(axis=0)])
        return replace(self._within(limits), integer=program.integer)

    def _is_open(self) -> bool:
        run = self._run
        if not self._nodes and run.solution is None:
            raise Stop("infeasible")
        run.raise_bound(min([run.upper_bound, *(node.bound for node in self._nodes[:1])]))
        return run.gap > run.target

    def _split(self, node: Node) -> list[Node] | None:
        """Try the most promising variables, until one gains enough or none promises more."""
        run, values = self._run, np.clip(node.values, *node.limits)
        distances = np.array([np.ceil(values) - values, values - np.floor(values)])
        candidates = (self._investments.integer & (distances.min(axis=0) > d) for d in _INTEGRAL)
        if (is_fractional := next((found for found in candidates if found.any()), None)) is None:
            return None
        promise = np.where(is_fractional, (self._gains * distances).min(axis=0), -np.inf)
        needed = run.upper_bound - run.goal.allowance(run.upper_bound) - node.bound
        best, most = list[Node](), -math.inf
        for column in np.argsort(-promise, kind="stable")[:_CANDIDATES].tolist():
            if promise[column] <= most:
                break
            was_measured = self._is_measured[column]
            children = [self._child(node, column, side, values[column]) for side in (0, 1)]
            bounds = np.array([found[0].bound if found else math.inf for found in children])
            gains = np.zeros(2)
            if math.isfinite(needed):
                gains = (np.minimum(bounds, run.upper_bound) - node.bound).clip(0)
                self._gains[:, column] = gains / distances[:, column]
                self._is_measured[column] = True
            if gains.min() > most:
                best, most = children[0] + children[1], gains.min()
            if was_measured or not (math.isfinite(needed) and most < _GAIN * needed):
                break
        return best

    def _child(self, node: Node, column: int, side: int, value: float) -> list[Node]:
        """Give the node above (0) or below (1) the value, unless it has no better solution."""
        limits, run = node.limits.copy(), self._run
        limits[side, column] = (math.ceil, math.floor)[side](value)
        if (whole := self._whole(limits, limits)) is None:
            return []
        program = self._within(whole)
        found = self._solve_within(program, "branched")
        if found.suspicion and self._is_proved_infeasible(replace(run.monolithic, program=program)):
            return []
        values = np.full(len(self._linking), np.nan)
        if found.x is not None and found.status != "stalled":
            values = found.x[self._linking]
        child = Node(max(node.bound, found.certificate.lower_bound), whole, values)
        return self._narrowed(child, program, found)

    def _solve_within(self, program: Program, phase: str) -> Solution:
        run = self._run
        run.guess, run.may_hurry = self._guess, run.solution is None
        try:
            return self._solve(program, phase, _NODE_GAP, ruled_out=_BOUNDED)
        finally:
            run.may_hurry = True

    def _narrowed(self, node: Node, program: Program, found: Solution) -> list[Node]:
        """Leave out the integers whose reduced costs alone would outweigh the best solution."""
        _, bound, duals = found.certificate
        room = self._run.upper_bound - bound
        if duals is None or program.hessian is not None or not 0 < room < math.inf:
            return [node]
        limits = self._whole(node.limits, within_room(program, duals, room)[:, self._linking])
        return [] if limits is None else [node._replace(limits=limits)]

    def _whole(self, limits: Floats, narrower: Floats) -> Floats | None:
        """Narrow the integers' limits to what the others imply. None where no value is left."""
        program = replace(self._investments, lower=limits[0], upper=limits[1])
        whole = with_whole_limits(program, implied_limits(program, narrower))
        return None if (whole.lower > whole.upper).any() else np.array([whole.lower, whole.upper])

    def _within(self, limits: Floats) -> Program:
        lower, upper = self._relaxed.lower.copy(), self._relaxed.upper.copy()
        is_integer = self._investments.integer
        columns = self._linking[is_integer]
        lower[columns], upper[columns] = limits[:, is_integer]
        return replace(self._relaxed, lower=lower, upper=upper)

    def _round(self, node: Node) -> None:
        """Solve at integers near the node's values, and learn which roundings were dear."""
        run, is_integer = self._run, self._investments.integer
        for _ in range(_ROUNDINGS):
            if run.gap <= run.target or np.isnan(node.values).any():
                return
            with run.timed("master"):
                plan = rounded(self._investments, node.values, self._slopes, Backend.of(run))
            if plan is None or plan[is_integer].tobytes() in self._tried:
                return
            self._tried.add(plan[is_integer].tobytes())
            program, before = self._within(np.array([plan, plan])), run.upper_bound
            found = self._solve_within(program, "rounded")
            cost, _, duals = found.certificate
            if found.status == "optimal" and run.upper_bound < before:
                run.is_priced = run.duals is not None
            if found.x is not None and duals is not None and cost < math.inf:
                slope = (program.gradient(found.x) - duals @ program.matrix)[self._linking]
                moved = np.array([plan - node.values, node.values - plan]) > _INTEGRAL[0]
                self._slopes = np.maximum(
                    self._slopes, np.array([slope, -slope]) * (moved & is_integer)
                )
                self._gains = np.where(moved & ~self._is_measured, np.abs(slope), self._gains)
            elif run.solution is None:
                self._slopes[1] = np.maximum(self._slopes[1], _CAUTION * self._slopes[0])
            if run.upper_bound == before < math.inf:
                return
