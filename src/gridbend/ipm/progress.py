"""The one channel between a solve and its caller."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from gridbend.core.goal import Goal
from gridbend.ipm.solution import Start
from gridbend.problem.program import Floats, Program


class Step(NamedTuple):
    """The iterate's own figures, which prove nothing."""

    cost: float
    investment: float  # the linking variables' part of the cost
    gap: float  # in units of cost
    is_feasible: bool  # whether this iteration's check found a solution
    residuals: tuple[float, float] = 0.0, 0.0  # primal and dual, relative to the data's scale


class Progress:
    """Override what you want to hear of, or to decide. Any method may raise `Stop`.

    As it is, it wants every step and accepts every solution.
    """

    def __init__(self) -> None:
        self.figures: dict[str, Any] = {}  # for reports: a solve writes them, and never reads them
        self._lower, self._upper = -math.inf, math.inf

    @property
    def bounds(self) -> tuple[float, float]:
        """The lower and the upper one of the caller's problem, which may be a whole search."""
        return self._lower, self._upper

    @property
    def is_restriction(self) -> bool:
        """Whether the program is only a part of the caller's problem."""
        return False

    @property
    def is_late(self) -> bool:
        """Whether a feasible solution now matters more than the bound."""
        return False

    @property
    def is_last_step(self) -> bool:
        return False

    @property
    def may_stall(self) -> bool:
        """Whether the gap will do if the steps get no further."""
        return False

    @property
    def wants_cleaning(self) -> bool:
        return True

    def begin(self, program: Program, gap: float) -> Goal:
        """Give the goal. A solve begins again if a huge limit turns out to bind."""
        self._program, self._goal = program, Goal(gap)
        self._lower, self._upper = -math.inf, math.inf
        return self._goal

    def resumable(self, export: Callable[[], Start]) -> None:
        """Hear how to get the current point from now on, also from another thread."""

    def wants_step(self) -> bool:
        return True

    def factorised(self, flops: float, begins_step: bool) -> None:
        """Hear of the work that is done."""

    def stepped(self, step: Step) -> None:
        """Hear of an iteration."""

    def stalled(self, x: Floats) -> None:
        """Hear where the steps from one start have stopped gaining."""

    def bounded(self, bound: float, duals: Floats) -> None:
        """Hear of a better lower bound."""
        self._lower = bound

    def accepts(self, x: Floats, is_cleaned: bool) -> bool:
        """Hear of a feasible solution. A cleaned one replaces the best."""
        if (cost := self._program.objective(x)) < self._upper or is_cleaned:
            self._upper = cost
            self._goal.note_solution(self._program, x)
        return True


class Report:
    """Writes a solve's figures. Nothing can be read back, so they cannot steer it."""

    def __init__(self, figures: dict[str, Any]) -> None:
        self._figures = figures
        self.add(iterations=0, starts=0)

    def note(self, **figures: object) -> None:
        self._figures |= figures

    def add(self, group: str | None = None, /, **amounts: float) -> None:
        sums = self._figures if group is None else self._figures.setdefault(group, {})
        sums |= {key: sums.get(key, 0) + amount for key, amount in amounts.items()}

    def note_largest(self, key: str, value: float) -> None:
        self._figures[key] = max(value, self._figures.get(key, value))

    @contextmanager
    def timed(self, stage: str) -> Iterator[None]:
        start = time.monotonic()
        try:
            yield
        finally:
            self.add("times", **{stage: time.monotonic() - start})
