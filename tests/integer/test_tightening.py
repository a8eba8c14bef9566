"""The tight rows keep the optimum, allow nothing new, and raise the relaxation's bound."""

from dataclasses import replace

import numpy as np
import pytest
from feature_parts import add_generator, town
from random_commitment import commitment_problem
from random_problems import scipy_optimum

from gridbend._util.matrices import diagonal
from gridbend.backends import Backend
from gridbend.compile.network import compile_network
from gridbend.core.clock import Clock
from gridbend.integer.tightening import tightened
from gridbend.problem.program import selection


def best_solution(program, cost):
    solver = Backend(Clock()).load(replace(program, cost=cost), gap=0.0)
    assert solver.solve() == "optimal"
    return solver.primal()


def assert_alike(program, rng, tries=3):
    """Random costs reach corners that the model's own never would. Return the tight program."""
    program = replace(program, upper=np.minimum(program.upper, 200))
    tight = tightened(program)
    for _ in range(tries):
        cost = rng.normal(size=len(program.cost)) * np.where(program.integer, 10, 1)
        cost[tight.markers[0]] = 0
        given, found = best_solution(program, cost), best_solution(tight.program, cost)
        assert cost @ found == pytest.approx(cost @ given, rel=1e-6)
        assert program.violation(found).absolute < 1e-4
        assert tight.program.violation(tight.tidied(given)).absolute < 1e-4
    return tight.program


@pytest.mark.parametrize("seed", range(4))
def test_pypsas_units_keep_their_solutions(seed):
    n, rng = town(6), np.random.default_rng(seed)
    for name in "abc":
        limits = ("ramp_limit_up", "ramp_limit_down", "ramp_limit_start_up", "ramp_limit_shut_down")
        unit = {limit: rng.choice([0.15, 0.4, 0.7, 1.0]) for limit in limits}
        unit |= {"min_up_time": rng.integers(4), "min_down_time": rng.integers(3)}
        unit |= {"p_min_pu": rng.choice([0, 0.3, -0.2]), "p_max_pu": rng.uniform(0.6, 1, 6)}
        add_generator(n, name, committable=True, p_nom=30, start_up_cost=rng.choice([0, 9]), **unit)
    program = compile_network(n).problem.program
    assert (assert_alike(program, rng).matrix != program.matrix).nnz > 10


@pytest.mark.parametrize("seed", [2, 3, 6])
def test_the_bound_rises_however_the_rows_are_scaled(seed):
    program, rng = commitment_problem(seed, 3, 6).program, np.random.default_rng(seed)
    scale = rng.choice([-1, 1], len(program.row_lower)) * 1.0
    scale *= np.where(abs(program.matrix) @ ~program.integer > 0, 4, 1)
    lower, upper = np.sort([scale * program.row_lower, scale * program.row_upper], axis=0)
    matrix = (diagonal(scale) @ program.matrix).tocsr()
    tight = assert_alike(replace(program, matrix=matrix, row_lower=lower, row_upper=upper), rng, 1)
    assert scipy_optimum(tight.relaxed()) > scipy_optimum(program.relaxed()) * (1 + 1e-4)
    assert scipy_optimum(tight) == pytest.approx(scipy_optimum(program), rel=1e-7)


@pytest.mark.parametrize("reason", ["subsidy", "quota", "count"])
def test_a_start_up_that_is_wanted_for_itself_is_no_marker(reason):
    problem = commitment_problem(2, 2, 6)
    program, names = problem.program, np.array(problem.columns.names)[problem.columns.group]
    start = tightened(program).markers[0]
    start = start[names[start] == "start"][:1]
    row, one = selection(start, len(names)), np.ones(1)
    changed = {
        "subsidy": replace(program, cost=program.cost - 1e4 * (one @ row)),
        "quota": program.with_rows(row, one, one * np.inf),
        "count": program.with_rows(row, one, one),
    }[reason]
    assert start[0] not in tightened(changed).markers[0]
