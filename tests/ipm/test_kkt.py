"""Each KKT back end against dense linear algebra, and the structure that they are given."""

from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np
import pytest
from random_problems import Builder, random_problem, scipy_optimum, shapeless_problem

from gridbend import ipm
from gridbend.core.clock import Stop
from gridbend.core.executor import Threads
from gridbend.ipm.iterate import Proximal
from gridbend.ipm.kkt.multifrontal.schur import SchurSystem
from gridbend.ipm.point import AFFINE, PROJECTION, RightHandSide, Variables
from gridbend.ipm.progress import Report
from gridbend.ipm.runtime.blocks import Blocks
from gridbend.ipm.split_iterate import SplitIterate
from gridbend.ipm.standard_form import standard_form
from gridbend.ipm.start import Scale, begin
from gridbend.ipm.structure import patterns
from gridbend.ipm.structure.dissection import dissect

each_backend = pytest.mark.parametrize("kkt", ["multifrontal", "reference"])


def split(problem, runtime=None, **options):
    runtime, options = runtime or ipm.Runtime(Threads(2)), ipm.Options(**options)
    form, timeline, _ = standard_form(
        problem.program, ipm.Structure.of(problem).timeline(), runtime
    )
    parts = dissect(form, timeline, options, runtime)
    return form, SplitIterate(Blocks(parts, options.kkt, runtime, 0, Report({})), parts.placements)


def solved(problem, **options):
    options, progress = ipm.Options(leaf_length=2, block_vertices=10, **options), ipm.Progress()
    found = ipm.solve(problem.program, ipm.Structure.of(problem), options, progress=progress)
    return found, progress.figures


def ring(steps, nodes, stores=True):
    """Wide enough for the fronts that go to BLAS."""
    b = Builder(steps, hours=1)
    sizes = [b.column("size", cost=1.0) for _ in range(2 * nodes)]
    flow, level = ([[b.column(n, t) for _ in range(nodes)] for t in range(steps)] for n in "fe")
    for t in range(steps):
        for at in range(nodes):
            terms = [(flow[t][at], -1), (flow[t][at - 1], 0.9), (level[t][at], -1)]
            b.row("balance", [*terms, (level[t - 1][at], 0.9 * stores)], 1, 1, t)
            b.row("limit", [(flow[t][at], 1), (sizes[at], -1)], upper=0, step=t)
            b.row("limit", [(level[t][at], 1), (sizes[nodes + at], -1)], upper=0, step=t)
    b.row("volume", [(size, 1) for size in sizes], upper=100)
    return b.problem()


PROBLEMS = [random_problem(8), shapeless_problem(0, 9), ring(6, 70), ring(12, 9, stores=False)]
PROBLEMS += [ring(4, 101)]


@each_backend
@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize(("leaf", "block"), [(1, 10), (3, 10), (3, 10**6)])
def test_it_solves_the_newton_system(kkt, problem, leaf, block):
    """A step that keeps the products removes the residuals, but for the regularisation."""
    form, iterate = split(problem, kkt=kkt, leaf_length=leaf, block_vertices=block)
    rng = np.random.default_rng(0)
    matrix = form.matrix.toarray()
    height, width = matrix.shape
    x, y = rng.normal(size=width), rng.normal(size=height)
    s, z = rng.uniform(0.1, 2, (2, 2, width))
    s, z = np.where(form.bounded, s, 1), z * form.bounded

    theta, dual = np.eye(width) / 10, matrix.T @ y - form.cost
    for side, sign in enumerate((1, -1)):
        bounds = np.eye(width + 1)[:width]
        bounds[np.arange(width), form.operating + form.link] -= form.slope[side]
        bounds = sign * bounds[:, :width]
        residual = bounds @ x - sign * form.offset[side] - s[side]
        theta += bounds.T * (z[side] / s[side]) @ bounds
        dual += bounds.T @ (z[side] - z[side] / s[side] * residual)
    expected = np.linalg.solve(
        np.block([[theta, -matrix.T], [matrix, np.eye(height) / 100]]),
        np.append(dual, form.rhs - matrix @ x),
    )

    iterate.load(Variables(x, y, s, z))
    iterate.linearise(Proximal(1 / 10, 0))
    iterate.factorise(1 / 100, PROJECTION)
    iterate.solve(PROJECTION)
    assert iterate.solve_residual(1 / 100) < 1e-11 < 1e-4 < iterate.solve_residual(1 / 10)
    iterate.refine(1, Proximal(1 / 10, 0))
    found = iterate.estimate(refined=True)
    assert np.append(found.x - x, found.y - y) == pytest.approx(expected, abs=1e-8, rel=1e-9)
    assert (iterate.blocks.count > 1) == (block == 10)


@each_backend
@pytest.mark.parametrize("seed", range(3))
def test_a_whole_solve_is_right_and_so_is_each_newton_step(kkt, seed):
    problem = random_problem(seed)
    found, figures = solved(problem, kkt=kkt, checks_solves=True)
    assert (found.status, figures["blocks"] > 1) == ("optimal", True)
    assert found.certificate.upper_bound == pytest.approx(scipy_optimum(problem.program), rel=1e-6)
    assert 0 < figures["solve_residual"] < 1e-4


def test_the_check_of_the_solves_changes_nothing_and_shows_a_wrong_one(monkeypatch):
    def wrong(system, dual, above, dx, dy):
        backward(system, dual, above, dx, dy)
        dy *= 1.01

    problem, backward = random_problem(0), SchurSystem.backward
    (plain, figures), (checked, _) = solved(problem), solved(problem, checks_solves=True)
    assert "solve_residual" not in figures
    np.testing.assert_equal(checked.resume.point, plain.resume.point)
    monkeypatch.setattr(SchurSystem, "backward", wrong)
    assert solved(problem, checks_solves=True)[1]["solve_residual"] > 1e-3


def test_the_work_grows_in_proportion_to_the_horizon():
    def flops(steps):
        return split(ring(steps, 12), leaf_length=8)[1].blocks.effort.flops

    assert flops(640) < 11 * flops(64)


def test_a_leaf_has_the_given_length_though_a_capacity_bounds_many_variables_of_a_snapshot():
    b = Builder(512, hours=1)
    size = b.column("size", cost=1.0)
    for t in range(512):
        outputs = [b.column("output", t, cost) for cost in range(3)]
        b.row("balance", [(output, 1) for output in outputs], 1, 1, t)
        for output in outputs:
            b.row("limit", [(output, 1), (size, -1)], upper=0, step=t)
    for length, blocks in ((256, 2), (512, 1)):
        assert split(b.problem(), leaf_length=length, block_vertices=10)[1].blocks.count == blocks


def test_blocks_and_solves_with_one_pattern_are_ordered_once(monkeypatch):
    calls, order, runtime = [], patterns.order, ipm.Runtime()
    monkeypatch.setattr(patterns, "order", lambda *given: calls.append(1) or order(*given))
    for used, orderings in ((runtime, 1), (runtime, 1), (ipm.Runtime(), 2)):
        _, iterate = split(ring(16, 9, stores=False), used, leaf_length=2, block_vertices=10)
        assert (iterate.blocks.count, len(calls)) == (8, orderings)


def test_the_analysis_obeys_an_interrupt():
    runtime = ipm.Runtime()
    runtime.clock.interrupted = True
    with pytest.raises(Stop, match="interrupted"):
        split(PROBLEMS[0], runtime)


def test_weeks_that_wrap_are_cut_apart_and_never_through():
    """Each unit has a minimum up time of six hours, so a cut through a week is wide."""
    weeks, hours, units = 3, 150, 40
    b = Builder(weeks * hours, hours=1)
    started = [[b.column("start", t, 1.0) for _ in range(units)] for t in range(weeks * hours)]
    for t in range(weeks * hours):
        b.row("balance", [(unit, 1) for unit in started[t]], 1, 1, t)
        window = [started[t - t % hours + (t - back) % hours] for back in range(6)]
        for unit in range(units):
            b.row("up time", [(hour[unit], 1) for hour in window], upper=1, step=t)
    blocks = split(b.problem())[1].blocks
    assert (blocks.count, blocks.effort.updates) == (2, 0)


@pytest.mark.parametrize("seed", range(4))
def test_correctors_of_one_factor_reach_the_central_path(seed):
    """The predictor crosses bounds. A full step of the last corrector gives equal products."""
    form, iterate = split(random_problem(seed, steps=6), leaf_length=3, block_vertices=10)
    begin(iterate, Scale.of(form, 6), 3.0)
    iterate.linearise(proximal := Proximal(1e-12, 0))
    first = iterate.gap / form.bounded.sum()
    for target, correctors in [(first, 5)] * 6 + [(0.1 * first, 200)]:
        iterate.factorise(1e-12, AFFINE)
        assert iterate.solve(AFFINE).largest_fall.max() > 1
        for _ in range(correctors):
            direction = iterate.solve(RightHandSide(target=target, share=0.8))
        if target == first:
            iterate.advance(tuple(np.minimum(0.9 / direction.largest_fall, 1)), proximal)
    assert direction.largest_fall.max() < 1

    def products(part):
        (_, _, s, z), (_, _, ds, dz) = part.point, part.step()
        return ((s + ds) * (z + dz))[part.form.bounded]

    found = np.concatenate([*iterate.blocks.each(products), products(iterate.blocks.border)])
    np.testing.assert_allclose(found, np.full(form.bounded.sum(), target), rtol=0.01)


def test_a_point_is_never_saved_in_the_middle_of_a_step(monkeypatch):
    form, iterate = split(ring(12, 9), leaf_length=3, block_vertices=10)
    begin(iterate, Scale.of(form, 12), 3.0)
    iterate.linearise(proximal := Proximal(1e-3, 0))
    iterate.factorise(1e-3, AFFINE)
    iterate.solve(AFFINE)
    border, saves = iterate.blocks.border, []
    advance = border.advance

    def interrupted(*given):
        saves.append(other.submit(iterate.point))
        wait(saves, timeout=0.1)
        return advance(*given)

    monkeypatch.setattr(border, "advance", interrupted)
    with ThreadPoolExecutor(1) as other:
        iterate.advance((0.1, 0.1), proximal)
    np.testing.assert_equal(saves[0].result(), iterate.point())
