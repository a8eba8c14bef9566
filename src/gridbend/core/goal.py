"""The gap that a run must prove, and the part of the cost that it is measured on."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from gridbend.core.trace import relative_gap
from gridbend.problem.model import Problem
from gridbend.problem.program import Floats, Program
from gridbend.problem.tree import TreeProblem

INTERIOR_GAP = 1e-6  # the default where the interior point solves a continuous model
SEARCH_GAP = 1e-3  # the default for integers and for the Benders family
_SMALLEST_GAP = 1e-9  # floating point proves no less
_STALL_FACTOR = 10  # times the interior point's default: enough where it gets no further
_CANCELLED = 1e-3  # of what a cost consists of: a smaller sum is as good as zero

# "thorough" takes further steps, until it is clear what is built and what binds.
Cleaning = Literal["none", "quick", "thorough"]


@dataclass
class Goal:
    """A cost near zero has no relative gap, so no cost counts as smaller than `least_size`."""

    gap: float
    is_interior_default: bool = False
    sunk_cost: float = 0.0  # no decision changes it, so it must not use up the gap
    least_size: float = 0.0
    _least_by_data: float = 0.0

    def gap_between(self, upper: float, lower: float, over: str = "upper") -> float:
        return relative_gap(upper, lower, over, self.least_size)

    def size(self, cost: float) -> float:
        return max(abs(cost), self.least_size)

    def target(self, cost: float) -> float:
        """Give the gap on the whole cost that proves the goal's on what is not sunk."""
        share = 1.0
        if math.isfinite(cost) and self.size(cost):
            share = min(self.size(cost - self.sunk_cost) / self.size(cost), 1)
        return max(self.gap * share, _SMALLEST_GAP)

    def allowance(self, cost: float) -> float:
        """Give the same in units of cost."""
        return self.target(cost) * self.size(cost)

    def stalled_target(self, cost: float) -> float:
        return self.target(cost) * (_STALL_FACTOR if self.is_interior_default else 1)

    def relax_for_benders(self, has_stalled: bool) -> None:
        """Leave the interior point's default, where another method takes over."""
        if self.is_interior_default:
            self.gap = _STALL_FACTOR * INTERIOR_GAP if has_stalled else SEARCH_GAP
            self.is_interior_default = False

    def note_program(self, program: Program) -> None:
        self.least_size = self._least_by_data = self._least_by_data or _least_cost_size(program)

    def note_solution(self, program: Program, x: Floats) -> None:
        """Let the least size follow the solution's costs and revenues, which may cancel."""
        self.note_program(program)
        turnover = float(np.abs(program.cost) @ np.abs(x)) - abs(self.sunk_cost)
        self.least_size = max(_CANCELLED * turnover, self._least_by_data)


def _least_cost_size(program: Program) -> float:
    """Give a small share of what a high demand costs in one snapshot, at the median price."""
    costs = np.abs(program.cost[program.cost != 0])
    if (size := program.typical_size) is None:
        limits = np.abs(program.upper[np.isfinite(program.upper) & (program.upper != 0)])
        size = min(float(np.median(limits)), 1e4) if len(limits) else 1.0  # 1e9 means none
    return _CANCELLED * size * (float(np.median(costs)) if len(costs) else 1.0)


def sunk_cost(problem: Problem | TreeProblem) -> float:
    """Sum the capital cost of the least capacities that are allowed, and the constant."""
    program = problem.program
    planning = ~problem.operating if isinstance(problem, Problem) else slice(problem.width)
    least = np.maximum(program.lower, 0)
    constant = 0.0
    if problem.has_constant:  # of either sign
        constant, least[-1] = float(program.lower[-1]), 0.0
    return constant + float(np.maximum(program.cost[planning], 0) @ least[planning])
