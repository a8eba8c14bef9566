"""Integer investments: rounding, then branch and bound for as long as that gains quickly.

A few large units, such as lines, often make most of the gap. Many small ones are better left to
Benders' master, whose nodes cost far less than a whole solve.
"""

import math
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gridbend.backends import Backend
from gridbend.core.run import Run
from gridbend.integer.rounding import rounded, unit_costs
from gridbend.ipm.solution import Solution, Suspicion
from gridbend.problem.model import Problem
from gridbend.problem.program import Floats

_CAUTIONS = (1.0, 20.0)  # to the nearest, then up from a twentieth of a unit
_RELAXED_SHARE = 0.45  # of a time limit, which leaves time for one integer solution
_NODE_GAP = 1 / 8  # of the run's
_GAIN = 0.25  # of what is left to close, which `patience` branchings must close
_INTEGRAL = 1e-3
_BOUNDED = ("unbounded",)  # is ruled out for any restriction of the relaxation


class Node(NamedTuple):
    bound: float
    limits: Floats  # the lower and upper ones, of the linking variables
    values: Floats | None  # likewise, or None where the solve gave none
    suspicion: Suspicion | None = None


class Search:
    """Branch and bound after Dakin (1965), with the lowest bound first."""

    patience = 2

    def __init__(
        self,
        run: Run[Any],
        solve: Callable[..., Solution],
        is_proved_infeasible: Callable[[Problem], bool],
    ) -> None:
        """`solve` takes a program, its phase, its share of the gap, `deadline` and `ruled_out`."""
        program = run.monolithic.program
        self._run, self._relaxed = run, program.relaxed()
        self._solve, self._is_proved_infeasible = solve, is_proved_infeasible
        self._linking = np.flatnonzero(~run.monolithic.operating)
        self._is_integer = program.integer[self._linking]
        self._tried = set[bytes]()

    def relax(self, ruled_out: Collection[str]) -> Node:
        run, relaxed, linking = self._run, self._relaxed, self._linking
        deadline = _RELAXED_SHARE * run.clock.limit
        found = self._solve(relaxed, "relaxed", _NODE_GAP, deadline=deadline, ruled_out=ruled_out)
        limits = np.array([relaxed.lower[linking], relaxed.upper[linking]])
        return Node(run.lower_bound, limits, self._values(found), found.suspicion)

    def round_and_branch(self, root: Node) -> None:
        costs = [self._round(root, caution) for caution in _CAUTIONS]
        self._branch(root, _CAUTIONS[int(np.argmin(costs))])

    def _branch(self, node: Node, caution: float) -> None:
        run, nodes, left = self._run, list[Node](), list[float]()
        costs = unit_costs(run.monolithic)
        while node.values is not None and run.target < run.gap < math.inf:
            left.append(run.gap - run.target)
            if len(left) > self.patience and left[-1] > (1 - _GAIN) * left[-1 - self.patience]:
                return
            distance = np.abs(node.values - np.round(node.values))
            if not len(fractional := np.flatnonzero(self._is_integer & (distance > _INTEGRAL))):
                return
            column = fractional[(costs * distance)[fractional].argmax()]
            for side, whole in enumerate((math.ceil, math.floor)):
                limits = node.limits.copy()
                limits[side, column] = whole(node.values[column])
                if limits[0, column] <= limits[1, column]:
                    nodes += self._child(limits, node.bound)
            if not nodes:
                return
            nodes.sort(key=lambda open_node: -open_node.bound)
            node = nodes.pop()
            run.raise_bound(min(node.bound, run.upper_bound))
            run.record("branched", counts=False)
            self._round(node, caution)

    def _child(self, limits: Floats, bound: float) -> list[Node]:
        """Return the node within these limits, unless it is proved infeasible."""
        lower, upper = self._relaxed.lower.copy(), self._relaxed.upper.copy()
        lower[self._linking], upper[self._linking] = limits
        program, run = replace(self._relaxed, lower=lower, upper=upper), self._run
        found = self._solve(program, "branched", _NODE_GAP, ruled_out=_BOUNDED)
        if found.suspicion and self._is_proved_infeasible(replace(run.monolithic, program=program)):
            return []
        return [Node(max(bound, found.certificate.lower_bound), limits, self._values(found))]

    def _values(self, found: Solution) -> Floats | None:
        return None if found.x is None or found.status == "stalled" else found.x[self._linking]

    def _round(self, node: Node, caution: float) -> float:
        """Solve at integers near the node's values. Return the run's best cost after that."""
        run = self._run
        if run.gap <= run.target or node.values is None:
            return run.upper_bound
        with run.timed("master"):
            program = rounded(run.monolithic, node.values, caution, Backend.of(run))
        if program is not None:
            integers = (program.lower[self._linking] + 0.0).tobytes()  # never minus zero
            if integers not in self._tried:
                self._tried.add(integers)
                self._solve(program, "rounded", _NODE_GAP, ruled_out=_BOUNDED)
        return run.upper_bound
