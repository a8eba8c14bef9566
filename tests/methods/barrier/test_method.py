"""The interior point method against SciPy, on every shape that its standard form must take."""

import time
from dataclasses import replace

import numpy as np
import pytest
from random_problems import INF, Builder, random_problem, scipy_optimum, shapeless_problem, solve

from gridbend.core.clock import Clock, Stop
from gridbend.core.run import Run
from gridbend.driver.output.folder import open_folder
from gridbend.integer import branching, rounding
from gridbend.ipm import warm_up
from gridbend.ipm.termination import Termination
from gridbend.methods import auto
from gridbend.methods.barrier import diagnosis
from gridbend.problem.blocks.master import master_point
from gridbend.problem.blocks.partition import by_length
from gridbend.problem.blocks.split import split
from gridbend.problem.program import selection


def assert_proves(problem, method="barrier", **settings):
    optimum, result = scipy_optimum(problem.program), solve(problem, method, **settings)
    assert result.status == "optimal", result.message
    assert result.objective == pytest.approx(optimum, rel=2e-5)
    rounding = 1e-7 * abs(optimum)
    assert max(row.lower_bound for row in result.trace_rows) <= optimum + rounding
    assert min(row.upper_bound for row in result.trace_rows) >= optimum - rounding
    return result


@pytest.mark.parametrize("seed", range(32))
def test_it_proves_the_optimum_at_any_block_length(seed, tune):
    tune(block_vertices=4 if seed % 2 else 1000)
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


def test_the_number_of_workers_changes_nothing(tune):
    tune(block_vertices=4)
    settings = {"problem": random_problem(6), "method": "barrier", "block_length": 2}
    one, three = (solve(**settings, workers=count).trace for count in (1, 3))
    assert one.estimate.equals(three.estimate)


@pytest.mark.parametrize("seed", range(8, 16))
def test_rounding_gives_a_true_plan_and_auto_closes_the_rest(seed, monkeypatch):
    monkeypatch.setattr(branching.Search, "branch", lambda *_: None)
    monkeypatch.setattr(auto, "SMALL", 0)
    problem = random_problem(seed)
    optimum, rough = scipy_optimum(problem.program), solve(problem, "barrier")
    assert (rough.status, "branching leave" in rough.message) == ("stalled", True)
    assert rough.lower_bound == pytest.approx(scipy_optimum(problem.program.relaxed()), rel=1e-5)
    assert optimum * (1 - 1e-7) <= rough.objective < 1.2 * optimum
    for length, method in ((4, "level"), (None, "monolith")):
        result = assert_proves(problem, "auto", block_length=length)
        assert result.summary["details"]["chosen"] == ["barrier", method]


def test_auto_goes_on_where_benders_stalls_on_integers(monkeypatch):
    def stall(*_):
        raise Stop("stalled", "the master problem could not be solved")

    monkeypatch.setattr(branching.Search, "branch", lambda *_: None)
    monkeypatch.setattr(auto.level, "solve", stall)
    chosen = assert_proves(random_problem(8), "auto").summary["details"]["chosen"]
    assert chosen == ["barrier", "level", "monolith"]


@pytest.mark.parametrize("seed", range(8, 16))
def test_branching_proves_the_integer_optimum(seed):
    problem = random_problem(seed)
    result, optimum = assert_proves(problem), scipy_optimum(problem.program)
    assert result.lower_bound > scipy_optimum(problem.program.relaxed()) * (1 + 1e-5)
    assert (result.trace.lower_bound <= optimum * (1 + 1e-8)).all()


def test_a_search_that_has_a_solution_does_not_hurry(monkeypatch):
    usual, has_branched = solve(random_problem(8), "barrier"), []
    monkeypatch.setattr(Run, "share_used", property(lambda _: len(has_branched)))
    split = branching.Search._split
    monkeypatch.setattr(branching.Search, "_split", lambda *a: has_branched.append(1) or split(*a))
    assert solve(random_problem(8), "barrier").trace.estimate.equals(usual.trace.estimate)
    assert has_branched


def test_a_checkpoint_keeps_the_search(tmp_path):
    problem = random_problem(8)
    whole = solve(problem, "barrier")
    first = whole.trace[whole.trace.note.str.endswith("open")].iloc[0]
    with open_folder(tmp_path, False) as folder:
        early = solve(problem, "barrier", folder, iteration_limit=int(first.iteration) + 1)
    with open_folder(tmp_path, True) as folder:
        later = solve(problem, "barrier", folder)
    assert (early.status, later.status) == ("iteration_limit", "optimal")
    assert later.objective == pytest.approx(scipy_optimum(problem.program), rel=2e-5)
    assert "relaxed" not in set(later.trace.phase[len(early.trace) :])
    assert (
        later.trace.note.str.endswith("open").sum() == whole.trace.note.str.endswith("open").sum()
    )


def test_limits_between_two_modules_raise_the_first_bound():
    b = Builder(1, hours=1)
    size, modules = b.column("size", cost=3.0, lower=60.0), b.column("modules", integer=True)
    b.row("modularity", [(size, 1), (modules, -50)], 0, 0)
    b.row("limit", [(output := b.column("output", 0, 1.0), 1), (size, -1)], upper=0, step=0)
    b.row("balance", [(output, 1)], 20, 20, 0)
    result = solve(b.problem(), "barrier")
    assert (result.status, result.objective) == ("optimal", pytest.approx(320))
    assert "branched" not in set(result.trace.phase)


@pytest.mark.parametrize("in_operation", [False, True])
def test_no_whole_module_between_the_limits_is_infeasible(in_operation):
    b = Builder(1, hours=1)
    size, modules = b.column("size", cost=3.0, upper=90.0), b.column("modules", integer=True)
    b.row("modularity", [(size, 1), (modules, -50)], 0, 0)
    b.row("limit", [(output := b.column("output", 0, 1.0), 1), (size, -1)], upper=0, step=0)
    b.row("balance", [(output, 1)], *[60 if in_operation else 20] * 2, 0)
    b.row("floor", [(size, 1)], lower=0 if in_operation else 60)
    assert solve(b.problem(), "barrier").status == "infeasible"


def test_a_module_is_worth_the_capacity_that_it_builds():
    b = Builder(1, hours=1)
    size, modules = b.column("size", cost=3.0), b.column("modules")
    b.row("modularity", [(size, 1), (modules, -50)], 0, 0)
    b.row("limit", [(b.column("output", 0, 1e6), 1), (size, -1)], upper=0, step=0)
    assert rounding.unit_costs(rounding.investments_of(b.problem())) == pytest.approx(
        [3, 150], rel=1e-2
    )


def test_a_solution_is_a_point_of_the_master(monkeypatch):
    problem, plans, offer = random_problem(0), [], Run.offer
    monkeypatch.setattr(Run, "offer", lambda run, x, *_: plans.append(x) or offer(run, x))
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


@pytest.mark.parametrize("seed", range(40))
def test_programs_of_no_particular_shape(seed, tune):
    tune(block_vertices=2)
    problem = shapeless_problem(seed)
    try:
        scipy_optimum(problem.program)
    except AssertionError:
        assert solve(problem, "barrier").status == "unbounded"
    else:
        assert_proves(problem, gap=1e-7, block_length=4 if seed % 2 else 1)


def degenerate(seed, steps=3, height=6, width=12):
    """Dependent equations, free variables, and a known optimum that is unique on neither side."""
    rng, b, optimum = np.random.default_rng(seed), Builder(steps, hours=1), 0.0
    for t in range(steps):
        matrix = rng.integers(-3, 4, (height, width)).astype(float)
        free, used = np.arange(width) < 2, rng.random(width) < 0.4
        # These two can only be zero, so there is no interior, and no single equation shows it.
        matrix[1], used[-2:] = matrix[0], False
        matrix[1, -2:] += 1
        matrix[-1] = matrix[2] - 2 * matrix[3]
        x = (free * rng.normal(size=width) + used * rng.uniform(1, 9, width)) * 10.0 ** (seed % 4)
        reduced = ~(free | used) * rng.choice([0, 1, 5], width)
        cost = rng.integers(-4, 5, height) @ matrix + reduced
        columns = [b.column("x", t, c, -INF if f else 0.0) for c, f in zip(cost, free, strict=True)]
        for row in matrix:
            b.row("balance", list(zip(columns, row, strict=True)), row @ x, row @ x, t)
        optimum += cost @ x
    return b.problem(), optimum


@pytest.mark.parametrize("seed", range(40))
def test_degenerate_programs(seed):
    problem, optimum = degenerate(seed)
    result = solve(problem, "barrier", gap=1e-6)
    assert result.status == "optimal"
    assert result.lower_bound <= optimum + 1e-9 * abs(optimum)
    assert result.objective == pytest.approx(optimum, rel=2e-6)


@pytest.mark.parametrize("seed", range(4))
def test_convex_quadratic_costs(seed):
    problem = random_problem(seed)
    program, width = problem.program, len(problem.operating)
    curvature = np.maximum(program.cost, 0) / program.typical_size
    problem = replace(
        problem, program=replace(program, hessian=selection(np.arange(width), width, curvature))
    )
    reference, result = (solve(problem, name, gap=1e-6) for name in ("monolith", "barrier"))
    assert (result.status, reference.objective > scipy_optimum(program)) == ("optimal", True)
    assert result.objective == pytest.approx(reference.objective, rel=2e-6)
    assert result.lower_bound <= reference.objective


def test_a_huge_limit_holds_where_it_binds():
    b = Builder(2, hours=1)
    for t in range(2):
        made, sold = b.column("made", t, 1.0), b.column("sold", t, -2.0, upper=1e6)
        other = b.column("other", t, 1.5)
        b.row("balance", [(made, 1), (other, 1), (sold, -1)], 1, 1, t)
    assert_proves(b.problem())


def test_presolve_alone_can_solve_it():
    b = Builder(1, hours=1)
    b.row("balance", [(b.column("made", 0, 3.0), 2)], 4, 4, 0)
    assert assert_proves(b.problem()).objective == 6


def with_cap(problem, cap):
    limits = np.append(problem.program.row_upper[:-1], cap)
    return replace(problem, program=replace(problem.program, row_upper=limits))


def becalmed(steps=6):
    """Only the store's losses over the whole horizon show that the wind is too little."""
    b = Builder(steps, hours=1)
    level = [b.column("level", t) for t in range(steps)]
    for t in range(steps):
        supply = [(b.column("wind", t, 1.0, upper=3.0 * (t % 2)), 1), (level[t - 1], 0.5)]
        b.row("balance", [*supply, (level[t], -1)], 1.2, 1.2, t)
    return b.problem()


def subsidised(cost):
    b = Builder(3, hours=1)
    size = b.column("size", cost=cost)
    for t in range(3):
        made, dumped = b.column("made", t, -1.0), b.column("dumped", t, 0.1)
        b.row("limit", [(made, 1), (size, -1)], upper=0, step=t)
        b.row("balance", [(made, 1), (dumped, -1)], 1, 1, t)
    return b.problem()


@pytest.mark.parametrize(
    ("problem", "status", "words"),
    [
        (with_cap(random_problem(0), -1.0), "infeasible", "cap of 'town' fails by 1"),
        (becalmed(), "infeasible", "the balance of bus 'town' fails by"),
        (subsidised(-1.0), "unbounded", "size of 'town'"),
        (subsidised(2.0), "unbounded", "through made"),
    ],
)
def test_it_names_why_there_is_no_optimum(problem, status, words, monkeypatch):
    monkeypatch.setattr(diagnosis, "SIMPLEX_FIRST", 0)
    result = solve(problem, "barrier")
    assert (result.status, result.objective) == (status, np.inf)
    assert words in result.message


def test_the_fallback_starts_from_the_interior_point(monkeypatch):
    problem = random_problem(0)

    def is_near(termination, _):
        return (step := termination.step()).gap < 1e-3 * abs(step.cost)

    monkeypatch.setattr(Termination, "has_stalled", is_near)
    warm, cold = assert_proves(problem, "auto"), solve(problem, "level")
    optimum = scipy_optimum(problem.program)
    assert warm.summary["details"]["chosen"] == ["barrier", "level"]
    assert warm.trace.query("cuts > 0").estimate.iloc[0] < 1.05 * optimum < cold.trace.estimate[0]


def test_compiling_takes_none_of_the_time_limit(monkeypatch):
    clock = Clock(5.0)
    monkeypatch.setattr(
        warm_up, "load_kernels", lambda: monkeypatch.setattr(time, "monotonic", lambda: later)
    )
    later = time.monotonic() + 60
    warm_up.load_kernels_untimed(clock)
    assert not clock.is_over


@pytest.mark.parametrize(("seconds", "chosen"), [(60.0, "monolith"), (1e-9, "barrier")])
def test_the_simplex_tries_while_the_kernels_compile(seconds, chosen, monkeypatch):
    monkeypatch.setattr(auto, "is_compiling", lambda: True)
    monkeypatch.setattr(auto, "SMALL", 0)
    monkeypatch.setattr(auto, "TRIAL_SECONDS", seconds)
    result = assert_proves(random_problem(0), "auto", block_length=None, iteration_limit=None)
    assert result.summary["details"]["chosen"] == [chosen]


@pytest.mark.parametrize("method", ["monolith", "auto"])
@pytest.mark.parametrize("price", [0.7, -0.3])
def test_the_simplex_proves_its_optimum_beside_huge_limits(method, price):
    """At the first price the limit only stands for none. At the second it binds."""
    b = Builder(3, hours=1)
    for t in range(3):
        made, other = (b.column(name, t, 1e3 / 3, upper=1e12) for name in ("made", "other"))
        sold = b.column("sold", t, price - 1e3 / 3, upper=1e9)
        b.row("balance", [(made, 1), (other, 1), (sold, -1)], 0.01, 0.01, t)
    result = assert_proves(b.problem(), method, block_length=None, gap=1e-7)
    assert price < 0 or result.summary["work"]["interior_iterations"] == 0


def test_auto_leaves_an_imprecise_vertex_to_the_interior_point(monkeypatch):
    monkeypatch.setattr(auto, "is_feasible", lambda *_: False)
    result = assert_proves(random_problem(0), "auto", block_length=None)
    assert result.summary["details"]["chosen"] == ["barrier"]


def test_auto_goes_on_where_the_simplex_fails(monkeypatch):
    def fail(*_):
        raise Stop("stalled", "the solver failed")

    monkeypatch.setattr(auto.monolith, "solve", fail)
    result = assert_proves(random_problem(0), "auto", block_length=None)
    assert result.summary["details"]["chosen"] == ["barrier"]
