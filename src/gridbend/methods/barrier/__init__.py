"""A primal-dual interior point method that uses the structure of time and investments."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

from gridbend._util.process_wide import fewer_collections
from gridbend.core.clock import Stop
from gridbend.core.options import MethodOptions
from gridbend.core.run import Run
from gridbend.integer.branching import Search
from gridbend.ipm.runtime import solving
from gridbend.ipm.runtime.memory import require_room, spill_for_solve
from gridbend.ipm.solution import Suspicion
from gridbend.ipm.warm_up import load_kernels_untimed
from gridbend.methods import Capability
from gridbend.methods.barrier.continuous import LAYOUT, solve_continuous
from gridbend.methods.barrier.diagnosis import diagnose, is_proved_infeasible
from gridbend.problem.conditions import require_linear_blocks
from gridbend.problem.model import Problem
from gridbend.problem.tree import TreeProblem

CAPABILITIES = Capability.TREES | Capability.SCHEDULER
CONDITIONS = (
    "Continuous operation, and costs that are linear or convex in each variable alone. "
    "Each branch on an integer investment is a whole solve, so many of them take long."
)
Options = MethodOptions


def check(problem: Problem | TreeProblem, options: object = None) -> None:
    if isinstance(problem, Problem) and problem.program.has_separable_convex_costs:
        problem = replace(problem, program=replace(problem.program, hessian=None))
    require_linear_blocks(problem)


def solve(run: Run[Any], options: Options) -> None:
    raise Stop("stalled", f"{attempt(run)}; the method auto would go on")


def attempt(run: Run[Any], patience: float = math.inf) -> str:
    """Return why the gap is still open, if it is. Raises `TooLarge` where memory is short.

    It gives up after `patience` branchings that gain little.
    """
    prepare(run)
    ruled_out: set[str] = set()
    with solving():
        while True:
            reason, suspicion = _solve(run, ruled_out, patience)
            if suspicion is None:
                return reason
            if suspicion in ruled_out:
                return f"rounding errors make the problem look {suspicion}"
            run.drop_state()  # its point is far out on the ray
            if verdict := diagnose(run, run.monolithic.relaxed(), suspicion):
                raise verdict
            ruled_out |= {"infeasible", suspicion}


def prepare(run: Run[Any]) -> None:
    """Load the kernels and make room, or refuse a problem or a checkpoint."""
    size = run.problem.size
    if run.saved_state and not run.saved_state["layout"].startswith("interior "):
        run.check_layout(LAYOUT)  # refuses, so that another method's cuts are not lost
    with fewer_collections():
        load_kernels_untimed(run.clock)
    if run.saved_state:
        run.saved_state = spill_for_solve(size)(run.saved_state)
    require_room(size)
    if run.monolithic is not run.problem:  # a tree's, which only the run holds
        run.monolithic = spill_for_solve(size)(run.monolithic)


def _solve(run: Run[Any], ruled_out: set[str], patience: float) -> tuple[str, Suspicion | None]:
    stalled, program = "the interior point steps stopped gaining", run.monolithic.program
    if not program.integer.any():
        return stalled, solve_continuous(run, program, "main", ruled_out=ruled_out).suspicion
    search = Search(run, partial(solve_continuous, run), partial(is_proved_infeasible, run))
    if (failed := search.relax(ruled_out)) is not None:
        return stalled, failed.suspicion
    search.branch(patience)
    run.narrowed = search.hull()
    return "rounding and branching leave this gap", None
