"""Crossover ends at an optimal vertex with exact duals, from any feasible start."""

import numpy as np
import pytest
from random_problems import random_problem, scipy_optimum, shapeless_problem
from scipy import sparse

from gridbend import InputError
from gridbend.core.clock import Clock
from gridbend.core.run import Run
from gridbend.crossover import check_crossover, cross_over, vertex
from gridbend.crossover.settled import Settled
from gridbend.driver.runner import solve_problem
from gridbend.driver.settings import Settings
from gridbend.problem.program import Program


def solved(problem, **settings):
    runs = []
    settings = Settings(**{"workers": 1, "block_length": 4} | settings)
    solve_problem(problem, settings, wants_prices=True, deliver=lambda run, _: runs.append(run))
    return runs[0]


def assert_optimal_vertex(run):
    """Check the conditions themselves, and the cost against SciPy's."""
    x, duals, program = run.solution, run.duals, run.problem.program.with_integers_at(run.solution)
    assert run.details["crossover"] == "vertex"
    assert run.upper_bound == pytest.approx(scipy_optimum(program), rel=1e-9, abs=1e-7)
    normals = np.vstack([np.eye(len(x)), program.matrix.toarray()])
    values, prices = normals @ x, np.r_[program.cost - duals @ program.matrix, duals]
    above = values - np.r_[program.lower, program.row_lower]
    below = np.r_[program.upper, program.row_upper] - values
    margin = 1e-9 * (1 + np.abs(normals) @ np.abs(x)) + 1e-7
    assert (np.minimum(above, below) >= -margin).all()
    assert prices[above > margin].max(initial=0) <= 1e-6
    assert prices[below > margin].min(initial=0) >= -1e-6
    bounded, binding = np.minimum(above, below) < np.inf, np.minimum(above, below) <= margin
    assert np.linalg.matrix_rank(normals[binding]) == np.linalg.matrix_rank(normals[bounded])


@pytest.mark.parametrize("seed", range(16))
def test_crossover_ends_at_an_optimal_vertex(seed):
    assert_optimal_vertex(solved(random_problem(seed), crossover=True))


@pytest.mark.parametrize("seed", range(30))
def test_crossover_takes_any_shape_and_wrong_duals(seed):
    problem = shapeless_problem(seed)
    start = solved(problem, method="monolith")
    run = Run(problem, Clock(), 1e-6, block_length=1)
    run.solution = start.solution
    run.duals = start.duals * np.random.default_rng(seed).uniform(-1, 3, len(start.duals))
    if np.isfinite(start.upper_bound):
        cross_over(run)
        assert_optimal_vertex(run)


@pytest.mark.parametrize("seed", range(8))
def test_a_rough_start_is_enough(seed):
    start = solved(random_problem(seed), method="barrier", gap=0.2)
    run = Run(start.problem, Clock(), 1e-6, block_length=3)
    run.solution, run.duals = start.solution, start.duals
    cross_over(run)
    assert_optimal_vertex(run)


@pytest.mark.parametrize("seed", range(8))
def test_groups_of_blocks_are_solved_apart(seed, monkeypatch):
    monkeypatch.setattr(vertex, "GROUP", 2)
    monkeypatch.setattr(vertex, "BLOCK_COLUMNS", 5)
    problem = random_problem(seed)
    assert_optimal_vertex(solved(problem, crossover=True, block_length=2, workers=2))


@pytest.mark.parametrize("seed", range(4))
def test_an_investment_that_only_seemed_unbuilt_is_built(seed):
    start = solved(random_problem(seed), method="monolith")
    program, built = start.problem.program, ~start.problem.operating
    run = Run(start.problem, Clock(), 1e-6, block_length=3)
    run.solution = np.where(built, program.lower, start.solution)
    run.duals = np.zeros(len(start.duals))  # at which no asset earns its cost
    cross_over(run)
    assert_optimal_vertex(run)


def test_a_tree_is_refused():
    with pytest.raises(InputError, match="scenario tree"):
        check_crossover(object())


@pytest.mark.parametrize("seed", range(10))
def test_a_held_variable_stays_in_the_basis_only_for_its_rank(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.integers(-2, 3, (12, 15)) * (rng.random((12, 15)) < 0.25) * 1.0
    held, slacks = rng.random(27) < 0.6, np.arange(27) >= 15
    basic = vertex._without_held(sparse.csr_array(matrix), slacks, held, Clock())
    whole = np.hstack([matrix, -np.eye(12)])
    assert basic.sum() == np.linalg.matrix_rank(whole[:, basic]) == 12
    assert (basic & ~held).sum() == np.linalg.matrix_rank(whole[:, ~held])


def test_two_unbuilt_assets_share_the_rent_of_their_dispatch():
    """A gain of 3 needs two capacities that cost 2 each. Either alone would seem worth building."""
    matrix = sparse.csr_array([[-1.0, 0, 1], [0, -1, 1]])
    limits = np.full(2, -np.inf), np.zeros(2), np.zeros(3), np.full(3, np.inf)
    program = Program(np.array([2.0, 2, -3]), matrix, *limits, np.zeros(3, bool))
    rest = Settled(program, np.array([True, True, False]), np.zeros(3), np.array([-1.6, -1.6]))
    x, duals = rest.restore(np.zeros(0), np.zeros(0), 1e-7)
    assert not x.any()
    assert (duals <= 0).all()
    assert (program.cost - duals @ matrix >= 0).all()
