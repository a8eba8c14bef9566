"""When a solve ends: with a proved gap, with a ray, or because the steps have stopped gaining."""

import math

import numpy as np

from gridbend.ipm.cleaning import Cleaner
from gridbend.ipm.incumbent import Incumbent
from gridbend.ipm.newton import Newton
from gridbend.ipm.options import Options
from gridbend.ipm.progress import Progress, Report, Step
from gridbend.ipm.reformulation import Postsolve
from gridbend.ipm.start import Scale
from gridbend.ipm.step_rule import Standing

_CHECK_EVERY = 10  # iterations, in a long solve
_LONG_FLOPS = 3e10  # an iteration, from which a solve is long
_FEW_CROSSED = 50  # bounds: after a step that has crossed more, a check is in vain
_OUTSIDE = 1e-6  # of a high demand: a point this far beyond a bound is not worth a check
_SHORT, _JAMMED = 0.1, 3  # the length of a short step, and so many in a row
_WARM_PATIENCE, _WORTH_GOING_ON = 4, 1e-4  # iterations; a gap from which a new start costs more
_PASSED = 3.0  # times the gap: at a feasible point, the dual cost is the gap below the primal one
_FAR = 1e3  # times the scale and the snapshots: no solution is thought to lie further out


class Termination:
    """Ask `is_optimal` after each factorisation, and `has_stalled` after each step.

    `scale` is that of the data, which a later start leaves. A warm start gives up early, as a
    cold one can follow.
    """

    def __init__(
        self,
        newton: Newton,
        scale: Scale,
        best: Incumbent,
        postsolve: Postsolve,
        options: Options,
        progress: Progress,
        report: Report,
        is_warm: bool,
    ) -> None:
        self._newton, self._scale, self._best, self._postsolve = newton, scale, best, postsolve
        self._options, self._progress, self._report = options, progress, report
        self._cleaner = Cleaner(newton, best, postsolve, options, progress, report)
        self._proved_share = 0.6  # of the iterate's own gap: the checks tighten both of its ends
        self._marks = np.full(3, math.inf)  # the gap and the residuals, when each last halved
        self._is_warm = is_warm
        self._iterations = self._idle = self._short = 0

    @property
    def is_proved(self) -> bool:
        return self._best.is_proved

    def is_optimal(self) -> bool:
        """Check the point if that is worth its time, and clean it once the gap is proved."""
        newton, best, progress = self._newton, self._best, self._progress
        self._iterations, self._is_feasible = self._iterations + 1, False
        cost = newton.iterate.cost + self._postsolve.fixed_cost
        self._aim = cost, best.goal.size(cost), (allowance := best.allowance(cost))
        self._is_near = self._proved_share * newton.iterate.gap <= allowance + 1e-10
        is_due = newton.flops > _LONG_FLOPS and self._iterations % _CHECK_EVERY == 0
        # Where a bound was crossed, prices are still unsettled and the face is read wrongly.
        most_crossed = 0 if self._options.cleaning == "thorough" else _FEW_CROSSED
        is_inside = newton.iterate.crossed <= most_crossed
        if not (((self._is_near or is_due) and is_inside) or progress.is_late):
            return False

        with self._report.timed("checks"):
            is_outside = newton.refine() > _OUTSIDE * self._scale.size
            if is_due or progress.is_late or not is_outside:
                point = self._postsolve.values_and_duals(newton.iterate.estimate(refined=True))
                self._is_feasible = best.check(*point, self._scale.price)
                del point  # cleaning needs its memory
        if best.is_proved or (self._is_slow and progress.may_stall):
            with self._report.timed("cleaning"):
                is_clean = self._cleaner.finish(self._is_feasible, self._idle)
            if is_clean and best.is_proved:
                self._is_feasible = True
                return True
        if self._is_feasible and math.isfinite(best.bound) and (gap := newton.iterate.gap):
            self._proved_share = min(max((best.cost - best.bound) / gap, 0.3), 1.5)
        return False

    def has_stalled(self, lengths: tuple[float, float]) -> bool:
        """Tell whether nothing has halved for too long. Raise `Suspected` on a ray."""
        iterate = self._newton.iterate
        self._short = self._short + 1 if max(lengths) < _SHORT else 0
        if self._idle > 2 or min(lengths) < _SHORT or self._is_near:
            self._look_for_ray(is_jammed=self._short >= _JAMMED or self._is_slow)
        errors = np.array([iterate.gap, *iterate.infeasibility])
        sizes = np.array([self._best.goal.size(self._aim[0]), *self._scale])
        halved = (errors < self._marks / 2) & (self._marks > 1e-13 * sizes)
        self._marks = np.where(halved, errors, self._marks)
        self._idle = 0 if halved.any() else self._idle + 1
        if self._is_warm and self._idle > _WARM_PATIENCE and max(lengths) < 2 * _SHORT:
            return iterate.gap > _WORTH_GOING_ON * sizes[0] or self._is_slow
        return self._idle > self._options.patience

    def standing(self) -> Standing:
        has_solution = math.isfinite(self._best.cost)
        return Standing(*self._aim, self._idle, self._progress.is_late, has_solution)

    def step(self) -> Step:
        iterate, fixed = self._newton.iterate, self._postsolve
        costs = iterate.cost + fixed.fixed_cost, iterate.investment + fixed.fixed_investment
        primal, dual = (iterate.infeasibility / self._scale).tolist()
        return Step(*costs, iterate.gap, self._is_feasible, (primal, dual))

    @property
    def _is_slow(self) -> bool:
        return self._idle > self._options.patience / 2

    def _look_for_ray(self, is_jammed: bool) -> None:
        """On one, the dual cost runs past the primal, or no plausible prices explain the cost."""
        newton, iterate, best = self._newton, self._newton.iterate, self._best
        if math.isfinite(best.cost) and math.isfinite(best.bound):
            return
        dual_cost, slopes, limits = iterate.ray_sums()
        far, (size, price) = _FAR * newton.outline.snapshots, newton.scale
        has_passed = dual_cost - iterate.cost > _PASSED * iterate.gap
        if dual_cost > max(far * size * slopes, 0) or (is_jammed and has_passed):
            best.suspect_infeasible()
        is_falling = -iterate.cost > far * price * (limits + size)
        if is_falling and math.isinf(best.bound) and "unbounded" not in self._options.ruled_out:
            raise best.without_bound()
