"""Solves one continuous program for a run: presolve, iterations, and checks near the end."""

import hashlib
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from gridbend.core.clock import Stop
from gridbend.core.run import Run
from gridbend.core.trace import relative_gap
from gridbend.ipm import causes, certificate
from gridbend.ipm.iterate import Iterate, Variables
from gridbend.ipm.kkt import NewtonSystem
from gridbend.ipm.kkt.schur import SchurSystem
from gridbend.ipm.presolve import Presolved
from gridbend.ipm.presolve.reduction import Infeasible, Unbounded
from gridbend.ipm.solver import InteriorPoint
from gridbend.ipm.standard_form import Timeline, standard_form
from gridbend.ipm.start import Scale, starting_point
from gridbend.ipm.team import Team
from gridbend.problem.program import Floats, Program

LAYOUT = "interior point 2"
_PATIENCE = 15  # iterations, for the gap or a residual to halve
_CHECK_EVERY = 10  # iterations, in a long solve
_LONG_FLOPS = 3e10  # an iteration, from which a solve is long
_BG, _AHEAD = 2, 0.5
_OUTSIDE = 1e-6  # of a high demand: a point this far beyond a bound is not worth a check
_BOLD_GAP = 2e-3  # below this, the residuals must fall
_WIDER = 100.0  # a second start, against the first


class LimitBinds(Exception):
    """A limit that was taken for none is needed after all."""


class Relaxation:
    """`relaxed` is `program` without its huge limits.

    In the phase "rounded" the program is a restriction of the run's, so it gives the run no bound.
    """

    def __init__(self, run: Run[Any], program: Program, relaxed: Program, phase: str) -> None:
        self.run, self.program, self.relaxed, self.phase = run, program, relaxed, phase
        self.cost, self.bound = math.inf, -math.inf  # the best so far, with integers relaxed
        self._is_bounding, self._team = (
            phase != "rounded",
            Team(run.threads, run.workers, run.clock),
        )
        self._figures = run.details.setdefault(
            "barrier", {"iterations": 0, "starts": 0, "times": {}}
        )
        self._solution: Floats | None = None
        self._duals: Floats | None = None  # those of the best bound
        self._has_offered = False

        problem = run.monolithic
        with self._timed("presolve"):
            try:
                presolved = Presolved(
                    relaxed, problem.operating, problem.rows.step, run.clock.check
                )
            except Infeasible as found:
                raise causes.violated(problem, found.row, found.violation) from None
            except Unbounded as found:
                raise self._unbounded(
                    -np.sign(program.cost) * (np.arange(len(program.cost)) == found.column)
                ) from None
            moment, seam = Timeline.of(problem)
            self.form = standard_form(presolved.program, Timeline(moment[presolved.columns], seam))
            del presolved.program
        self._presolved, self.scale = presolved, Scale.of(self.form)
        self.point = Variables.zeros(self.form)
        self._investment = self._investment_cost()

    @property
    def layout(self) -> str:
        form = self.form
        return f"{LAYOUT} {hashlib.sha256(form.rows.tobytes() + form.place.tobytes()).hexdigest()}"

    def export(self) -> dict[str, Any]:
        x, y, s, z = self.point
        return {"values": x, "duals": y, "bound_slacks": s, "bound_duals": z}

    def restore(self, saved: dict[str, Any]) -> None:
        self.point = Variables(*(saved[key] for key in self.export()))

    def converge(self, gap: float, deadline: float = math.inf) -> Floats | None:
        """Return a solution within the gap, or the point at the deadline. None if it stalls."""
        run = self.run
        if not len(self.form.cost):  # presolve has solved it
            self._record(self._check(self.point), 0.0, 0.0)
            return self._solution
        with self._timed("analysis"):
            system = SchurSystem(self.form, self._team, run.block_length)
        self._figures |= {"flops": system.flops, "factor_entries": system.entries}
        resumes = self._is_bounding and run.saved_state.get("layout") == self.layout
        for widening in (1.0, _WIDER):
            scale = Scale(widening * self.scale.size, widening * self.scale.price)
            if not (resumes and widening == 1):
                self._start(system, scale)
            if self._is_bounding:
                run.keep(self)
            solver = InteriorPoint(Iterate(self.form, self.point, self._team), system, scale)
            try:
                if self._iterate(solver, gap, deadline, bold=widening == 1):
                    return (
                        self._postsolved(self.point)[0]
                        if self._solution is None
                        else self._solution
                    )
            except Stop as stop:
                if stop.status in ("time_limit", "iteration_limit", "interrupted"):
                    self._check(self.point)
                raise
            if self._is_bounding:
                run.starting_point = np.nan_to_num(self._postsolved(self.point)[0])
            if relative_gap(self.cost, self.bound) < 1e-6:  # the precision is spent
                break
        return None

    def _investment_cost(self) -> tuple[Floats, float]:
        """Return the linking variables' costs, and that of the investments that presolve fixed."""
        form, presolved = self.form, self._presolved
        fixed = self.run.monolithic.investment_cost(
            presolved.values(np.zeros(len(presolved.columns)))
        )
        return form.cost[form.operating :], fixed

    def _start(self, system: NewtonSystem, scale: Scale) -> None:
        with self._timed("factorisation"):
            self.point = starting_point(self.form, system, scale)
        self._figures["starts"] += 1
        if self._is_bounding:
            self.run.drop_state()

    def _iterate(self, solver: InteriorPoint, gap: float, deadline: float, bold: bool) -> bool:
        """Return False where the steps stop gaining."""
        run, iterate, flops = self.run, solver.iterate, solver.system.flops
        marks, idle = np.full(3, math.inf), 0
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
            if is_near or is_due or run.is_late:
                with self._timed("checks"):
                    point = solver.refined()
                    is_outside = point.s.min() < -_OUTSIDE * self.scale.size
                    if is_due or run.is_late or not is_outside:
                        feasible = self._check(point)
                if run.gap <= run.target or relative_gap(self.cost, self.bound) <= gap:
                    self._record(feasible, iterate.cost, iterate.gap)
                    return True
                if feasible and math.isfinite(self.bound) and iterate.gap:
                    proved_share = min(max((self.cost - self.bound) / iterate.gap, 0.3), 1.5)

            with self._timed("solves"):
                is_far = iterate.gap > max(_BOLD_GAP, _BG * gap) * abs(cost) and not run.is_late
                bold = bold and idle < 5
                is_ahead = iterate.gap < _AHEAD * gap * abs(cost)  # of the residuals
                hurried = (run.is_late or is_ahead) and math.isinf(self.cost)
                lengths = solver.step(bold and is_far, hurried)
            if not math.isfinite(iterate.gap + iterate.cost):
                return False
            self._record(feasible, iterate.cost, iterate.gap)
            if idle or min(lengths) < 0.1 or is_near:
                self._stop_on_ray(solver)
            errors = np.array([iterate.gap, *iterate.infeasibility])
            halved = (errors < marks / 2) & (marks > 1e-13 * np.abs([cost, *self.scale]))
            marks, idle = np.where(halved, errors, marks), 0 if halved.any() else idle + 1
            if idle > _PATIENCE:
                return False
        return True

    def _stop_on_ray(self, solver: InteriorPoint) -> None:
        if math.isinf(self.cost) and solver.is_infeasible():
            raise causes.contradiction(self.run.monolithic, self._postsolved(self.point)[1])
        if math.isinf(self.bound) and solver.is_unbounded():
            raise self._unbounded(self._postsolved(self.point)[0])

    def _unbounded(self, ray: Floats) -> Exception:
        if self.relaxed is not self.program:
            return LimitBinds()
        return causes.falling_cost(self.run.monolithic, ray)

    def _postsolved(self, point: Variables) -> tuple[Floats, Floats]:
        values, duals = (
            self.form.program_values(point.x),
            self.form.program_duals(point.x, point.y, point.z),
        )
        x, duals = self._presolved.postsolve(values, duals)
        return np.clip(x, self.relaxed.lower, self.relaxed.upper), duals

    def _check(self, point: Variables) -> bool:
        """Offer the run the point's bound and solution. Return whether that is feasible."""
        run, (interior, duals) = self.run, self._postsolved(point)
        if not (np.isfinite(interior).all() and np.isfinite(duals).all()):
            return False

        def solution() -> tuple[Floats, bool]:
            x = certificate.without_spare_capacity(self.relaxed, run.monolithic.operating, interior)
            return x, certificate.is_feasible(self.program, x)

        def lower_bound() -> float:
            return certificate.lower_bound(self.relaxed, interior, duals, self.scale.price)

        answers: list[Any] = self._team.each(lambda work: work(), [solution, lower_bound])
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

    def _record(self, feasible: bool, cost: float, gap: float) -> None:
        form, cost = self.form, cost + self._presolved.constant
        prices, fixed = self._investment
        investment = fixed + float(prices @ self.point.x[form.operating :])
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
