"""Solves one continuous program for a run: presolve, iterations, and checks near the end."""

import hashlib
import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from gridbend.core.clock import Stop
from gridbend.core.cluster import MOST_LOSSES, workers_keep_dying
from gridbend.core.executor import MemberLost
from gridbend.core.run import Run
from gridbend.core.spill import in_memory
from gridbend.core.trace import relative_gap
from gridbend.ipm import Suspected
from gridbend.ipm.cleaning import Cleaner
from gridbend.ipm.dissection import dissect
from gridbend.ipm.footprint import stow_for_solve
from gridbend.ipm.incumbent import Incumbent, LimitBinds
from gridbend.ipm.keeper import ClusterGrew, Keeper
from gridbend.ipm.presolve import Presolved
from gridbend.ipm.presolve.reduction import Infeasible, Unbounded
from gridbend.ipm.solver import InteriorPoint, Outline
from gridbend.ipm.standard_form import Estimate, Timeline, standard_form
from gridbend.ipm.start import Scale, costly_size
from gridbend.ipm.team import Team
from gridbend.problem.huge_limits import INFINITE, beyond_reach, without_limits_from
from gridbend.problem.program import Floats, Program

LAYOUT = "interior point 2"
STALLED = "the interior point steps stopped gaining"
_PATIENCE = 15  # iterations, for the gap or a residual to halve
_JAMMED = 3  # short steps in a row
_CHECK_EVERY = 10  # iterations, in a long solve
_LONG_FLOPS = 3e10  # an iteration, from which a solve is long
_OUTSIDE = 1e-6  # of a high demand: a point this far beyond a bound is not worth a check
_BOLD_GAP = 2e-3  # below this, the residuals must fall
# For a thorough cleaning. Bold steps get here sooner than strict ones get to 1e-6.
_DEEP_BOLD_GAP = 2e-8
_WIDER = 100.0  # a second start, against the first
_MOST_STARTS = 3


def solve_continuous(
    run: Run[Any],
    program: Program,
    phase: str,
    share: float = 1.0,
    deadline: float = math.inf,
    ruled_out: Collection[str] = (),
) -> tuple[Floats | None, float]:
    """Solve without the huge limits, and again with them if one of them turns out to bind.

    It proves this `share` of the run's gap. It raises `Suspected`, but not for what is `ruled_out`.
    """
    with suppress(LimitBinds):
        relaxed = without_limits_from(program, beyond_reach(run.monolithic))
        return Relaxation(run, program, relaxed, phase, share, ruled_out).result(deadline)
    relaxed = without_limits_from(program, INFINITE)
    return Relaxation(run, relaxed, relaxed, phase, share, ruled_out).result(deadline)


class Relaxation:
    """`relaxed` is `program` without its huge limits.

    In the phases "rounded" and "branched" it restricts the run's, so it gives the run no bound.
    """

    def __init__(
        self,
        run: Run[Any],
        program: Program,
        relaxed: Program,
        phase: str,
        share: float,
        ruled_out: Collection[str],
    ) -> None:
        self.run, self.program, self.relaxed, self.phase = run, program, relaxed, phase
        self._ruled_out, self._is_bounding = ruled_out, phase in ("main", "relaxed")
        self._is_thorough = run.cleaning == "thorough" and phase in ("main", "rounded")
        self._team = Team(run.threads, run.workers, run.clock)
        self._figures = run.details.setdefault(
            "barrier", {"iterations": 0, "starts": 0, "times": {}}
        )

        problem = run.monolithic
        run.goal.note_program(program)
        self._stow = stow = stow_for_solve(problem.size)
        with self._timed("presolve"):
            try:
                presolved = Presolved(
                    relaxed, problem.operating, problem.rows.step, run.clock.check, stow
                )
            except Infeasible:
                raise Suspected("infeasible") from None
            except Unbounded:
                raise self._unbounded() from None
            timeline = stow(Timeline.of(problem).take(presolved.columns))
            form, timeline, self._unscaling = stow(standard_form(presolved.program, timeline, stow))
            del presolved.program
        self._presolved, self._is_empty = presolved, not len(form.cost)
        self.scale = Scale.of(form, timeline.moments)
        self._outline = Outline.of(form, timeline.moments)
        self._fixed_investment = problem.investment_cost(
            presolved.values(np.zeros(len(presolved.columns)))
        )
        team = self._team if stow is in_memory else None  # in turn where memory is short
        self._best = Incumbent(run, program, relaxed, phase, share, self.scale.price, team)
        if not self._is_empty:
            with self._timed("analysis"):
                dissection = dissect(form, timeline, run.block_length, self._team, stow)
            digest = hashlib.sha256(self._unscaling.rows.data)
            digest.update(self._unscaling.place.data)
            self._keeper = Keeper(run, f"{LAYOUT} {digest.hexdigest()}", dissection, self._team)

    def result(self, deadline: float) -> tuple[Floats | None, float]:
        """Return a solution within the gap or else the point at the deadline, and a bound.

        There is no point where the steps stall.
        """
        return self._converge(deadline), self._best.bound

    def _converge(self, deadline: float) -> Floats | None:
        run, best = self.run, self._best
        if self._is_empty:  # presolve has solved it
            nothing = np.zeros(0)
            duals = np.zeros(len(self._unscaling.rows))
            point = self._postsolved(Estimate(nothing, duals, nothing, nothing))
            self._record(best.check(*point), 0.0, 0.0, 0.0)
            self._suspect_without_solution()
            return best.solution
        keeper = self._keeper
        if self._is_bounding:
            if run.saved_state.get("layout") != keeper.layout:
                run.drop_state()
            run.keep(keeper)
            run.saved_state = {}  # the keeper frees the point once the blocks have it
        wider = Scale(_WIDER * self.scale.size, _WIDER * self.scale.price)
        # Where a suspicion has proved false, the first start has failed already.
        scale = wider if "infeasible" in self._ruled_out else self.scale
        try:
            for _ in range(_MOST_STARTS):
                has_ended, x = self._survive(scale, deadline)
                if has_ended:
                    return x
                x = np.nan_to_num(x)
                if self._is_bounding:
                    run.starting_point = x
                if best.may_stall or relative_gap(best.cost, best.bound) < 1e-6:
                    break  # the precision is spent
                reached = costly_size(self.program.cost * run.monolithic.operating, x)
                if reached > _WIDER * scale.size:  # the proximal terms have held it back
                    scale = scale._replace(size=_WIDER * reached)
                elif scale is self.scale:
                    scale = wider
                else:
                    break
                keeper.saved = None
                if self._is_bounding:
                    self._suspect_without_solution()
            return None
        finally:
            keeper.close()

    def _survive(self, scale: Scale, deadline: float) -> tuple[bool, Floats]:
        """Go back to the last saved point whenever a worker is lost."""
        losses = 0
        while losses < MOST_LOSSES:
            saves = self._keeper.saves
            try:
                return self._solve(scale, deadline)
            except ClusterGrew:
                losses = 0
            except MemberLost:
                losses = 1 + losses * (self._keeper.saves == saves)
            self._keeper.release()
        raise workers_keep_dying()

    def _solve(self, scale: Scale, deadline: float) -> tuple[bool, Floats]:
        """Return whether the steps went on gaining, and the best or else the last values."""
        with self._timed("analysis"):
            iterate = self._keeper.iterate()
        self._figures |= iterate.blocks.figures
        with self._timed("factorisation"):
            self._figures["starts"] += self._keeper.saved is None
            self._keeper.start(scale)
        solver = InteriorPoint(iterate, self._outline, scale)
        try:
            has_ended = self._iterate(solver, deadline, bold=scale is self.scale)
        except Stop as stop:
            # Once the time is up the checkpoint is written at once, and needs a check's memory.
            has_room = self._stow is in_memory or not self.run.clock.is_over
            if has_room and stop.status in ("time_limit", "iteration_limit", "interrupted"):
                with suppress(Stop, MemberLost):  # a cluster takes no more calls
                    self._best.check(*self._postsolved(iterate.estimate()))
            raise
        finally:
            spent = self._figures.setdefault("in_blocks", {})
            spent |= {key: spent.get(key, 0) + more for key, more in iterate.blocks.spent.items()}
            iterate.blocks.spent.clear()
        if has_ended and self._best.solution is not None:
            return True, self._best.solution
        return has_ended, self._postsolved(iterate.estimate())[0]

    def _iterate(self, solver: InteriorPoint, deadline: float, bold: bool) -> bool:
        """Return False where the steps stop gaining."""
        run, iterate, flops = self.run, solver.iterate, solver.iterate.blocks.figures["flops"]
        best, marks, idle, short, gaps = self._best, np.full(3, math.inf), 0, 0, []
        cleaner = Cleaner(run, solver, best, self._values, self._is_thorough)
        proved_share = 0.6  # of the iterate's own gap: the checks tighten both of its ends
        while run.clock.elapsed < deadline:
            run.check_limits()
            with self._timed("factorisation"):
                solver.factorise()
            run.clock.count(interior_iterations=1, interior_flops=flops)
            self._figures["iterations"] += 1

            cost, feasible = iterate.cost + self._presolved.constant, False
            allowance = best.allowance(cost)
            bold_gap = max(_BOLD_GAP * run.goal.size(cost), 2 * allowance)
            if self._is_thorough:
                bold_gap = _DEEP_BOLD_GAP * run.goal.size(cost)
                bold_gap = max(min(bold_gap, allowance / 50), _DEEP_BOLD_GAP / 10 * abs(cost))
            is_near = proved_share * iterate.gap <= allowance + 1e-10
            is_due = flops > _LONG_FLOPS and self._figures["iterations"] % _CHECK_EVERY == 0
            if ((is_near or is_due) and not solver.is_rough) or run.is_late:
                with self._timed("checks"):
                    is_outside = solver.refine() > _OUTSIDE * self.scale.size
                    if is_due or run.is_late or not is_outside:
                        feasible = best.check(*self._postsolved(iterate.estimate(refined=True)))
                if best.is_proved or (idle > _PATIENCE / 2 and best.may_stall):
                    with self._timed("cleaning"):
                        is_clean = cleaner.finish(feasible, idle)
                    if is_clean and best.is_proved:
                        self._record(True, iterate.cost, iterate.investment, iterate.gap)
                        return True
                if feasible and math.isfinite(best.bound) and iterate.gap:
                    proved_share = min(max((best.cost - best.bound) / iterate.gap, 0.3), 1.5)

            with self._timed("solves"):
                is_far = iterate.gap > bold_gap and not run.is_late
                gaps.append(iterate.gap)
                bold = bold and (idle < 5 or gaps[-1] < 0.85 * gaps[-6])
                is_ahead = iterate.gap < min(allowance / 2, bold_gap / 4)  # of the residuals
                hurried = (run.is_late or is_ahead) and math.isinf(best.cost)
                lengths = solver.step(bold and is_far, hurried)
            if not math.isfinite(iterate.gap + iterate.cost):
                return best.is_proved
            self._keeper.note_step()
            self._record(feasible, iterate.cost, iterate.investment, iterate.gap)
            short = short + 1 if max(lengths) < 0.1 else 0
            if idle > 2 or min(lengths) < 0.1 or is_near:
                self._suspect_ray(solver, short >= _JAMMED or idle > _PATIENCE / 2)
            errors = np.array([iterate.gap, *iterate.infeasibility])
            halved = (errors < marks / 2) & (
                marks > 1e-13 * np.array([run.goal.size(cost), *self.scale])
            )
            marks, idle = np.where(halved, errors, marks), 0 if halved.any() else idle + 1
            if idle > _PATIENCE:
                return best.is_proved
        return True

    def _suspect_ray(self, solver: InteriorPoint, is_jammed: bool) -> None:
        best = self._best
        if math.isfinite(best.cost) and math.isfinite(best.bound):
            return
        is_infeasible, is_unbounded = solver.rays(is_jammed)
        if is_infeasible:
            self._suspect_without_solution()
        if is_unbounded and math.isinf(best.bound) and "unbounded" not in self._ruled_out:
            raise self._unbounded()

    def _suspect_without_solution(self) -> None:
        has_solution = self._is_bounding and self.run.solution is not None
        if math.isinf(self._best.cost) and not has_solution and "infeasible" not in self._ruled_out:
            raise Suspected("infeasible")

    def _unbounded(self) -> Exception:
        return Suspected("unbounded") if self.relaxed is self.program else LimitBinds()

    def _values(self, point: Estimate) -> Floats:
        x = self._presolved.values(self._unscaling.values(point))
        return np.clip(x, self.relaxed.lower, self.relaxed.upper)

    def _postsolved(self, point: Estimate) -> tuple[Floats, Floats]:
        unscaling = self._unscaling
        x, duals = self._presolved.postsolve(unscaling.values(point), unscaling.duals(point))
        return np.clip(x, self.relaxed.lower, self.relaxed.upper), duals

    def _record(self, feasible: bool, cost: float, investment: float, gap: float) -> None:
        cost, investment = cost + self._presolved.constant, investment + self._fixed_investment
        self.run.record(
            self.phase,
            estimate=cost,
            estimate_gap=relative_gap(cost, cost - gap),
            investment_cost=investment,
            operating_cost=cost - investment,
            exact=feasible,
        )

    @contextmanager
    def _timed(self, part: str) -> Iterator[None]:
        times, start = self._figures["times"], self.run.clock.elapsed
        try:
            yield
        finally:
            times[part] = times.get(part, 0.0) + self.run.clock.elapsed - start
