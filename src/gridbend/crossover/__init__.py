"""Moves a run's solution to an optimal vertex with exact duals, whichever method has found it."""

from collections.abc import Callable

import numpy as np

from gridbend._util.errors import InputError
from gridbend.core.clock import Stop
from gridbend.core.run import FEASIBILITY, Run
from gridbend.crossover.vertex import AT_BOUND, optimal_vertex
from gridbend.problem.cleaning import on_near_bounds
from gridbend.problem.model import Problem

_START_GAP = 1e-8  # interior steps are far cheaper than the pivots that they save


def check_crossover(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError("crossover does not apply to a scenario tree: use it on a node's network")
    if problem.program.hessian is not None:
        raise InputError("crossover needs linear costs: a quadratic optimum need not be a vertex")


def solve_to_vertex(run: Run, method: Callable[[Run], None], is_interior: bool) -> None:
    """Run a method, and cross over from its solution. Integers keep their values."""
    gap = run.goal.gap
    if is_interior and not run.problem.program.integer.any():
        run.goal.gap = min(gap, _START_GAP)
    run.details["crossover"] = "not reached"
    ending = None
    try:
        method(run)
    except Stop as stop:
        if stop.status != "stalled" or run.solution is None:
            raise
        ending = stop
    finally:
        run.goal.gap = gap
    if run.solution is not None:
        cross_over(run)
    if ending is not None:
        raise ending


def cross_over(run: Run) -> None:
    """Replace the run's solution and duals, or leave them and say so in its details."""
    assert run.solution is not None
    problem, start = run.problem, run.clock.elapsed
    program = problem.program.with_integers_at(run.solution)
    x = np.clip(run.solution, program.lower, program.upper)
    duals = np.zeros(len(program.row_lower)) if run.duals is None else run.duals
    run.details["crossover"] = "not finished"
    found = optimal_vertex(run, program, x, duals)
    run.times["crossover"] = run.clock.elapsed - start
    if found is not None:
        x = on_near_bounds(program, found[0], AT_BOUND)
        duals, violation = found[1], program.violation(x)
    if found is None or not violation.relative <= FEASIBILITY:
        run.details["crossover"] = "failed"
        return
    # Not `offer`: within its tolerance, the interior solution may cost less than the optimum.
    run.solution, run.duals, run.is_clean = x, duals, True
    run.upper_bound, run.max_violation = program.objective(x), violation.absolute
    if not problem.program.integer.any():
        run.raise_bound(min(program.dual_objective(duals, x), run.upper_bound))
    run.details["crossover"] = "vertex"
    run.record_best("vertex", counts=False)
