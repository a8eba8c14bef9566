"""Integer investments: rounding, then branch and bound for as long as that gains quickly.

A few large units, such as lines, often make most of the gap. Many small ones are better left to
Benders' master, whose nodes cost far less than a whole solve.
"""

import math
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gridbend.backends import Backend
from gridbend.core.run import Run
from gridbend.ipm import Suspected
from gridbend.ipm.diagnosis import is_proved_infeasible
from gridbend.ipm.relaxation import STALLED, solve_continuous
from gridbend.ipm.rounding import rounded, unit_costs
from gridbend.problem.program import Floats, Program

_CAUTIONS = (1.0, 20.0)  # to the nearest, then up from a twentieth of a unit
_RELAXED_SHARE = 0.45  # of a time limit, which leaves time for one integer solution
_NODE_GAP = 1 / 8  # of the run's
_PATIENCE, _GAIN = 2, 0.25  # so many branchings must close this share of what is left to close
_INTEGRAL = 1e-3
_BOUNDED = ("unbounded",)  # is ruled out for any restriction of the relaxation


class _Node(NamedTuple):
    bound: float
    limits: Floats  # the lower and upper ones, of the linking variables
    values: Floats | None  # likewise, or None where the solve stalled


class Search:
    def __init__(self, run: Run[Any], program: Program) -> None:
        self._run, self._relaxed = run, program.relaxed()
        self._linking = np.flatnonzero(~run.monolithic.operating)
        self._is_integer = program.integer[self._linking]
        self._tried = set[bytes]()

    def solve(self, ruled_out: Collection[str]) -> str:
        """Return why the gap is still open, if it is."""
        run, relaxed, linking = self._run, self._relaxed, self._linking
        deadline = _RELAXED_SHARE * run.clock.limit
        x, _ = solve_continuous(run, relaxed, "relaxed", _NODE_GAP, deadline, ruled_out)
        if x is None:
            return STALLED
        limits = np.array([relaxed.lower[linking], relaxed.upper[linking]])
        root = _Node(run.lower_bound, limits, x[linking])
        del x
        costs = [self._round(root, caution) for caution in _CAUTIONS]
        self._branch(root, _CAUTIONS[int(np.argmin(costs))])
        return "rounding and branching leave this gap"

    def _branch(self, node: _Node, caution: float) -> None:
        run, nodes, left = self._run, list[_Node](), list[float]()
        costs = unit_costs(run.monolithic)
        while node.values is not None and run.target < run.gap < math.inf:
            left.append(run.gap - run.target)
            if len(left) > _PATIENCE and left[-1] > (1 - _GAIN) * left[-1 - _PATIENCE]:
                return
            distance = np.abs(node.values - np.round(node.values))
            if not len(fractional := np.flatnonzero(self._is_integer & (distance > _INTEGRAL))):
                return
            column = fractional[(costs * distance)[fractional].argmax()]
            for side, whole in enumerate((math.ceil, math.floor)):
                limits = node.limits.copy()
                limits[side, column] = whole(node.values[column])
                if limits[0, column] <= limits[1, column]:
                    nodes += self._solve(limits, node.bound)
            if not nodes:
                return
            nodes.sort(key=lambda open_node: -open_node.bound)
            node = nodes.pop()
            run.raise_bound(min(node.bound, run.upper_bound))
            run.record("branched", counts=False)
            self._round(node, caution)

    def _solve(self, limits: Floats, bound: float) -> list[_Node]:
        """Return the node within these limits, unless it is proved infeasible."""
        lower, upper = self._relaxed.lower.copy(), self._relaxed.upper.copy()
        lower[self._linking], upper[self._linking] = limits
        program, run = replace(self._relaxed, lower=lower, upper=upper), self._run
        try:
            x, proved = solve_continuous(run, program, "branched", _NODE_GAP, ruled_out=_BOUNDED)
        except Suspected:
            if is_proved_infeasible(run, replace(run.monolithic, program=program)):
                return []
            x, proved = None, bound
        return [_Node(max(bound, proved), limits, None if x is None else x[self._linking])]

    def _round(self, node: _Node, caution: float) -> float:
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
                with suppress(Suspected):  # which holds for these integers alone
                    solve_continuous(run, program, "rounded", _NODE_GAP, ruled_out=_BOUNDED)
        return run.upper_bound
