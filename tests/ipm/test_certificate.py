"""No duals prove too much, and no drifting variable hides a violation."""

from fractions import Fraction

import numpy as np
import pytest
from random_problems import INF, Builder, random_problem, scipy_optimum, solve
from scipy import sparse

from gridbend import ipm
from gridbend._util.matrices import identity
from gridbend.core.executor import Threads
from gridbend.ipm import certificate
from gridbend.problem import slices
from gridbend.problem.cleaning import Capacities, without_spare_capacity
from gridbend.problem.program import Program


@pytest.mark.parametrize("seed", [0, 3])
def test_no_duals_prove_too_much(seed, monkeypatch):
    """Near the optimal duals, each disturbance gives a valid bound or none."""
    problem, calls, lower_bound = random_problem(seed), [], certificate.lower_bound
    monkeypatch.setattr(certificate, "lower_bound", lambda *a: calls.append(a) or lower_bound(*a))
    solve(problem, "barrier", gap=1e-3)
    (program, x, duals, price), rng = calls[-1], np.random.default_rng(0)
    bounds = np.array(
        [
            lower_bound(program, x, duals * rng.normal(1, size, len(duals)), price)
            for size in np.logspace(-15, 0, 200)
        ]
    )
    optimum = scipy_optimum(problem.program)
    assert 0.99 * optimum < bounds.max() <= optimum * (1 + 1e-9)
    assert np.isinf(bounds).any()


def test_huge_duals_prove_no_more_than_exact_arithmetic_does():
    """A limit on line volume that leaves no interior can take any dual at all."""
    rng, naive_excess = np.random.default_rng(0), 0
    for _ in range(200):
        b, (sizes, lengths) = Builder(1, hours=1), rng.uniform(1, 1e3, (2, 9))
        lines = [b.column("line", cost=1.0, lower=size) for size in sizes]
        volume, dual = float(sizes @ lengths), -(10.0 ** rng.uniform(10, 21))
        b.row("volume", list(zip(lines, lengths, strict=True)), upper=volume)
        terms = zip(map(Fraction, lengths), map(Fraction, sizes), strict=True)
        exact = Fraction(dual) * Fraction(volume) + sum(
            (1 - Fraction(dual) * a) * x for a, x in terms
        )
        assert b.problem().program.dual_objective(np.array([dual]), sizes) <= exact
        naive_excess += dual * volume + (1 - dual * lengths) @ sizes > exact
    assert naive_excess > 20


@pytest.mark.parametrize(("error", "feasible"), [(0.0, True), (1.0, False)])
def test_a_huge_level_hides_no_error_in_its_balance(error, feasible):
    b = Builder(2, hours=1)
    level = [b.column("level", t, lower=-INF) for t in range(2)]
    for t in range(2):
        b.row("balance", [(b.column("made", t), 1), (level[t - 1], 1), (level[t], -1)], 5, 5, t)
    x = np.array([1e12, 1e12, 5 - error, 5])
    assert certificate.is_feasible(b.problem().program, x) == feasible


def test_spare_capacity_is_taken_out():
    b = Builder(2, hours=1)
    free, idle = b.column("size", cost=0.0), b.column("size", cost=1.0, lower=0.5)
    for t in range(2):
        b.row("limit", [(b.column("output", t), 1), (free, -0.5)], upper=0, step=t)
    problem, x = b.problem(), np.array([1e18, 3.0, 2.0, 4.0])
    x = without_spare_capacity(problem.program, Capacities(problem.program, problem.operating), x)
    assert (x[free], x[idle]) == (8.0, 0.5)


def test_capacities_that_share_a_constraint_do_not_both_take_its_room():
    b = Builder(1, hours=1)
    sizes, output = [b.column("size", cost=1.0) for _ in range(2)], b.column("output", 0)
    b.row("limit", [(output, 1), (sizes[0], -1), (sizes[1], -1)], upper=0, step=0)
    b.row("own limit", [(output, 1), (sizes[0], -4)], upper=0, step=0)
    program, operating = (problem := b.problem()).program, problem.operating
    x = without_spare_capacity(program, Capacities(program, operating), np.array([9.0, 9, 4]))
    assert x.tolist() == [1, 3, 4]


@pytest.mark.parametrize("seed", range(4))
def test_only_violations_that_pass_go_unmeasured(seed, monkeypatch):
    monkeypatch.setattr(slices, "AT_ONCE", 16)
    problem, rng = random_problem(seed), np.random.default_rng(seed)
    program = problem.program
    x = ipm.solve(program, ipm.Structure.of(problem)).x
    for error in np.logspace(-9, 1, 30):
        moved = x + error * (np.arange(len(x)) == rng.integers(len(x)))
        exact, quick = program.violation(moved, 3.0), program.violation(moved, 3.0, 1e-6)
        assert quick.absolute == exact.absolute
        assert max(quick.relative, 1e-6) == max(exact.relative, 1e-6)
    for at in range(0, len(x), 7):
        assert not certificate.is_feasible(program, np.where(np.arange(len(x)) == at, np.nan, x))


@pytest.mark.parametrize("seed", range(4))
def test_a_solve_in_slices_is_the_same_on_any_threads(seed, monkeypatch):
    monkeypatch.setattr(slices, "AT_ONCE", 16)
    problem = random_problem(seed)
    given = problem.program, ipm.Structure.of(problem)
    one, three = (ipm.solve(*given, runtime=ipm.Runtime(Threads(count))) for count in (1, 3))
    assert (one.status, one.certificate[:2]) == ("optimal", three.certificate[:2])
    assert np.array_equal(one.x, three.x)
    assert np.array_equal(one.certificate.duals, three.certificate.duals)
    assert one.certificate.upper_bound == pytest.approx(scipy_optimum(problem.program), rel=1e-6)


def side_by_side(program, copies):
    matrix = sparse.csr_array(sparse.kron(identity(copies), program.matrix, "csr"))
    vectors = {name: v for name, v in vars(program).items() if isinstance(v, np.ndarray)}
    return Program(matrix=matrix, **{name: np.tile(v, copies) for name, v in vectors.items()})


@pytest.mark.parametrize("seed", range(4))
def test_checks_give_the_same_in_slices(seed):
    program, rng = random_problem(seed).program, np.random.default_rng(seed)
    x, duals = (rng.normal(size=count) for count in program.matrix.shape[::-1])
    few, many = side_by_side(program, 10), side_by_side(program, 5000)
    assert len(list(few.eighths())) == 1 < len(list(many.eighths()))
    assert many.violation(np.tile(x, 5000)) == few.violation(np.tile(x, 10))
    bound = many.dual_objective(np.tile(duals, 5000), np.tile(x, 5000))
    assert bound / 500 == pytest.approx(
        few.dual_objective(np.tile(duals, 10), np.tile(x, 10)), rel=1e-12
    )
    assert np.isnan(many.violation(np.append(np.tile(x, 5000)[1:], np.nan)).relative)
