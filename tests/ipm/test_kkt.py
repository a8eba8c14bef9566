"""The Newton system's solution against dense linear algebra."""

from collections import OrderedDict
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np
import pytest
from random_problems import Builder, random_problem, shapeless_problem

from gridbend.core.clock import Clock, Stop
from gridbend.core.executor import Threads
from gridbend.ipm import dissection
from gridbend.ipm.blocks import Blocks
from gridbend.ipm.iterate import Proximal, RightHandSide, Variables
from gridbend.ipm.kkt import patterns
from gridbend.ipm.solver import InteriorPoint, Outline
from gridbend.ipm.split_iterate import SplitIterate
from gridbend.ipm.standard_form import Timeline, standard_form
from gridbend.ipm.start import Scale
from gridbend.ipm.team import Team


def split(problem, slab=None, clock=None):
    clock = clock or Clock()
    team = Team(Threads(2), 2, clock)
    form, timeline, _ = standard_form(problem.program, Timeline.of(problem))
    parts = dissection.dissect(form, timeline, slab, team)
    return form, SplitIterate(Blocks(parts, team, None, clock, 0), parts.placements)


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


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize(("slab", "block"), [(None, 10), (1, 10), (3, 10), (3, 10**6)])
def test_it_solves_the_newton_system(problem, slab, block, monkeypatch):
    """A step that keeps the products removes the residuals, but for the regularisation."""
    monkeypatch.setattr(dissection, "_BLOCK_VERTICES", block)
    (form, iterate), rng = split(problem, slab), np.random.default_rng(0)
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
    iterate.factorise(1 / 100, RightHandSide(keep=0))
    iterate.refine(1, Proximal(1 / 10, 0))
    found = iterate.estimate(refined=True)
    assert np.append(found.x - x, found.y - y) == pytest.approx(expected, abs=1e-8, rel=1e-9)
    assert (iterate.blocks.count > 1) == (block == 10) or slab is None


def test_the_work_grows_in_proportion_to_the_horizon():
    def flops(steps):
        return split(ring(steps, 12), 8)[1].blocks.figures["flops"]

    assert flops(640) < 11 * flops(64)


def test_blocks_and_solves_with_one_pattern_are_ordered_once(monkeypatch):
    calls, order = [], patterns.order
    monkeypatch.setattr(dissection, "_BLOCK_VERTICES", 10)
    monkeypatch.setattr(patterns, "_recent", OrderedDict())
    monkeypatch.setattr(patterns, "order", lambda *given: calls.append(1) or order(*given))
    for _ in range(2):
        assert split(ring(16, 9, stores=False), 2)[1].blocks.count == 8
        assert len(calls) == 1


def test_the_analysis_obeys_an_interrupt():
    clock = Clock()
    clock.interrupted = True
    with pytest.raises(Stop, match="interrupted"):
        split(PROBLEMS[0], clock=clock)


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
    assert (blocks.count, blocks.figures["schur_entries"]) == (2, 0)


def test_a_point_is_never_saved_in_the_middle_of_a_step(monkeypatch):
    monkeypatch.setattr(dissection, "_BLOCK_VERTICES", 10)
    form, iterate = split(ring(12, 9), 3)
    iterate.begin(scale := Scale.of(form, 12))
    solver, border, saves = InteriorPoint(iterate, Outline.of(form, 12), scale), iterate._border, []
    advance = border.advance

    def interrupted(*given):
        saves.append(other.submit(iterate.point))
        wait(saves, timeout=0.1)
        return advance(*given)

    monkeypatch.setattr(border, "advance", interrupted)
    with ThreadPoolExecutor(1) as other:
        solver.factorise()
        solver.step()
    np.testing.assert_equal(saves[0].result(), iterate.point())
