"""A whole solve around the loop: the set-up, and further attempts where the first one fails."""

from contextlib import suppress
from functools import partial

import numpy as np

from gridbend.core.clock import Stop
from gridbend.core.trace import relative_gap
from gridbend.ipm.incumbent import Incumbent, LimitBinds
from gridbend.ipm.newton import Newton, Outline
from gridbend.ipm.options import Options
from gridbend.ipm.point import Variables
from gridbend.ipm.progress import Progress, Report, Step
from gridbend.ipm.reformulation import reformulate
from gridbend.ipm.runtime import Runtime, solving
from gridbend.ipm.runtime.recovery import UNANSWERED, Recovery
from gridbend.ipm.solution import Solution, Start, Suspected
from gridbend.ipm.solver import follow_central_path
from gridbend.ipm.split_iterate import SplitIterate
from gridbend.ipm.standard_form import Estimate
from gridbend.ipm.start import Scale, begin, next_scale
from gridbend.ipm.step_rule import StepRule
from gridbend.ipm.structure import Structure
from gridbend.ipm.structure.dissection import dissect
from gridbend.ipm.termination import Termination
from gridbend.ipm.warm_start import point_near
from gridbend.problem.guess import Guess
from gridbend.problem.huge_limits import INFINITE, without_limits_from
from gridbend.problem.program import Floats, Program

_SPENT = 1e-6  # a gap that another start would not improve


def solve_within_limits(
    program: Program,
    structure: Structure,
    options: Options,
    start: Start | Guess | None,
    progress: Progress,
    runtime: Runtime,
) -> Solution:
    """Solve without the huge limits, and again with them if one of them turns out to bind."""
    guess, start = (start, None) if isinstance(start, Guess) else (None, start)
    given = structure, guess, options, progress, runtime
    try:
        with solving():
            if options.defers_huge_limits:
                with suppress(LimitBinds):
                    relaxed = without_limits_from(program, structure.huge_limit)
                    return _Attempt(program, relaxed, *given).solve(start)
            relaxed = without_limits_from(program, INFINITE)
            return _Attempt(relaxed, relaxed, *given).solve(start)
    except Suspected as found:
        return Solution("suspected", suspicion=found.suspicion)


class _Attempt:
    """`relaxed` is `program` without its huge limits."""

    def __init__(
        self,
        program: Program,
        relaxed: Program,
        structure: Structure,
        guess: Guess | None,
        options: Options,
        progress: Progress,
        runtime: Runtime,
    ) -> None:
        self._program, self._operating = program, structure.operating
        self._options, self._progress = options, progress
        self._report = report = Report(progress.figures)
        self._runtime = runtime = runtime.with_room_for(program.size)
        self._best = Incumbent(program, relaxed, structure.operating, options, progress, runtime)
        with report.timed("presolve"):
            try:
                form, timeline, self._postsolve = reformulate(relaxed, structure, options, runtime)
            except Suspected as found:
                if found.suspicion == "unbounded":
                    raise self._best.without_bound() from None
                raise
        horizon = form.horizon(timeline.snapshots)
        self._scale, self._outline = Scale.of(form, horizon), Outline.of(form, horizon)
        self._rows, self._is_empty = len(form.rhs), not len(form.cost)
        if not self._is_empty:
            with report.timed("analysis"):
                dissection = dissect(form, timeline, options, runtime)
            self._recovery = Recovery(dissection, program.size, options, runtime, report)
            if guess is not None:
                near = point_near(form, *self._postsolve.in_form(form, guess), self._scale)
                self._recovery.saved = runtime.spill(near)

    def solve(self, start: Start | None) -> Solution:
        if self._is_empty:
            return self._solved_by_presolve()
        recovery, shape = self._recovery, self._postsolve.shape
        is_warm = recovery.saved is not None
        recovery.saved = recovery.saved or _point_of(start, shape)
        self._progress.resumable(lambda: Start(shape, recovery.export()))
        try:
            solution = (is_warm and self._from_guess()) or self._from_each_start()
        finally:
            recovery.close()
        return solution._replace(resume=Start(shape, recovery.saved))

    def _solved_by_presolve(self) -> Solution:
        best, postsolve, nothing = self._best, self._postsolve, np.zeros(0)
        point = Estimate(nothing, np.zeros(self._rows), nothing, nothing)
        is_feasible = best.check(*postsolve.values_and_duals(point), self._scale.price)
        step = Step(postsolve.fixed_cost, postsolve.fixed_investment, 0.0, is_feasible)
        self._progress.stepped(step)
        best.suspect_infeasible()
        return best.as_solution(None, has_stalled=best.solution is None)

    def _from_guess(self) -> Solution | None:
        """Give None if the steps jam, which says nothing about the program."""
        self._report.add(warm_starts=1)
        with suppress(Suspected):
            has_ended, x = self._steps_from(self._scale, is_warm=True)
            if has_ended or self._progress.may_stall:
                return self._best.as_solution(x, has_stalled=not has_ended)
        self._recovery.saved = None
        return None

    def _from_each_start(self) -> Solution:
        options, best, first = self._options, self._best, self._scale
        # Where a suspicion has proved false, the first start has failed already.
        scale = first.wider() if "infeasible" in options.ruled_out else first
        for _ in range(options.most_starts):
            has_ended, x = self._steps_from(scale, is_warm=False)
            if has_ended:
                break
            self._progress.stalled(x := np.nan_to_num(x))
            if self._progress.may_stall or relative_gap(best.cost, best.bound) < _SPENT:
                break
            following = next_scale(scale, first, self._program.cost * self._operating, x)
            if following is None:
                break
            scale, self._recovery.saved = following, None
            if not self._progress.is_restriction:
                best.suspect_infeasible()
        return best.as_solution(x, has_stalled=not has_ended)

    def _steps_from(self, scale: Scale, is_warm: bool) -> tuple[bool, Floats]:
        """Go on from the saved point, or else from a new one on this scale."""
        start = partial(begin, scale=scale, distance=self._options.start_distance)
        return self._recovery.surviving(start, partial(self._iterate, scale, is_warm))

    def _iterate(self, scale: Scale, is_warm: bool, iterate: SplitIterate) -> tuple[bool, Floats]:
        """Return whether the steps went on gaining, and the best or else the last values."""
        options, progress, report, best = self._options, self._progress, self._report, self._best
        postsolve, runtime, price = self._postsolve, self._runtime, self._scale.price
        newton = Newton(iterate, self._outline, scale, options, report)
        rule = StepRule(newton, options, clips=scale is self._scale)
        termination = Termination(
            newton, self._scale, best, postsolve, options, progress, report, is_warm
        )
        try:
            after_step = self._recovery.note_step
            has_ended = follow_central_path(newton, rule, termination, progress, report, after_step)
        except Stop as stop:
            # Once the time is up, whoever saves the point needs the memory that a check takes.
            has_room = not (runtime.is_short_of_memory and runtime.clock.is_over)
            if has_room and stop.status in ("time_limit", "iteration_limit", "interrupted"):
                with suppress(*UNANSWERED):
                    best.check(*postsolve.values_and_duals(iterate.estimate()), price)
            raise
        if has_ended and best.solution is not None:
            return True, best.solution
        return has_ended, postsolve.values_and_duals(iterate.estimate())[0]


def _point_of(start: Start | None, shape: str) -> Variables | None:
    point = None if start is None else start.take(shape)
    return None if point is None else Variables(*point)
