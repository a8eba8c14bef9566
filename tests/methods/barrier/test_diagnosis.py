"""`infeasible` and `unbounded` are given only with a proof, by either solver and at any size."""

import re
from dataclasses import replace

import numpy as np
import pytest
from random_problems import INF, Builder, random_problem, scipy_optimum, solve

from gridbend import ipm
from gridbend.core.clock import Stop
from gridbend.ipm import certificate, warm_up
from gridbend.methods import barrier, monolith
from gridbend.methods.barrier import diagnosis
from gridbend.problem.program import selection


@pytest.fixture(params=["simplex", "interior point"])
def either_solver(request, monkeypatch):
    if request.param == "interior point":
        monkeypatch.setattr(diagnosis, "SIMPLEX_FIRST", 0)
        monkeypatch.setattr(diagnosis, "by_simplex", lambda *_: None)


def capped(seed, share):
    """Wind is limited, so gas must run. The cap is this share of the least emissions."""
    problem = random_problem(4 * seed)  # without shedding
    program = problem.program.relaxed()
    upper = np.append(program.typical_size, program.upper[1:])
    program = replace(program, upper=upper, row_upper=np.append(program.row_upper[:-1], INF))
    least = scipy_optimum(replace(program, cost=program.matrix[[-1]].toarray()[0]))
    program = replace(program, row_upper=np.append(program.row_upper[:-1], share * least))
    return replace(problem, program=program), least


@pytest.mark.parametrize(("seed", "share"), [(0, 0.0), (1, 0.5), (2, 0.99), (4, 0.999)])
def test_a_cap_is_named_with_a_value_that_can_be_met(seed, share, either_solver):
    problem, least = capped(seed, share)
    result = solve(problem, "barrier")
    assert result.status == "infeasible"
    met = float(
        re.fullmatch(r"cap of 'town' fails by .*, and (\S+) could be met", result.message)[1]
    )
    assert least * (1 - 1e-9) <= met <= least * 1.001
    assert solve(capped(seed, met / least * 1.001)[0], "barrier").status == "optimal"


@pytest.mark.parametrize("claim", ["infeasible", "unbounded"])
@pytest.mark.parametrize("seed", [0, 9])
def test_a_false_suspicion_only_costs_time(seed, claim, either_solver, monkeypatch):
    def suspect_once(*_, **__):
        monkeypatch.setattr(ipm, "solve", interior_point)
        return ipm.Solution("suspected", suspicion=claim)

    interior_point, problem = ipm.solve, random_problem(seed).relaxed()
    warm_up.load_kernels()
    monkeypatch.setattr(ipm, "solve", suspect_once)
    result = solve(problem, "barrier")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(scipy_optimum(problem.program), rel=2e-5)


@pytest.mark.parametrize("claim", ["infeasible", "unbounded"])
def test_a_methods_false_claim_is_not_reported(claim, either_solver, monkeypatch):
    def claiming(*_):
        raise Stop(claim)

    monkeypatch.setattr(monolith, "solve", claiming)
    result = solve(random_problem(0), "monolith")
    assert (result.status, f"look {claim}" in result.message) == ("stalled", True)


def test_a_verdict_that_a_limit_cuts_short_is_not_given(monkeypatch):
    monkeypatch.setattr(diagnosis, "SIMPLEX_FIRST", 0)
    problem = capped(1, 0.5)[0]
    trace = solve(problem, "barrier").trace
    limit = int(trace.iteration[trace.phase == "proof"].min())
    result = solve(problem, "barrier", iteration_limit=limit)
    assert result.status == "iteration_limit"
    assert result.message.startswith("the model looks infeasible, but that is not proved")


def test_branching_keeps_a_part_that_only_looks_infeasible(monkeypatch):
    def suspecting(run, program, phase, *given, **keywords):
        if phase == "branched":
            return ipm.Solution("suspected", suspicion="infeasible")
        return solve_continuous(run, program, phase, *given, **keywords)

    solve_continuous = barrier.solve_continuous
    monkeypatch.setattr(barrier, "solve_continuous", suspecting)
    problem = random_problem(8)
    result = solve(problem, "barrier")
    assert result.status == "stalled"
    assert result.lower_bound == pytest.approx(scipy_optimum(problem.program.relaxed()), rel=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_no_duals_prove_a_feasible_program_infeasible(seed):
    program, rng = capped(seed, 1.001)[0].program, np.random.default_rng(seed)
    tight = capped(seed, 0.9)[0]
    found = []
    proves = certificate.proves_infeasible
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(diagnosis, "proves_infeasible", lambda *a: found.append(a) or proves(*a))
        solve(tight, "barrier")
    _, ray, x = found[-1]
    assert proves(tight.program, ray, x)
    for size in np.logspace(-15, 0, 60):
        assert not proves(program, ray * rng.normal(1, size, len(ray)), x)


def sales(curvature, demand=1e-3, steps=6):
    """Output costs 10 and its capacity 1 an hour. Sales earn 90, less a quadratic term."""
    b, sold = Builder(steps, hours=1), []
    size = b.column("size", cost=steps)
    for t in range(steps):
        made = b.column("made", t, 10.0)
        sold.append(b.column("sold", t, -90.0))
        b.row("limit", [(made, 1), (size, -1)], upper=0, step=t)
        b.row("balance", [(made, 1), (sold[-1], -1)], demand, demand, t)
    problem, diagonal = b.problem(), np.zeros(1 + 2 * steps)
    diagonal[sold] = curvature
    hessian = selection(np.arange(len(diagonal)), len(diagonal), diagonal)
    hessian.eliminate_zeros()
    return replace(problem, program=replace(problem.program, hessian=hessian))


@pytest.mark.parametrize("curvature", [1e-1, 1e-3, 1e-5])
def test_sales_at_a_falling_price_are_bounded_however_far_out(curvature, either_solver):
    result = solve(sales(curvature), "barrier")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(6 * (11e-3 - 79**2 / 2 / curvature), rel=1e-5)


def test_quadratic_costs_elsewhere_hide_no_ray(either_solver):
    result = solve(sales([1, 1, 1, 1, 1, 0], demand=1.0), "barrier")
    assert (result.status, "through sold" in result.message) == ("unbounded", True)


def short_by(shortfall, steps=4):
    b = Builder(steps, hours=1)
    size = b.column("size", cost=1.0, upper=2.0)
    for t in range(steps):
        made = b.column("made", t, 50.0)
        b.row("limit", [(made, 1), (size, -1)], upper=0, step=t)
        b.row("balance", [(made, 1)], 2 + shortfall, 2 + shortfall, t)
    return b.problem()


@pytest.mark.parametrize("method", ["auto", "barrier", "monolith", "level"])
@pytest.mark.parametrize(
    ("tolerance", "status"), [(None, "infeasible"), (1e-4, "infeasible"), (1e-3, "optimal")]
)
def test_the_users_tolerance_decides_what_is_feasible(method, tolerance, status):
    result = solve(short_by(5e-4), method, feasibility_tolerance=tolerance)
    assert result.status == status
    if status == "optimal":
        assert result.objective == pytest.approx(402, rel=1e-3)
        assert 0 < result.max_violation <= tolerance


def test_a_tight_tolerance_holds_too():
    problem = random_problem(4)
    assert solve(problem, "barrier", gap=1e-2, feasibility_tolerance=1e-9).max_violation <= 1e-9
    result = solve(short_by(5e-8), "auto", feasibility_tolerance=1e-9, block_length=None)
    assert result.status == "infeasible"
