"""The continuous programs within an integer run: its relaxation, and those with fixed integers."""

from collections.abc import Callable
from dataclasses import replace

from gridbend.core.clock import Stop
from gridbend.core.run import Run
from gridbend.problem.program import Floats, Program

Solve = Callable[[Run], None]
_GAP_SHARE = 1 / 20  # what the duals leave open is lost to every later bound
_INTEGER_SHARE = 1 / 3


def part_of(run: Run, program: Program) -> Run:
    share = _INTEGER_SHARE if program.integer.any() else _GAP_SHARE
    part = run.subrun(replace(run.problem, program=program), run.goal.gap * share)
    part.goal.sunk_cost, part.wants_prices = run.goal.sunk_cost, True
    # Like that default, its gap is tighter than need be, and a stall just short of it will do.
    part.goal.is_interior_default = not program.integer.any()
    return part


def solve_part(run: Run, program: Program, solve: Solve, phase: str) -> Run:
    """Solve the relaxation or a restriction, with its iterations in the run's trace."""
    part, is_bound = part_of(run, program), phase == "relaxed"
    part.cleaning = "none" if is_bound else run.cleaning
    part.may_hurry = is_bound
    part.guess, run.guess = run.guess, None
    run.follow(part, phase, is_bound)
    try:
        solve(part)
    except Stop as stop:
        is_final = is_bound and stop.status in ("infeasible", "unbounded")
        if is_final or stop.status not in ("stalled", "infeasible", "unbounded"):
            raise
    finally:
        if is_bound:
            run.raise_bound(part.lower_bound)
    return part


def solve_fixed(run: Run, solve: Solve, x: Floats | None = None) -> None:
    """Choose all else anew for the integers of `x`, or of the best solution, and price that."""
    if x is None and (run.is_priced or (x := run.solution) is None):
        return
    run.adopt(solve_part(run, run.problem.program.with_integers_at(x), solve, "fixed"))
    run.record_best("fixed", counts=False)
