"""Solves one continuous program for a run: presolve, iterations, and checks near the end."""

import hashlib
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from gridbend.core.clock import Stop
from gridbend.core.cluster import MOST_LOSSES, workers_keep_dying
from gridbend.core.executor import MemberLost
from gridbend.core.run import Run
from gridbend.core.spill import in_memory
from gridbend.core.trace import relative_gap
from gridbend.ipm import causes, certificate
from gridbend.ipm.dissection import dissect
from gridbend.ipm.footprint import stow_for_solve
from gridbend.ipm.keeper import ClusterGrew, Keeper
from gridbend.ipm.presolve import Presolved
from gridbend.ipm.presolve.reduction import Infeasible, Unbounded
from gridbend.ipm.solver import InteriorPoint, Outline
from gridbend.ipm.standard_form import Estimate, Timeline, standard_form
from gridbend.ipm.start import Scale
from gridbend.ipm.team import Team
from gridbend.problem.huge_limits import INFINITE, beyond_reach, without_limits_from
from gridbend.problem.program import Floats, Program

LAYOUT = "interior point 2"
STALLED = "the interior point steps stopped gaining"
_PATIENCE = 15  # iterations, for the gap or a residual to halve
_CHECK_EVERY = 10  # iterations, in a long solve
_LONG_FLOPS = 3e10  # an iteration, from which a solve is long
_OUTSIDE = 1e-6  # of a high demand: a point this far beyond a bound is not worth a check
_BOLD_GAP = 2e-3  # below this, the residuals must fall
_WIDER = 100.0  # a second start, against the first


class LimitBinds(Exception):
    """A limit that was taken for none is needed after all."""


def solve_continuous(
    run: Run[Any], program: Program, phase: str, gap: float, deadline: float = math.inf
) -> tuple[Floats | None, float]:
    """Solve without the huge limits, and again with them if one of them turns out to bind."""
    with suppress(LimitBinds):
        relaxed = without_limits_from(program, beyond_reach(run.monolithic))
        return Relaxation(run, program, relaxed, phase).result(gap, deadline)
    relaxed = without_limits_from(program, INFINITE)
    return Relaxation(run, relaxed, relaxed, phase).result(gap, deadline)


class Relaxation:
    """`relaxed` is `program` without its huge limits.

    In the phases "rounded" and "branched" it restricts the run's, so it gives the run no bound.
    """

    def __init__(self, run: Run[Any], program: Program, relaxed: Program, phase: str) -> None:
        self.run, self.program, self.relaxed, self.phase = run, program, relaxed, phase
        self.cost, self.bound = math.inf, -math.inf  # the best so far, with integers relaxed
        self._is_bounding = phase in ("main", "relaxed")
        self._team = Team(run.threads, run.workers, run.clock)
        self._figures = run.details.setdefault(
            "barrier", {"iterations": 0, "starts": 0, "times": {}}
        )
        self._solution: Floats | None = None
        self._duals: Floats | None = None  # those of the best bound
        self._has_offered = False

        problem = run.monolithic
        self._stow = stow = stow_for_solve(problem.size)
        with self._timed("presolve"):
            try:
                presolved = Presolved(
                    relaxed, problem.operating, problem.rows.step, run.clock.check, stow
                )
            except Infeasible as found:
                raise causes.violated(problem, found.row, found.violation) from None
            except Unbounded as found:
                raise self._unbounded(
                    -np.sign(program.cost) * (np.arange(len(program.cost)) == found.column)
                ) from None
            timeline = stow(Timeline.of(problem).take(presolved.columns))
            form, timeline, self._unscaling = stow(standard_form(presolved.program, timeline, stow))
            del presolved.program
        self._presolved, self._is_empty = presolved, not len(form.cost)
        self.scale = Scale.of(form, timeline.moments)
        self._outline = Outline.of(form, timeline.moments)
        self._fixed_investment = problem.investment_cost(
            presolved.values(np.zeros(len(presolved.columns)))
        )
        if not self._is_empty:
            with self._timed("analysis"):
                dissection = dissect(form, timeline, run.block_length, self._team, stow)
            digest = hashlib.sha256(self._unscaling.rows.data)
            digest.update(self._unscaling.place.data)
            self._keeper = Keeper(run, f"{LAYOUT} {digest.hexdigest()}", dissection, self._team)

    def result(self, gap: float, deadline: float) -> tuple[Floats | None, float]:
        """Return a solution within the gap or else the point at the deadline, and a bound.

        There is no point where the steps stall.
        """
        return self._converge(gap, deadline), self.bound

    def _converge(self, gap: float, deadline: float) -> Floats | None:
        if self._is_empty:  # presolve has solved it
            nothing = np.zeros(0)
            duals = np.zeros(len(self._unscaling.rows))
            point = self._postsolved(Estimate(nothing, duals, nothing, nothing))
            self._record(self._check(*point), 0.0, 0.0, 0.0)
            return self._solution
        run, keeper = self.run, self._keeper
        if self._is_bounding:
            if run.saved_state.get("layout") != keeper.layout:
                run.drop_state()
            run.keep(keeper)
            run.saved_state = {}  # the keeper frees the point once the blocks have it
        try:
            for widening in (1.0, _WIDER):
                has_ended, x = self._survive(widening, gap, deadline)
                if has_ended:
                    return x
                if self._is_bounding:
                    run.starting_point = np.nan_to_num(x)
                if relative_gap(self.cost, self.bound) < 1e-6:  # the precision is spent
                    break
                keeper.saved = None
            return None
        finally:
            keeper.close()

    def _survive(self, widening: float, gap: float, deadline: float) -> tuple[bool, Floats]:
        """Go back to the last saved point whenever a worker is lost."""
        losses = 0
        while losses < MOST_LOSSES:
            saves = self._keeper.saves
            try:
                return self._solve(widening, gap, deadline)
            except ClusterGrew:
                losses = 0
            except MemberLost:
                losses = 1 + losses * (self._keeper.saves == saves)
            self._keeper.release()
        raise workers_keep_dying()

    def _solve(self, widening: float, gap: float, deadline: float) -> tuple[bool, Floats]:
        """Return whether the steps went on gaining, and the best or else the last values."""
        with self._timed("analysis"):
            iterate = self._keeper.iterate()
        self._figures |= iterate.blocks.figures
        scale = Scale(widening * self.scale.size, widening * self.scale.price)
        with self._timed("factorisation"):
            self._figures["starts"] += self._keeper.saved is None
            self._keeper.start(scale)
        solver = InteriorPoint(iterate, self._outline, scale)
        try:
            has_ended = self._iterate(solver, gap, deadline, bold=widening == 1)
        except Stop as stop:
            # Once the time is up the checkpoint is written at once, and needs a check's memory.
            has_room = self._stow is in_memory or not self.run.clock.is_over
            if has_room and stop.status in ("time_limit", "iteration_limit", "interrupted"):
                with suppress(Stop, MemberLost):  # a cluster takes no more calls
                    self._check(*self._postsolved(iterate.estimate()))
            raise
        finally:
            spent = self._figures.setdefault("in_blocks", {})
            spent |= {key: spent.get(key, 0) + more for key, more in iterate.blocks.spent.items()}
            iterate.blocks.spent.clear()
        if has_ended and self._solution is not None:
            return True, self._solution
        return has_ended, self._postsolved(iterate.estimate())[0]

    def _iterate(self, solver: InteriorPoint, gap: float, deadline: float, bold: bool) -> bool:
        """Return False where the steps stop gaining."""
        run, iterate, flops = self.run, solver.iterate, solver.iterate.blocks.figures["flops"]
        marks, idle, gaps = np.full(3, math.inf), 0, []
        proved_share = 0.6  # of the iterate's own gap: the checks tighten both of its ends
        while run.clock.elapsed < deadline:
            run.check_limits()
            with self._timed("factorisation"):
                solver.factorise()
            run.clock.count(interior_iterations=1, interior_flops=flops)
            self._figures["iterations"] += 1

            cost, feasible = iterate.cost + self._presolved.constant, False
            is_near = proved_share * iterate.gap <= gap * abs(cost) + 1e-10
            is_due = flops > _LONG_FLOPS and self._figures["iterations"] % _CHECK_EVERY == 0
            if ((is_near or is_due) and not solver.is_rough) or run.is_late:
                with self._timed("checks"):
                    is_outside = solver.refine() > _OUTSIDE * self.scale.size
                    if is_due or run.is_late or not is_outside:
                        feasible = self._check(*self._postsolved(iterate.estimate(refined=True)))
                if run.gap <= run.target or relative_gap(self.cost, self.bound) <= gap:
                    self._record(feasible, iterate.cost, iterate.investment, iterate.gap)
                    return True
                if feasible and math.isfinite(self.bound) and iterate.gap:
                    proved_share = min(max((self.cost - self.bound) / iterate.gap, 0.3), 1.5)

            with self._timed("solves"):
                is_far = iterate.gap > max(_BOLD_GAP, 2 * gap) * abs(cost) and not run.is_late
                gaps.append(iterate.gap)
                bold = bold and (idle < 5 or gaps[-1] < 0.85 * gaps[-6])
                is_ahead = iterate.gap < gap * abs(cost) / 2  # of the residuals
                hurried = (run.is_late or is_ahead) and math.isinf(self.cost)
                lengths = solver.step(bold and is_far, hurried)
            if not math.isfinite(iterate.gap + iterate.cost):
                return False
            self._keeper.note_step()
            self._record(feasible, iterate.cost, iterate.investment, iterate.gap)
            if idle > 2 or min(lengths) < 0.1 or is_near:
                self._stop_on_ray(solver)
            errors = np.array([iterate.gap, *iterate.infeasibility])
            halved = (errors < marks / 2) & (marks > 1e-13 * np.abs([cost, *self.scale]))
            marks, idle = np.where(halved, errors, marks), 0 if halved.any() else idle + 1
            if idle > _PATIENCE:
                return False
        return True

    def _stop_on_ray(self, solver: InteriorPoint) -> None:
        if math.isfinite(self.cost) and math.isfinite(self.bound):
            return
        is_infeasible, is_unbounded = solver.rays()
        if is_infeasible and math.isinf(self.cost):
            duals = self._postsolved(solver.iterate.estimate())[1]
            raise causes.contradiction(self.run.monolithic, duals)
        if is_unbounded and math.isinf(self.bound):
            raise self._unbounded(self._postsolved(solver.iterate.estimate())[0])

    def _unbounded(self, ray: Floats) -> Exception:
        if self.relaxed is not self.program:
            return LimitBinds()
        return causes.falling_cost(self.run.monolithic, ray)

    def _postsolved(self, point: Estimate) -> tuple[Floats, Floats]:
        unscaling = self._unscaling
        x, duals = self._presolved.postsolve(unscaling.values(point), unscaling.duals(point))
        return np.clip(x, self.relaxed.lower, self.relaxed.upper), duals

    def _check(self, interior: Floats, duals: Floats) -> bool:
        """Offer the run a point's bound and solution. Return whether that is feasible."""
        run = self.run
        if not (np.isfinite(interior).all() and np.isfinite(duals).all()):
            return False

        def solution() -> tuple[Floats, bool]:
            x = certificate.without_spare_capacity(self.relaxed, run.monolithic.operating, interior)
            return x, certificate.is_feasible(self.program, x)

        def lower_bound() -> float:
            return certificate.lower_bound(self.relaxed, interior, duals, self.scale.price)

        # One after the other where memory is short.
        each = self._team.each if self._stow is in_memory else map
        answers: list[Any] = [*each(lambda work: work(), [solution, lower_bound])]
        (x, feasible), bound = answers
        cost, before = self.program.objective(x), run.upper_bound
        if bound > self.bound:
            self.bound, self._duals = bound, duals
            if self._is_bounding:
                run.raise_bound(bound)
        if feasible and cost < self.cost:
            self.cost, self._solution = cost, x
        may_bind = self.relaxed is not self.program and relative_gap(cost, self.bound) < 0.1
        if may_bind and not feasible and certificate.is_feasible(self.relaxed, x):
            raise LimitBinds
        feasible = feasible and run.offer_monolithic(x)
        self._has_offered |= run.upper_bound < before or (feasible and self.phase == "main")
        if run.wants_prices and self._has_offered:
            run.duals = self._duals
        return feasible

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
