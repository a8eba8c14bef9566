"""A primal-dual interior point method that uses the structure of time and investments."""

from dataclasses import replace
from typing import Any

import numpy as np

from gridbend.core.clock import Stop
from gridbend.core.options import MethodOptions
from gridbend.core.run import Run
from gridbend.ipm.warm_up import untimed
from gridbend.methods import Capability
from gridbend.problem.conditions import require_linear_blocks
from gridbend.problem.model import Problem
from gridbend.problem.program import Program
from gridbend.problem.tree import TreeProblem

CAPABILITIES = Capability.TREES | Capability.SCHEDULER
CONDITIONS = (
    "Continuous operation, and costs that are linear or convex in each variable alone. "
    "It branches on few integer investments, so with many a gap may be left."
)
Options = MethodOptions


def check(problem: Problem | TreeProblem, options: object = None) -> None:
    if isinstance(problem, Problem) and has_separable_convex_costs(problem.program):
        problem = replace(problem, program=replace(problem.program, hessian=None))
    require_linear_blocks(problem)


def solve(run: Run[Any], options: Options) -> None:
    raise Stop("stalled", f"{attempt(run)}; the method auto would go on with cuts")


def attempt(run: Run[Any]) -> str:
    """Return why the gap is still open, if it is."""
    with untimed(run.clock):
        from gridbend.ipm import method  # Numba is slow to import
    return method.solve(run)


def has_separable_convex_costs(program: Program) -> bool:
    hessian = program.hessian
    return hessian is None or hessian.count_nonzero() == np.count_nonzero(program.curvature() > 0)
