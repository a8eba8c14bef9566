"""The default result is exact where a planner looks: what is built, what runs, and what binds."""

from dataclasses import replace

import numpy as np
import pytest
from random_problems import INF, Builder, random_problem, scipy_optimum
from scipy.optimize import linprog

import gridbend
from gridbend.driver.output.folder import open_folder
from gridbend.driver.runner import solve_problem
from gridbend.driver.settings import Settings
from gridbend.ipm import certificate
from gridbend.ipm.incumbent import Incumbent


def solved(problem, method="barrier", folder=None, **settings):
    found, settings = [], Settings(method=method, workers=1, block_length=4, **settings)
    result = solve_problem(
        problem,
        settings,
        folder,
        wants_prices=True,
        deliver=lambda run, _: found.extend([run.solution, run.duals]),
    )
    return result, *found


def with_candidates(seed, steps=20, modular=False):
    """Six plants and two stores with random costs, of which only some pay, and a cap."""
    rng, b = np.random.default_rng(seed), Builder(steps, hours=1)
    size = 10.0 ** rng.integers(-2, 5)
    plants = [
        b.column("plant", cost=steps * rng.uniform(2, 30), lower=0.1 * size * (at == 0))
        for at in range(6)
    ]
    stores = [b.column("store", cost=steps * cost) for cost in (rng.uniform(0.2, 2), 50)]
    if modular:
        b.row("modular", [(plants[1], 1), (b.column("units", integer=True), -0.3 * size)], 0, 0)
    fuel, burnt = rng.uniform(0, 60, 6), []
    levels = [[b.column("level", t) for t in range(steps)] for _ in stores]
    demand = size * rng.uniform(0.5, 1.5, steps)
    for t in range(steps):
        supply = [b.column("output", t, cost) for cost in fuel]
        for output, plant in zip(supply, plants, strict=True):
            b.row("limit", [(output, 1), (plant, -rng.uniform(0.2, 1))], upper=0, step=t)
        burnt += supply[:3]
        for store, level in zip(stores, levels, strict=True):
            supply.append(b.column("power", t, lower=-INF))
            b.row("limit", [(level[t], 1), (store, -1)], upper=0, step=t)
            b.row("storage", [(level[t], 1), (level[t - 1], -0.98), (supply[-1], 1)], 0, 0, t)
        b.row("balance", [(column, 1) for column in supply], demand[t], demand[t], t)
    b.row("cap", [(column, 1) for column in burnt], upper=rng.uniform(0.2, 0.9) * demand.sum())
    return b.problem()


def vertex(program):
    """Give SciPy's simplex's values and duals, for equations and upper limits."""
    equal, duals = program.row_lower == program.row_upper, np.zeros(len(program.row_lower))
    rows = [np.flatnonzero(mask) for mask in (~equal, equal)]
    given = [part for at in rows for part in (program.matrix[at], program.row_upper[at])]
    found = linprog(program.cost, *given, np.array([program.lower, program.upper]).T, "highs-ds")
    duals[~equal], duals[equal] = found.ineqlin.marginals, found.eqlin.marginals
    return found.x, duals


@pytest.mark.parametrize("seed", range(24))
def test_the_default_result_has_the_zeros_and_the_prices_of_a_vertex(seed, tune):
    tune(block_vertices=4 if seed % 2 else 1000)
    problem = with_candidates(seed)
    program, (result, x, duals) = problem.program, solved(problem)
    best, prices = vertex(program)
    assert (result.status, result.summary["settings"]["gap"]) == ("optimal", 1e-6)
    assert result.objective == pytest.approx(program.objective(best), rel=1e-8)
    assert certificate.is_feasible(program, x)
    near = 1e-9 * program.typical_size
    at_minimum = best - program.lower < near
    assert at_minimum[~problem.operating].sum() >= 1
    assert (x == program.lower)[at_minimum].all()
    assert not x[np.abs(best) < near].any()
    assert not duals[program.row_breach(best) < -1e3 * near].any()
    assert duals[problem.balance] == pytest.approx(prices[problem.balance], rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("settings", [{"gap": 1e-3}, {"modular": True}])
def test_a_loose_gap_and_integers_leave_no_trace_of_a_dear_store(seed, settings):
    problem = with_candidates(seed, modular="modular" in settings)
    result, x, _ = solved(problem, **{k: v for k, v in settings.items() if k != "modular"})
    assert result.summary["settings"]["gap"] == 1e-3
    dear, second_levels = (
        7,
        np.flatnonzero(problem.columns.group == problem.columns.names.index("level"))[20:],
    )
    assert x[dear] == 0
    assert not x[second_levels].any()


@pytest.mark.parametrize("room", [1e-5, 1e-3, 0.1])
def test_a_cap_with_a_little_room_has_no_price(room):
    problem = with_candidates(1)
    free = replace(problem.program, row_upper=np.append(problem.program.row_upper[:-1], 1e12))
    best, prices = vertex(free)
    cap = (1 + room) * (free.matrix @ best)[-1]
    capped = replace(free, row_upper=np.append(free.row_upper[:-1], cap))
    _, _, duals = solved(replace(problem, program=capped))
    assert cap > 0
    assert duals[-1] == 0
    assert duals[problem.balance] == pytest.approx(prices[problem.balance], abs=0.01)


def test_the_cleaned_solution_is_the_one_that_is_reported():
    problem = with_candidates(2)
    result, x, _ = solved(problem)
    assert result.objective == problem.program.objective(x)
    assert result.max_violation == problem.program.violation(x).absolute
    assert result.trace_rows[-1].upper_bound == result.objective


def test_a_cleaning_that_fails_its_checks_leaves_the_proved_solution(monkeypatch):
    monkeypatch.setattr(Incumbent, "take_cleaned", lambda *_: False)
    problem = with_candidates(3)
    result, x, _ = solved(problem)
    assert (result.status, result.summary["details"]["barrier"]["cleaned"]) == ("optimal", False)
    assert result.objective == pytest.approx(scipy_optimum(problem.program), rel=1e-6)
    assert problem.program.violation(x).relative < 1e-6


def test_the_checkpoint_holds_the_interior_point_and_not_the_cleaned_one(tmp_path):
    problem = random_problem(0)
    for resume, gap in ((False, 1e-2), (True, 1e-8)):
        with open_folder(tmp_path, resume) as folder:
            result = solved(problem, folder=folder, gap=gap)[0]
    assert (result.status, result.summary["details"]["barrier"]["starts"]) == ("optimal", 0)


def test_a_violation_within_the_tolerance_buys_no_cost():
    """A shortfall of 5e-8 would pass the check, and saves a part in 20,000 at this price."""
    b = Builder(1, hours=1)
    cheap, dear = b.column("cheap", 0, 1.0, upper=1.0), b.column("dear", 0, 1e3)
    b.row("balance", [(cheap, 1), (dear, 1)], 1 + 5e-8, 1 + 5e-8, 0)
    program, short = b.problem().program, np.array([1.0, 0.0])
    assert certificate.is_feasible(program, short)
    saved = certificate.saved_by_violations(program, short, np.array([1e3]))
    assert saved == pytest.approx(5e-5, rel=1e-6)


def test_the_cost_is_not_below_the_optimum_beside_a_huge_price(example_networks):
    n = gridbend.read_network(example_networks / "habits-e.nc")
    result = gridbend.solve(n, "barrier", 1e-3, workers=1, log_to_console=False)
    assert result.status == "optimal"
    assert result.objective >= 2_903_968_968.55 * (1 - 2e-7)
