"""Blocks by the interior point, and the choice between it and the simplex."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from random_problems import INF, Builder, random_problem, scipy_optimum, solve
from small_grids import small_grid

from gridbend.backends import Backend, block_lp
from gridbend.benders.subproblem import BlockSolver
from gridbend.core.clock import Clock
from gridbend.core.options import SubproblemOptions
from gridbend.ipm import Solution
from gridbend.problem.blocks.split import split

BARRIER = {"block_solver": "barrier"}


def whole_block(problem, choice):
    blocks = split(problem, problem.period)
    backend = Backend(Clock(), subproblems=SubproblemOptions(block_solver=choice))
    return BlockSolver(blocks.blocks[0], blocks.master.price, backend, keep_duals=False)


def work_of(solver, x):
    before = solver.backend.clock.work.copy()
    value = solver.solve(x, strict=False).value
    return value, solver.backend.clock.work - before


@pytest.fixture
def all_are_large(monkeypatch):
    monkeypatch.setattr(block_lp, "_LEAST_ENTRIES", 0)


@pytest.mark.parametrize(
    ("method", "seed"), [("level", 0), ("multicut", 6), ("benders", 4), ("multifidelity", 3)]
)
def test_a_method_reaches_the_optimum_with_interior_blocks(method, seed):
    problem = random_problem(seed, steps=8)
    result = solve(problem, method, options=BARRIER)
    assert result.status == "optimal"
    optimum = scipy_optimum(problem.program)
    assert result.lower_bound <= optimum + 1e-9 * abs(optimum)
    assert result.objective == pytest.approx(optimum, rel=2e-5)
    assert result.summary["work"]["interior_flops"] > 0


def test_a_search_reaches_the_optimum_where_its_block_sizes_the_store():
    problem = small_grid(0, storage=True)
    result = solve(problem, "single-tree", options=BARRIER)
    assert result.objective == pytest.approx(scipy_optimum(problem.program), rel=2e-5)
    assert result.summary["work"]["interior_flops"] > 0


def test_an_infeasible_block_gives_a_feasibility_cut():
    problem = random_problem(0)  # nothing may be shed
    solver, nothing = whole_block(problem, "barrier"), np.zeros(3)
    result = solver.solve(nothing, strict=True)
    assert not result.feasible
    (cut,) = (cut for cut in result.cuts if not len(cut.costs_to_go))
    assert cut.at(nothing) > 0
    assert cut.at(np.full(3, 100 * problem.program.typical_size)) < 0


def test_a_trace_of_slack_on_a_budget_of_zero_is_no_slack():
    b, dirty = Builder(4, 1), []
    for t in range(4):
        b.column("fixed", t, 1.0, lower=1e9, upper=1e9)  # so that the solve's gap is wide
        dirty.append(b.column("dirty", t, 1.0))
        b.row("balance", [(dirty[t], 1), (b.column("clean", t, 5.0), 1)], 10, 10, t)
    b.row("cap", [(column, 1) for column in dirty], upper=7)
    blocks = split(b.problem(), np.array([0, 0, 1, 1]))
    backend = Backend(Clock(), subproblems=SubproblemOptions(**BARRIER))
    solver = BlockSolver(blocks.blocks[0], blocks.master.price, backend, keep_duals=False)
    assert solver.solve(np.zeros(1), strict=False).feasible
    assert solver.lp.primal()[len(solver.cost) :].max() > 1e-6


def test_the_cut_gives_an_unbuilt_store_its_true_worth():
    solver = whole_block(problem := random_problem(1), "barrier")
    x = problem.program.typical_size * np.array([2.0, 1.0, 0.0])
    step = 1e-4 * x[1] * np.array([0, 0, 1])
    cut = solver.solve(x, strict=False).cuts[0]
    here, there = (scipy_optimum(problem.program, (np.arange(3), at)) for at in (x, x + step))
    slope = (there - here) / step[2] - problem.program.cost[2]
    assert slope < 0
    assert cut.slopes[2] == pytest.approx(slope, rel=0.02)
    solver.backend = replace(solver.backend, subproblems=SubproblemOptions(price_unbuilt=False))
    assert solver.solve(x, strict=False).cuts[0].slopes[2] < 1.1 * slope


@pytest.mark.parametrize(("room", "cost"), [(20.0, 10.0), (4.0, 4 + 6 * 5.0)])
def test_a_dropped_slack_comes_back_where_it_binds(room, cost):
    b = Builder(1, 1)
    size, cheap, dear = b.column("size"), b.column("cheap", 0, 1.0), b.column("dear", 0, 5.0)
    slack = b.column("slack", 0, lower=-INF)
    b.row("law", [(cheap, 1), (slack, -1)], 0, 0, 0)
    b.row("room", [(slack, 1), (size, -1)], upper=0, step=0)
    b.row("balance", [(cheap, 1), (dear, 1)], 10, 10, 0)
    solver = whole_block(b.problem(), "barrier")
    assert solver.solve(np.array([room]), strict=True).value == pytest.approx(cost)
    assert not solver.backend.clock.work["simplex_pivots"]


def test_a_near_point_takes_fewer_steps_and_the_same_point_none():
    solver = whole_block(problem := random_problem(1, steps=60), "barrier")
    x = problem.program.typical_size * np.array([2.0, 1.0, 1.0])
    cold, warm, again = (work_of(solver, at)[1] for at in (x, 1.01 * x, 1.01 * x))
    assert 0 < warm["interior_iterations"] < cold["interior_iterations"]
    assert not again


def test_the_simplex_solves_what_the_interior_point_cannot(monkeypatch):
    monkeypatch.setattr("gridbend.ipm.solve", lambda *_, **__: Solution("stalled"))
    problem = random_problem(1)
    result = solve(problem, options=BARRIER)
    assert result.objective == pytest.approx(scipy_optimum(problem.program), rel=2e-5)
    assert result.summary["details"]["failed_interior_solves"] > 0


def points_and_costs(problem, count):
    size, rng = problem.program.typical_size, np.random.default_rng(0)
    exact = whole_block(problem, "simplex")
    return [(x, exact.solve(x, False).value) for x in size * rng.uniform(0.1, 3, (count, 3))]


def test_auto_keeps_a_cheap_simplex(all_are_large):
    solver = whole_block(problem := random_problem(1, steps=60), "auto")
    for x, cost in points_and_costs(problem, 5):
        assert work_of(solver, x)[0] == pytest.approx(cost)
    assert not solver.backend.clock.work["interior_iterations"]


def test_auto_leaves_a_costly_simplex_and_tries_it_ever_less(request, monkeypatch):
    known = points_and_costs(problem := random_problem(1, steps=60), 8)
    request.getfixturevalue("all_are_large")
    for name, value in {"_PIVOTS_BY_ROOT": 0.1, "_COLD_PIVOTS": 0, "_FIRST_WAIT": 2}.items():
        monkeypatch.setattr(block_lp, name, value)
    solver, tried = whole_block(problem, "auto"), []
    for x, cost in known:
        value, work = work_of(solver, x)
        assert value == pytest.approx(cost)
        assert work["interior_iterations"]
        tried.append(work["simplex_pivots"] > 0)
    assert np.flatnonzero(tried).tolist() == [0, 2, 6]


def test_a_warm_simplex_that_goes_astray_starts_afresh(request):
    known = points_and_costs(problem := random_problem(1, steps=60), 2)
    request.getfixturevalue("all_are_large")
    solver, fresh = (whole_block(problem, "simplex") for _ in range(2))
    solver.solve(known[0][0], strict=False)
    solver.lp._account = 3
    value, work = work_of(solver, known[1][0])
    assert value == pytest.approx(known[1][1])
    assert work["simplex_pivots"] == 3 + work_of(fresh, known[1][0])[1]["simplex_pivots"]
    assert not work["interior_iterations"]


def test_threads_change_nothing():
    problem = random_problem(3, steps=8)
    one, two = (solve(problem, "benders", workers=count, options=BARRIER) for count in (1, 2))
    columns = ["lower_bound", "upper_bound", "work"]
    assert one.trace[columns].equals(two.trace[columns])


def test_small_blocks_do_not_load_numba():
    code = (
        "from random_problems import *; import sys; solve(random_problem(1)); print(*sys.modules)"
    )
    tests = Path(__file__).parents[1]
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=tests, text=True).split()
    assert "highspy" in loaded
    assert "numba" not in loaded
