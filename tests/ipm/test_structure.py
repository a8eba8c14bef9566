"""The structure that is found from the matrix, against the labels that the model's author has."""

from dataclasses import replace

import numpy as np
import pytest
from habit_networks import habit_network
from random_problems import random_problem, scipy_optimum, shapeless_problem
from scipy import sparse

import gridbend
from gridbend import ipm
from gridbend.compile.network import compile_network
from gridbend.driver.runner import solve_problem
from gridbend.driver.settings import Settings
from gridbend.driver.structure import with_structure


class NoStep(ipm.Progress):
    def wants_step(self):
        return False


def flops(program, structure):
    ipm.solve(program, structure, progress=(progress := NoStep()))
    return progress.figures["flops"]


def shuffled(program, seed):
    """Return the program in another order, and where each of its variables came from."""
    rng = np.random.default_rng(seed)
    rows, columns = map(rng.permutation, program.matrix.shape)
    by_row = {name: getattr(program, name)[rows] for name in ("row_lower", "row_upper")}
    own = {name: getattr(program, name)[columns] for name in ("cost", "lower", "upper", "integer")}
    matrix = program.matrix[rows][:, columns].sorted_indices()
    return replace(program, matrix=matrix, **by_row, **own), columns


def with_steps(problem, step, count):
    """Give the problem as a file would, whose names show these steps."""
    return replace(
        problem,
        columns=replace(problem.columns, step=step),
        rows=replace(problem.rows, step=np.full_like(problem.rows.step, -1)),
        is_network=False,
        balance=np.zeros_like(problem.balance),
        snapshots=[str(at) for at in range(count)],
        hours=np.ones(count),
        period=np.zeros(count, int),
    )


def unlabelled(problem):
    return with_steps(problem, np.full_like(problem.columns.step, -1), 0)


@pytest.mark.parametrize("seed", range(3))
def test_the_investments_are_found_in_any_order(seed):
    problem = random_problem(seed, steps=300)
    program, origin = shuffled(problem.program, seed)
    found = ipm.Structure.in_matrix(program)
    assert (found.operating == problem.operating[origin]).all()
    assert len(found.period) >= 4
    # Three capacities, the cap, and at both ends of a half the store and the ramp.
    assert found.border_size(program) <= 3 + 1 + 2 * 3


def test_a_limit_over_the_horizon_has_no_step():
    problem = random_problem(0, steps=300)
    found = with_structure(unlabelled(problem))
    operated = problem.program.magnitudes @ problem.operating > 0
    assert ((found.rows.step < 0) == (problem.rows.step < 0))[operated].all()


@pytest.mark.parametrize("name", ["etrago-de", "italy-5-sector-120.nc"])
def test_a_real_network_without_labels_takes_at_most_half_as_many_flops_more(
    example_networks, name
):
    problem = compile_network(gridbend.read_network(example_networks / name)).problem
    labelled = flops(problem.program, ipm.Structure.of(problem))
    assert flops(shuffled(problem.program, 0)[0], None) <= 1.5 * labelled


def test_good_labels_stay_and_poor_ones_give_way():
    problem = random_problem(1, steps=300)
    good = with_steps(problem, problem.columns.step, 300)
    assert with_structure(good) is good
    by_kind = with_steps(problem, np.where(problem.operating, problem.columns.group, -1), 9)
    assert not any(with_structure(by_kind).snapshots)


@pytest.mark.parametrize("method", ["barrier", "level"])
@pytest.mark.parametrize("seed", range(2))
def test_a_problem_without_labels_has_the_same_optimum(seed, method):
    for problem in (random_problem(seed, steps=120), shapeless_problem(seed, steps=120)):
        result = solve_problem(unlabelled(problem), Settings(method=method, gap=1e-5))
        assert result.status == "optimal"
        assert result.objective == pytest.approx(scipy_optimum(problem.program), rel=1e-5)


@pytest.mark.parametrize("seed", [12, 23])
def test_limits_that_stand_for_none_are_seen_without_labels_too(seed):
    problem, settings = compile_network(habit_network(seed)).problem, Settings(method="barrier")
    labelled, bare = (solve_problem(each, settings) for each in (problem, unlabelled(problem)))
    assert (bare.status, bare.objective) == ("optimal", pytest.approx(labelled.objective))


def test_auto_gives_the_simplex_only_a_model_without_structure():
    timed = unlabelled(random_problem(0, steps=1200))
    rng, (height, width) = np.random.default_rng(0), timed.program.matrix.shape
    rows, columns = np.repeat(np.arange(height), 3), rng.integers(width, size=3 * height)
    packing = replace(
        timed.program,
        cost=-rng.uniform(1, 9, width),
        matrix=sparse.csr_array((rng.random(3 * height), (rows, columns)), (height, width)),
        row_lower=np.full(height, -np.inf),
        row_upper=np.ones(height),
        lower=np.zeros(width),
        upper=np.ones(width),
    )
    for problem, chosen in ((timed, "barrier"), (replace(timed, program=packing), "monolith")):
        result = solve_problem(problem, Settings(deterministic=True))
        assert (result.status, result.summary["details"]["chosen"]) == ("optimal", [chosen])


def test_the_log_says_what_was_found(capsys):
    solve_problem(unlabelled(random_problem(0, steps=120)), Settings(), log=True)
    said = "".join(capsys.readouterr())
    assert "structure: 3 linking variables, and 2 segments, found from the matrix" in said
