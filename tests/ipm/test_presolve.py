"""SciPy solves the presolved program. Postsolve must give the original's optimum and duals."""

from itertools import pairwise

import numpy as np
import pytest
from random_problems import INF, Builder, scipy_optimum
from scipy import sparse
from scipy.optimize import linprog

from gridbend.ipm import Options, Runtime, Structure
from gridbend.ipm.presolve import Presolved
from gridbend.ipm.solution import Suspected
from gridbend.problem import slices


def presolved(problem):
    return Presolved(problem.program, Structure.of(problem), Options(), Runtime())


def habits(seed, steps=4):
    rng, b = np.random.default_rng(seed), Builder(steps, hours=1)
    has = iter(rng.random(9) < 0.6)
    wind, base = b.column("wind", cost=4.0), b.column("base", cost=3.0)
    inverter = b.column("inverter", cost=1.0 * next(has))
    discharger = b.column("discharger", upper=INF if next(has) else 1e3)
    tank, air = b.column("tank", cost=0.1), b.column("air")
    lines = [b.column("line", cost=1.0, lower=size) for size in (0.3, 0.7)]
    if next(has):
        b.row("ratio", [(inverter, 1), (discharger, -0.9)], 0, 0)
    b.row("volume", list(zip(lines, (1.1, 2.3), strict=True)), upper=1.94 if next(has) else 5)
    level = [b.column("level", t) for t in range(steps)]
    burnt, loss, least = [], 0.9 if next(has) else 1.0, 0.8 if next(has) else 0.2
    for t in range(steps):
        blown, run = b.column("blown", t), b.column("run", t, 1.0, lower=-INF)
        charge, discharge = b.column("charge", t), b.column("discharge", t)
        power, vented = (b.column(name, t, lower=-INF) for name in ("power", "vented"))
        bought = [b.column("bought", t, rng.uniform(1, 9)) for _ in lines]
        burnt.append(b.column("burnt", t, 2.0))
        limits = (
            (blown, wind, rng.uniform()),
            (run, base, 0.8),
            (level[t], tank, 1),
            (vented, air, 1),
        )
        limits += (charge, inverter, 1), (discharge, discharger, 1)
        for output, size, share in (*limits, *zip(bought, lines, (1, 1), strict=True)):
            b.row("limit", [(output, 1), (size, -share)], upper=0, step=t)
        b.row("floor", [(run, 1), (base, -least)], lower=0, step=t)
        b.row("floor", [(vented, 1), (air, 1)], lower=0, step=t)
        b.row("fumes", [(vented, 1), (burnt[t], -0.2)], 0, 0, t)
        b.row("store", [(level[t], 1), (level[t - 1], -1), (power, 3)], 0, 0, t)
        b.row("tank bus", [(power, 1), (charge, loss), (discharge, -1)], 0, 0, t)
        supply = [(column, 1) for column in (blown, run, discharge, burnt[t], *bought)]
        b.row("balance", [*supply, (charge, -1)], *[rng.uniform(2, 6)] * 2, t)
    b.row("cap", [(column, 0.2) for column in burnt], upper=0.0 if next(has) else 1.0)
    return b.problem()


def values_and_duals(program):
    upper, lower = np.isfinite(program.row_upper), np.isfinite(program.row_lower)
    matrix = sparse.vstack([program.matrix[upper], -program.matrix[lower]])
    limits = np.concatenate([program.row_upper[upper], -program.row_lower[lower]])
    found = linprog(program.cost, matrix, limits, bounds=np.c_[program.lower, program.upper])
    duals, (by_upper, by_lower) = (
        np.zeros(len(upper)),
        np.split(found.ineqlin.marginals, [upper.sum()]),
    )
    duals[upper] += by_upper
    duals[lower] -= by_lower
    return found.x, duals


@pytest.mark.parametrize("seed", range(60))
def test_postsolve_gives_an_optimal_solution_and_optimal_duals(seed, monkeypatch):
    monkeypatch.setattr(slices, "AT_ONCE", 7 if seed % 2 else 1000)
    problem = habits(seed)
    program, smaller = problem.program, presolved(problem)
    values, duals = values_and_duals(smaller.program)
    x, y = smaller.postsolve(values, duals)
    optimum = scipy_optimum(program)
    assert len(values) < len(x) - 8
    assert program.violation(x).absolute < 1e-9
    assert program.objective(x) == pytest.approx(optimum)
    assert smaller.program.objective(values) + smaller.constant == pytest.approx(optimum)
    assert program.dual_objective(y, x, tolerance=1e-9) == pytest.approx(optimum)


@pytest.mark.parametrize("seed", range(10))
def test_a_capacity_that_is_written_as_a_sum_becomes_one_variable(seed):
    rng, b = np.random.default_rng(seed), Builder(20, hours=1)
    built = [b.column("built", cost=rng.uniform(1, 40), upper=rng.uniform(1, 9)) for _ in range(2)]
    retired = b.column("retired", cost=-rng.uniform(1, 40), upper=2.0)
    for t in range(20):
        made, bought, share = b.column("made", t), b.column("bought", t, 3.0), rng.uniform(0.1, 1)
        size = [(built[0], -share), (built[1], -share / 3), (retired, share)]
        b.row("limit", [(made, 1), *size], upper=2 * share, step=t)
        b.row("balance", [(made, 1), (bought, 1)], *[rng.uniform(2, 6)] * 2, t)
    program, smaller = (problem := b.problem()).program, presolved(problem)
    assert np.diff(smaller.program.matrix.indptr).tolist() == [2] * 40 + [4]
    x, y = smaller.postsolve(*values_and_duals(smaller.program))
    assert program.violation(x).absolute < 1e-9
    assert program.objective(x) == pytest.approx(scipy_optimum(program))
    assert program.dual_objective(y, x, tolerance=1e-9) == pytest.approx(scipy_optimum(program))


def test_a_cost_that_cancels_to_rounding_is_no_gain_without_limit():
    b = Builder(1, hours=1)
    bought, sold = b.column("bought", 0, -0.1 * 3, lower=-INF), b.column("sold", 0, 0.3)
    b.row("balance", [(bought, 1), (sold, -1)], 1, 1, 0)
    assert presolved(b.problem()).constant == pytest.approx(-0.3)


def test_a_substitution_merges_the_terms_of_both_equations():
    b = Builder(1, hours=1)
    free = b.column("free", 0, lower=-INF)
    made = [b.column("made", 0, cost, upper=9.0) for cost in (1.0, 2.0, 3.0, 5.0)]
    b.row("first", [(free, 1), (made[0], 1), (made[1], 2), (made[2], 1)], 4, 4, 0)
    b.row("second", [(free, 2), (made[0], 2), (made[1], 7), (made[3], 1)], 13, 13, 0)
    program = presolved(b.problem()).program  # in which the first output has cancelled
    assert (program.matrix.nnz, program.row_lower.tolist()) == (3, [5])
    assert program.matrix.toarray().tolist() == [[3, -2, 1]]


@pytest.mark.parametrize("seed", range(10))
def test_a_chain_of_converters_becomes_one_variable(seed):
    rng, b = np.random.default_rng(seed), Builder(3, hours=1)
    size = b.column("size", cost=rng.uniform(1, 3))
    for t in range(3):
        flows = [b.column("flow", t, rng.uniform(0, 1)) for _ in range(3)]
        for given, made in pairwise(flows):
            b.row("conversion", [(given, rng.uniform(0.5, 1)), (made, -1)], 0, 0, t)
        b.row("limit", [(flows[seed % 3], 1), (size, -1)], upper=0, step=t)
        supply = [(b.column("bought", t, rng.uniform(3, 9), upper=4.0), 1) for _ in range(2)]
        b.row("balance", [(flows[-1], 1), *supply], *[rng.uniform(2, 6)] * 2, t)
    program, smaller = (problem := b.problem()).program, presolved(problem)
    assert smaller.program.matrix.shape == (6, 10)
    x, y = smaller.postsolve(*values_and_duals(smaller.program))
    assert program.violation(x).absolute < 1e-9
    assert program.objective(x) == pytest.approx(scipy_optimum(program))
    assert program.dual_objective(y, x, tolerance=1e-9) == pytest.approx(scipy_optimum(program))


def test_a_free_lossless_pair_is_reported_at_what_it_moves():
    b = Builder(1, hours=1)
    sizes, flows = [b.column("size") for _ in range(2)], [b.column("flow", 0) for _ in range(2)]
    for size, flow in zip(sizes, flows, strict=True):
        b.row("limit", [(flow, 1), (size, -0.5)], upper=0, step=0)
    for sign, cost, demand in ((1, 1.0, 2), (-1, 5.0, 3)):
        terms = [(b.column("made", 0, cost), 1), (flows[0], -sign), (flows[1], sign)]
        b.row("balance", terms, demand, demand, 0)
    smaller = presolved(b.problem())
    assert len(smaller.program.cost) < 4
    assert smaller.values(values_and_duals(smaller.program)[0]).tolist() == [6, 0, 3, 0, 5, 0]


def test_a_contradiction_is_found_through_a_chain_of_constraints():
    b = Builder(50, hours=1)
    level = [b.column("level", t) for t in range(50)]
    b.row("start", [(level[0], 1)], 30, 30, 0)
    for t in range(1, 50):
        b.row("balance", [(level[t - 1], 1), (level[t], -1)], 1, 1, t)
    with pytest.raises(Suspected) as found:
        presolved(b.problem())
    assert found.value.suspicion == "infeasible"
