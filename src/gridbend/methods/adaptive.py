"""Benders with adaptive oracles, which solves few of a tree's nodes (Zhang et al., Algorithm 2)."""

import numpy as np

from gridbend._util.errors import InputError
from gridbend.benders.oracles.directions import find_directions
from gridbend.benders.oracles.loop import OracleLoop
from gridbend.benders.oracles.options import AdaptiveOptions
from gridbend.core.clock import Stop
from gridbend.core.run import Run
from gridbend.methods import Capability
from gridbend.problem.conditions import require_linear_blocks
from gridbend.problem.model import Problem
from gridbend.problem.tree import TreeProblem

CONDITIONS = (
    "A scenario tree with linear, continuous operation that is feasible whatever is built, and "
    "whose cost moves one way with each capacity, cap, demand and price."
)
CAPABILITIES = Capability.TREES
Options = AdaptiveOptions


def check(problem: Problem | TreeProblem, options: Options) -> None:
    if not isinstance(problem, TreeProblem):
        raise InputError(
            "adaptive needs nodes that share their matrices, and the blocks of one network do "
            "not: give it a scenario tree, or use --method level"
        )
    require_linear_blocks(problem)
    for number, model in enumerate(problem.models):
        find_directions(model, np.array([n.costs for n in problem.nodes if n.model == number]))


def solve(run: Run[TreeProblem], options: Options) -> None:
    run.subproblems = run.subproblems.model_copy(update={"block_solver": options.node_solver})
    loop = OracleLoop(run, options)
    try:
        loop.iterate("oracles")
        if not loop.is_proved():  # the time that is left is needed for the true cost
            raise Stop("time_limit")
    except Stop as stop:
        if stop.status in ("time_limit", "iteration_limit", "stalled"):
            loop.evaluate_best()
        raise
    finally:
        loop.offer_best()  # where there was no time for the exact cost
        if options.node_solver == "barrier":
            run.details["simplex_nodes"] = run.clock.work["failed_interior_solves"]
