"""The interior point method against SciPy, on every shape that its standard form must take."""

from dataclasses import replace

import numpy as np
import pytest
from random_problems import INF, Builder, random_problem, scipy_optimum, solve
from scipy import sparse

from gridbend.core.run import Run
from gridbend.driver.output.folder import open_folder
from gridbend.ipm import cholesky
from gridbend.ipm.certificate import Certifier, without_spare_capacity
from gridbend.ipm.compiled import arrays
from gridbend.ipm.layout import cheapest_blocks
from gridbend.ipm.pattern import Patterns
from gridbend.problem.blocks.master import master_point
from gridbend.problem.blocks.partition import by_length
from gridbend.problem.blocks.split import split


def assert_proves(problem, method="barrier", **settings):
    optimum, result = scipy_optimum(problem.program), solve(problem, method, **settings)
    assert result.status == "optimal", result.message
    assert result.objective == pytest.approx(optimum, rel=2e-5)
    rounding = 1e-7 * abs(optimum)
    assert max(row.lower_bound for row in result.trace_rows) <= optimum + rounding
    assert min(row.upper_bound for row in result.trace_rows) >= optimum - rounding
    return result


@pytest.mark.parametrize("seed", range(32))
def test_it_proves_the_optimum_at_any_block_length(seed):
    assert_proves(random_problem(seed).relaxed(), block_length=1 + seed % 15, gap=1e-7)


def odd_bounds(seed, steps=6):
    """Bounds on two capacities or on none, a must-run plant, a fixed one, and free columns."""
    rng, b = np.random.default_rng(seed), Builder(steps, hours=1)
    old = b.column("old", cost=1.0, lower=2.0, upper=2.0)
    new, other = b.column("new", cost=9.0), b.column("other", cost=7.0, upper=3.0)
    total = b.column("total", cost=2.0, lower=-INF)
    b.row("sum", [(total, 1), (new, -1), (other, -1)], 0, 0)
    for t in range(steps):
        both, pinned = b.column("both", t, 3.0), b.column("pinned", t, 1.0, lower=-INF)
        capped = b.column("capped", t, 2.0, upper=rng.uniform(0.5, 2))
        mixed, kept = b.column("mixed", t, 5.0, lower=-INF), b.column("kept", t, 0.5)
        trade = b.column("trade", t, lower=-INF)
        bought, sold = b.column("bought", t, 40.0), b.column("sold", t, -0.1, upper=9.0)
        b.row("two capacities", [(both, 1), (new, -0.5), (other, -0.4)], upper=0, step=t)
        share = rng.uniform(0.1, 0.3)
        b.row("must run", [(pinned, 1), (other, -share)], lower=0, step=t)
        b.row("must run", [(pinned, 1), (other, -share)], upper=0, step=t)
        b.row("two limits", [(capped, 1), (new, -1)], upper=0, step=t)
        b.row("one below", [(mixed, 1), (other, 0.2)], lower=0, step=t)
        b.row("one above", [(mixed, 1), (new, -0.3)], upper=0.1, step=t)
        b.row("fixed capacity", [(kept, 1), (old, -rng.choice([0, 0.7]))], upper=0, step=t)
        b.row("market", [(trade, 1), (bought, -1), (sold, 1)], 0, 0, t)
        b.row("range", [(both, 1), (capped, -1)], -1.0, 1.5, t)
        demand = rng.uniform(2, 8)
        supply = [(column, 1) for column in (both, pinned, capped, mixed, kept, trade)]
        b.row("balance", supply, demand, demand, t)
        b.row("repeated", supply, demand, demand, t)
    return b.problem()


@pytest.mark.parametrize("seed", range(6))
def test_odd_bounds_and_dependent_rows(seed):
    assert_proves(odd_bounds(seed), block_length=1 + seed)


def test_a_fixed_and_a_moving_bound_share_their_price():
    b = Builder(4, hours=1)
    size = b.column("size", cost=30.0)
    for t in range(4):
        cheap, dear = b.column("cheap", t, 4.0, upper=25.0), b.column("dear", t, 90.0)
        b.row("limit", [(cheap, 1), (size, -1)], upper=0, step=t)
        b.row("balance", [(cheap, 1), (dear, 1)], 40, 40, t)
    assert_proves(b.problem(), block_length=2)


@pytest.mark.parametrize("seed", range(4))
def test_the_factor_solves_and_gives_the_border(seed):
    rng = np.random.default_rng(seed)
    matrix = sparse.random_array((40, 70), density=0.05, rng=rng) + sparse.eye_array(40, 70)
    pattern = Patterns().of(matrix.tocsr())
    matrix, weight = matrix.tocsr()[pattern.order], 10 ** rng.uniform(-2, 2, 70)
    border = sparse.random_array((40, 3), density=0.3, rng=rng, format="csr")
    factor, pivots, solved = np.zeros(pattern.entries), np.zeros(40), np.ones((40, 3))
    shape = pattern.by_column, pattern.by_row
    given = arrays(matrix), arrays(matrix.tocsc()), weight, *shape, arrays(border), 1.0
    cholesky.factorise(*given, factor, pivots, np.zeros(40), solved)
    normal = (matrix * weight @ matrix.T).toarray()
    assert solved.T @ solved == pytest.approx(border.T @ np.linalg.solve(normal, border.toarray()))
    vector = np.ones(40)
    cholesky.solve(pattern.by_column, factor, pivots, vector)
    assert normal @ vector == pytest.approx(np.ones(40))


@pytest.mark.parametrize("problem", [random_problem(3), odd_bounds(0)])
def test_no_duals_prove_too_much(problem, monkeypatch):
    """Near the optimal duals, each disturbance gives a valid bound or none."""
    calls, lower_bound = [], Certifier.lower_bound
    monkeypatch.setattr(Certifier, "lower_bound", lambda *a: calls.append(a) or lower_bound(*a))
    solve(problem, "barrier", gap=1e-3)
    (certifier, duals, x), rng = calls[-1], np.random.default_rng(0)
    bounds = np.array(
        [
            lower_bound(certifier, duals * rng.normal(1, size, len(duals)), x)[0]
            for size in np.logspace(-9, 0, 200)
        ]
    )
    optimum = scipy_optimum(problem.program)
    assert 0.99 * optimum < bounds.max() <= optimum * (1 + 1e-9)
    assert np.isinf(bounds).any()


def test_spare_capacity_is_taken_out():
    b = Builder(2, hours=1)
    free, idle = b.column("size", cost=0.0), b.column("size", cost=1.0, lower=0.5)
    for t in range(2):
        b.row("limit", [(b.column("output", t), 1), (free, -0.5)], upper=0, step=t)
    x = without_spare_capacity(b.problem(), np.array([1e6, 3.0, 2.0, 4.0]))
    assert (x[free], x[idle]) == (8.0, 0.5)


def test_the_number_of_workers_changes_nothing():
    one, three = (solve(random_problem(6), "barrier", workers=count).trace for count in (1, 3))
    assert one.estimate.equals(three.estimate)


@pytest.mark.parametrize("seed", range(8, 16))
def test_rounding_gives_a_true_plan_and_auto_closes_the_rest(seed):
    problem = random_problem(seed)
    optimum, rough = scipy_optimum(problem.program), solve(problem, "barrier")
    assert (rough.status, "no rounding" in rough.message) == ("stalled", True)
    assert rough.lower_bound == pytest.approx(scipy_optimum(problem.program.relaxed()), rel=1e-5)
    assert optimum * (1 - 1e-7) <= rough.objective < 1.2 * optimum
    assert assert_proves(problem, "auto").summary["details"]["chosen"] == ["barrier", "level"]


def test_a_solution_is_a_point_of_the_master(monkeypatch):
    problem, plans, offer = random_problem(0), [], Run.offer
    monkeypatch.setattr(Run, "offer", lambda run, x: plans.append(x) or offer(run, x))
    solve(problem, "monolith")
    master_problem = split(problem, by_length(problem, 4)).master
    point = master_point(problem, master_problem, plans[-1])
    cap = problem.program.matrix[[-1]] @ plans[-1]
    assert master_problem.program.violation(point).relative < 1e-7
    assert point[-3:].sum() == pytest.approx(cap[0])


def test_a_late_run_goes_for_a_plan(monkeypatch):
    problem = random_problem(0, steps=60)
    usual = solve(problem, "barrier").trace
    monkeypatch.setattr(Run, "is_late", property(lambda run: run.iterations >= 3))
    late = solve(problem, "barrier").trace
    assert late.exact.idxmax() < usual.exact.idxmax()


@pytest.mark.parametrize("method", ["barrier", "auto"])
def test_a_resumed_run_goes_on_from_its_point(tmp_path, method):
    problem = random_problem(0)
    whole = solve(problem, method)
    for resume, limit in ((False, 4), (True, 600)):
        with open_folder(tmp_path, resume) as folder:
            result = solve(problem, method, folder, iteration_limit=limit)
    assert result.status == "optimal"
    assert result.trace.estimate.tolist() == pytest.approx(whole.trace.estimate.tolist(), rel=1e-4)


def test_an_infeasible_problem_gives_no_plan():
    problem = random_problem(0)
    limits = problem.program.row_upper.copy()
    limits[-1] = -1.0
    result = solve(replace(problem, program=replace(problem.program, row_upper=limits)), "barrier")
    assert (result.status, result.objective) == ("stalled", np.inf)


@pytest.mark.parametrize(("plants", "is_split"), [(12, True), (200, False)])
def test_a_horizon_stays_whole_only_where_its_boundaries_are_wide(plants, is_split):
    steps = 168 * (12 if is_split else 2)
    b = Builder(steps, hours=1)
    size = b.column("size", cost=1.0)
    output = [[b.column("output", t, 1.0) for _ in range(plants)] for t in range(steps)]
    for t, now in enumerate(output):
        b.row("balance", [(column, 1) for column in now], 1, 1, t)
        for column, before in zip(now, output[t - 1], strict=True):
            b.row("ramp", [(column, 1), (before, -1), (size, -1)], upper=0, step=t)
    assert (len(cheapest_blocks(b.problem(), None).blocks) > 1) == is_split
