"""Proves that a problem is infeasible or unbounded, and finds the cause.

The least shortfall is the optimum of an elastic problem, whose duals are a Farkas ray. A ray of
falling cost is the optimum of a problem on the recession cone. Each is checked before it counts.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gridbend.backends import Backend
from gridbend.core.clock import Status, Stop
from gridbend.core.goal import Cleaning
from gridbend.core.run import FEASIBILITY, Run
from gridbend.ipm.certificate import proves_infeasible
from gridbend.ipm.warm_up import load_kernels_untimed
from gridbend.methods.barrier import causes
from gridbend.methods.barrier.continuous import solve_continuous
from gridbend.problem.conditions import column_names
from gridbend.problem.elastic import is_gainful_ray, least_shortfall, steepest_ray, widened
from gridbend.problem.huge_limits import beyond_reach, without_limits_from
from gridbend.problem.model import Problem
from gridbend.problem.program import Floats, Mask

SIMPLEX_FIRST = 20_000  # matrix entries, below which the simplex is done sooner
_GAP = 1e-4  # of the least shortfall
_TOLERANCE = 1e-7  # in a constraint's own unit, as other solvers have it
_ROUNDING = 1e-9  # of a constraint's terms
_SOLVER_SECONDS = 120.0


class Tolerable(Stop):
    """The problem is infeasible by less than the tolerance. The `widened` one is feasible."""

    def __init__(self, message: str, widened: Problem) -> None:
        super().__init__("infeasible", message)
        self.widened = widened


class _NoOptimum(Exception):
    """An auxiliary problem has none, as far as its solver can tell."""


class _Shortfall(NamedTuple):
    x: Floats
    ray: Floats | None  # if it proves that the problem is infeasible
    elastic: Mask


def diagnose(
    run: Run[Any], problem: Problem, claim: Status, may_be_either: bool = False
) -> Stop | None:
    """Give the proved verdict with its cause, or None where there is no proof of either."""
    try:
        found = _least_shortfall(run, problem.relaxed())
        if found is not None and found.ray is not None:
            return _infeasible(run, problem, found)
        if problem.program.integer.any() and (verdict := _without_integers(run, problem, claim)):
            return verdict
        if found is None or problem.program.relaxed().violation(found.x).relative > FEASIBILITY:
            return None
        if claim == "unbounded" or may_be_either:
            cone = steepest_ray(problem)
            for ray, _ in _solutions(run, cone, True, "thorough"):
                if is_gainful_ray(cone.program, ray):
                    return Stop("unbounded", causes.falling_cost(problem, ray))
                if cone.program.violation(ray).relative <= _ROUNDING:
                    break
    except Stop as stop:
        return Stop(stop.status, f"the model looks {claim}, but that is not proved: {stop.message}")
    return None


def is_proved_infeasible(run: Run[Any], problem: Problem) -> bool:
    found = _least_shortfall(run, problem, [np.ones(len(problem.balance), bool)])
    return found is not None and found.ray is not None


def _choices(problem: Problem) -> list[Mask]:
    """Blame as little as possible: limits over the horizon, or else buses, or else anything."""
    program, overall = problem.program, problem.rows.step < 0
    limits, balance = overall & (program.row_lower < program.row_upper), problem.balance
    choices = limits, balance, overall | balance, np.ones_like(overall)
    return [*{choice.tobytes(): choice for choice in choices if choice.any()}.values()] or [overall]


def _least_shortfall(
    run: Run[Any], problem: Problem, choices: list[Mask] | None = None
) -> _Shortfall | None:
    program, width = problem.program, len(problem.program.cost)
    # Rounding errors in the ray would be multiplied by limits such as 1e9.
    relaxed = without_limits_from(program, beyond_reach(problem))
    checked = [program] if relaxed is program else [program, relaxed]
    for elastic in choices or _choices(problem):
        found = None
        for values, duals in _solutions(
            run, least_shortfall(problem, elastic), bool(elastic.all())
        ):
            x = values[:width]
            if any(proves_infeasible(each, duals, x) for each in checked):
                return _Shortfall(x, duals, elastic)
            found = _Shortfall(x, None, elastic)
            if program.violation(x).relative <= FEASIBILITY:
                break
        if found is not None:
            return found
    return None


def _solutions(
    run: Run[Any], problem: Problem, has_optimum: bool, cleaning: Cleaning = "none"
) -> Iterator[tuple[Floats, Floats]]:
    """Give an LP's values and duals, and those of the other solver if the first proves nothing."""
    solvers = [partial(by_simplex, run), partial(_by_interior_point, run, cleaning, has_optimum)]
    for solve in solvers if problem.size.nonzeros < SIMPLEX_FIRST else reversed(solvers):
        try:
            if (found := solve(problem)) is not None:
                yield found
        except _NoOptimum:
            if not has_optimum:  # more constraints must give way
                return


def by_simplex(run: Run[Any], problem: Problem) -> tuple[Floats, Floats] | None:
    solver = Backend(run.clock).load(problem.program)
    with run.clock.briefly(_SOLVER_SECONDS):
        if (verdict := solver.solve()) == "optimal":
            return solver.primal_and_duals()
        if verdict != "failed":
            raise _NoOptimum
    return None


def _by_interior_point(
    run: Run[Any], cleaning: Cleaning, has_optimum: bool, problem: Problem
) -> tuple[Floats, Floats] | None:
    load_kernels_untimed(run.clock)
    inner = run.subrun(problem, _GAP)
    inner.wants_prices, inner.cleaning, inner.feasibility_tolerance = True, cleaning, None
    run.follow(inner, "proof")
    ruled_out = ["unbounded", "infeasible"] if has_optimum else ["unbounded"]
    if solve_continuous(inner, problem.program, "main", ruled_out=ruled_out).suspicion:
        raise _NoOptimum
    if inner.solution is None or inner.duals is None:
        return None
    return inner.solution, inner.duals


def _infeasible(run: Run[Any], problem: Problem, found: _Shortfall) -> Stop:
    assert found.ray is not None
    program, breach = problem.program, problem.program.row_breach(found.x)
    # A unit of shortfall costs one, so a smaller dual marks a trace that the barrier has left.
    fails = found.elastic & (breach > 0) & (np.abs(found.ray) > 0.5)
    counts = fails & (breach > _GAP * breach.max())
    rows = np.flatnonzero(counts) if counts.any() else np.array([breach.argmax()])
    message = causes.shortfalls(problem, found.x, rows, found.ray)
    if run.monolithic.program.integer.any() and (problem.rows.step[rows] < 0).any():
        message += " (with the integers relaxed)"
    tolerance = run.feasibility_tolerance or _TOLERANCE + _ROUNDING * (
        program.magnitudes @ np.abs(found.x)
    )
    if (breach > tolerance)[found.elastic].any():
        return Stop("infeasible", message, rows.tolist())
    margin = np.where(fails, np.minimum(2 * breach, (breach + tolerance) / 2), 0.0)
    return Tolerable(message, widened(run.monolithic, margin))


def _without_integers(run: Run[Any], problem: Problem, claim: Status) -> Stop | None:
    """Find the least shortfall in whole numbers. No ray shows it, so this is the solver's word."""
    program = problem.program
    crossed = program.integer & (np.ceil(program.lower) > np.floor(program.upper))
    if crossed.any():
        where = column_names(problem, crossed)
        return Stop("infeasible", f"no whole number lies within the limits of {where}")
    with run.clock.briefly(_SOLVER_SECONDS):
        for elastic in _choices(problem):
            solver = Backend(run.clock).load(least_shortfall(problem, elastic).program)
            if solver.solve() == "optimal":
                x = solver.primal()[: len(program.cost)]
                size = np.maximum(program.magnitudes @ np.abs(x), 1)
                rows = np.flatnonzero(program.row_breach(x) > 10 * _TOLERANCE + _ROUNDING * size)
                message = causes.shortfalls(problem, x, rows, None)
                return Stop("infeasible", message, rows.tolist()) if len(rows) else None
    unexplained = "the search found no plan in whole numbers, though the relaxation has one"
    return Stop(claim, unexplained) if claim == "infeasible" else None
