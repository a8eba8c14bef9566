"""Ends a solve on the optimal face, where what is not built or not run is exactly at its bound."""

from gridbend.ipm.incumbent import Incumbent
from gridbend.ipm.newton import Newton
from gridbend.ipm.options import Options
from gridbend.ipm.progress import Progress, Report
from gridbend.ipm.reformulation import Postsolve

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
        newton: Newton,
        best: Incumbent,
        postsolve: Postsolve,
        options: Options,
        progress: Progress,
        report: Report,
    ) -> None:
        self._newton, self._best, self._postsolve = newton, best, postsolve
        self._options, self._progress, self._report = options, progress, report
        self._waits = self._tries = 0

    def finish(self, is_feasible: bool, idle: int) -> bool:
        """Return whether nothing is left to do. If the solve goes on, the factor is in place."""
        newton, best, options = self._newton, self._best, self._options
        is_over = best.is_clean or self._tries >= _MOST_TRIES
        if is_over or options.cleaning == "none" or not self._progress.wants_cleaning:
            return True
        self._report.note(cleaned=False)
        undecided, is_thorough = newton.classify(), options.cleaning == "thorough"
        is_clear = is_feasible and not undecided.linking
        is_clear &= undecided.operating <= _UNDECIDED_SHARE * newton.outline.pairs
        is_clear &= newton.iterate.gap <= _CLEAR_GAP * self._cost_size
        may_wait = self._may_wait(idle)
        self._waits += 1
        is_cheap = newton.flops < _CHEAP_FLOPS and options.wants_prices
        is_worth_a_step = is_cheap and undecided.linking and self._waits <= _CHEAP_WAITS
        if may_wait and (not is_clear if is_thorough else is_worth_a_step):
            self._report.add(cleaning_steps=1)
            return False

        self._tries += 1
        if (is_thorough and self._project(True)) or self._project(False):
            self._report.note(cleaned=True)
        is_over = best.is_clean or not may_wait or self._tries >= _MOST_TRIES
        if not (is_over and best.is_proved):
            newton.factorise()
        return is_over

    @property
    def _cost_size(self) -> float:
        return self._best.goal.size(self._progress.bounds[1])

    def _may_wait(self, idle: int) -> bool:
        is_last = self._progress.is_late or self._progress.is_last_step
        is_spent = self._newton.iterate.gap < _SPENT * self._cost_size or idle > _MOST_IDLE
        return self._waits < _MOST_WAITS and not (is_last or is_spent)

    def _project(self, is_whole: bool) -> bool:
        newton, before = self._newton, [float("inf")] * 2
        with newton.on_face(is_whole) as project:
            for _ in range(_MOST_PROJECTIONS):
                outside = project() / newton.scale.size
                self._progress.factorised(newton.flops, begins_step=False)
                self._report.add(projections=1, solves=1)
                if outside <= _OUTSIDE:
                    values = self._postsolve.values(newton.iterate.estimate())
                    if self._best.take_cleaned(values):
                        return True
                if not outside < before[-2] / 10:
                    break
                before.append(outside)
        return False
