"""No cut exceeds a block's true cost, anywhere."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from random_problems import random_problem, scipy_optimum, solve

from gridbend.backends import Backend
from gridbend.benders.master import Master
from gridbend.benders.workers import Workers
from gridbend.core.clock import Clock
from gridbend.core.executor import Threads
from gridbend.core.options import SubproblemOptions
from gridbend.problem.blocks.partition import by_length
from gridbend.problem.blocks.split import split


def true_cost(block, point):
    program, x = block.program, point[block.linking]
    lower, upper = program.lower.copy(), program.upper.copy()
    np.maximum.at(lower, block.lower.columns, block.lower.offset + block.lower.slopes @ x)
    np.minimum.at(upper, block.upper.columns, block.upper.offset + block.upper.slopes @ x)
    shift = block.coupling @ x
    limits = {"row_lower": program.row_lower - shift, "row_upper": program.row_upper - shift}
    return scipy_optimum(replace(program, lower=lower, upper=upper, **limits))


def random_points(master_problem, rng, count):
    """Capacities are ample in some, and short in others."""
    for _ in range(count):
        point = master_problem.unit * rng.uniform(0, 1, len(master_problem.unit))
        point[: len(master_problem.columns)] *= rng.choice([0.5, 10, 30])
        yield point


def late_points(problem):
    """The last points of a search, at which blocks are feasible or nearly so."""
    spy = mock.patch.object(Workers, "evaluate", autospec=True, side_effect=Workers.evaluate)
    with spy as evaluate:
        solve(problem, "multicut", gap=0.01)
    return [call.args[1] for call in evaluate.call_args_list[-3:]]


def cuts_at(blocks, points, solver="auto"):
    """The cuts as the master keeps them, floors included."""
    master = Master(blocks.master, Backend(Clock()))
    master.add_lower_bounds()
    with Threads(1) as threads:
        backend = Backend(Clock(), subproblems=SubproblemOptions(block_solver=solver))
        workers = Workers(blocks, threads, backend, keep_duals=False)
        for point in points:
            master.add(workers.evaluate(point, strict=True).cuts)
    return master.pool.cuts


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("solver", ["simplex", "barrier"])
def test_no_cut_exceeds_its_blocks_cost(seed, solver):
    problem, rng = random_problem(seed), np.random.default_rng(seed)
    blocks = split(problem, by_length(problem, 4))
    cut_points = [*random_points(blocks.master, rng, 4), *late_points(problem)]
    cut_points.append(cut_points[-1] * (rng.random(len(cut_points[-1])) < 0.5))  # some unbuilt
    cuts = cuts_at(blocks, cut_points, solver)
    met = 0
    for point in [*cut_points, *random_points(blocks.master, rng, 4)]:
        for block in blocks.blocks:
            if np.isinf(cost := true_cost(block, point)):
                continue
            own = [cut for cut in cuts if np.array_equal(cut.costs_to_go, block.costs_to_go)]
            highest = max(cut.at(point) for cut in own)
            assert highest <= cost + 1e-7 * abs(cost) + 1e-7
            met += highest == pytest.approx(cost, rel=1e-6, abs=1e-7)
            for cut in cuts:
                if not len(cut.costs_to_go) and np.array_equal(cut.rows, block.rows):
                    assert cut.at(point) <= 1e-6
    assert met, "a cut touches the cost where it was taken"


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("length", [2, 6])
def test_free_boundary_cuts_stay_under_the_whole_horizons_cost(seed, length):
    problem, rng = random_problem(seed), np.random.default_rng(seed)
    blocks = split(problem, by_length(problem, length), by_length(problem, 2), free=True)
    master = Master(blocks.master, Backend(Clock()))
    master.add(cuts_at(blocks, random_points(blocks.master, rng, 6)))
    under_cuts, investments = master.scaled(), blocks.master.columns
    feasible = 0
    for point in random_points(blocks.master, rng, 6):
        plan = point[: len(investments)] * [4, 0.2, 1]
        cost = scipy_optimum(problem.program, (investments, plan))
        fixed = np.arange(len(plan)), plan / master.unit[: len(plan)]
        assert scipy_optimum(under_cuts, fixed) * master.cost_unit <= cost + 1e-6 * abs(cost)
        feasible += np.isfinite(cost)
    assert feasible
