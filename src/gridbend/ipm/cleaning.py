"""Ends a solve on the optimal face, where what is not built or not run is exactly at its bound."""

from collections.abc import Callable
from typing import Any

from gridbend.core.run import Run
from gridbend.ipm.incumbent import Incumbent
from gridbend.ipm.solver import InteriorPoint
from gridbend.ipm.standard_form import Estimate
from gridbend.problem.program import Floats

_MOST_WAITS = 20  # iterations, for each investment and limit to show whether it binds
_CHEAP_FLOPS, _CHEAP_WAITS = 1e8, 5  # at a loose gap, only steps of milliseconds are spent on that
_MOST_IDLE = 4  # of those in a row that halve nothing
_CLEAR_GAP = 1e-8  # above this, a limit with very little room can seem to bind
_SPENT = 3e-10  # of the cost: below this gap, steps show nothing more
_UNDECIDED_SHARE = 2e-3  # of the operating bounds, with which the whole face is worth a try
_MOST_TRIES = 3
_MOST_PROJECTIONS = 6
_OUTSIDE = 1e-8  # of a high demand: a point this far beyond a bound is not worth a check


class Cleaner:
    """A thorough one asks for further steps until it is clear what is built and what binds."""

    def __init__(
        self,
        run: Run[Any],
        solver: InteriorPoint,
        best: Incumbent,
        postsolved: Callable[[Estimate], Floats],
        is_thorough: bool,
    ) -> None:
        self._run, self._solver, self._best, self._postsolved = run, solver, best, postsolved
        self._is_thorough, self._waits, self._tries = is_thorough, 0, 0

    def finish(self, is_feasible: bool, idle: int) -> bool:
        """Return whether nothing is left to do. If the solve goes on, the factor is in place."""
        run, solver, best = self._run, self._solver, self._best
        is_over = best.is_clean or self._tries >= _MOST_TRIES
        if is_over or run.cleaning == "none" or not best.gives_result:
            return True
        figures = run.details["barrier"]
        figures["cleaned"] = False
        undecided = solver.classify()
        is_clear = is_feasible and not undecided.linking
        is_clear &= undecided.operating <= _UNDECIDED_SHARE * solver.outline.pairs
        is_clear &= solver.iterate.gap <= _CLEAR_GAP * run.goal.size(run.upper_bound)
        may_wait = self._may_wait(idle)
        self._waits += 1
        is_cheap = solver.iterate.blocks.figures["flops"] < _CHEAP_FLOPS and run.wants_prices
        is_worth_a_step = is_cheap and undecided.linking and self._waits <= _CHEAP_WAITS
        if may_wait and (not is_clear if self._is_thorough else is_worth_a_step):
            figures["cleaning_steps"] = figures.get("cleaning_steps", 0) + 1
            return False

        self._tries += 1
        for is_whole in (True, False) if is_clear and self._is_thorough else (False,):
            if self._project(is_whole):
                figures["cleaned"] = True
                break
        is_over = best.is_clean or not may_wait or self._tries >= _MOST_TRIES
        if not (is_over and best.is_proved):
            solver.factorise()
        return is_over

    def _may_wait(self, idle: int) -> bool:
        run, iterate = self._run, self._solver.iterate
        is_last = run.is_late or run.iterations + 1 == run.iteration_limit
        is_spent = iterate.gap < _SPENT * run.goal.size(run.upper_bound) or idle > _MOST_IDLE
        return self._waits < _MOST_WAITS and not (is_last or is_spent)

    def _project(self, is_whole: bool) -> bool:
        run, solver, before = self._run, self._solver, [float("inf")] * 2
        flops, figures = solver.iterate.blocks.figures["flops"], run.details["barrier"]
        with solver.on_face(is_whole) as project:
            for _ in range(_MOST_PROJECTIONS):
                outside = project() / solver.scale.size
                run.clock.count(interior_flops=flops)
                figures["projections"] = figures.get("projections", 0) + 1
                if outside <= _OUTSIDE:
                    values = self._postsolved(solver.iterate.estimate())
                    if self._best.take_cleaned(values):
                        return True
                if not outside < before[-2] / 10:
                    break
                before.append(outside)
        return False
