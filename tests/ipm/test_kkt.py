"""The Newton system's solution against dense linear algebra."""

import numpy as np
import pytest
from random_problems import Builder, random_problem, shapeless_problem

from gridbend.core.clock import Clock, Stop
from gridbend.core.executor import Threads
from gridbend.ipm.kkt import Scaling, ordering
from gridbend.ipm.kkt.schur import SchurSystem
from gridbend.ipm.standard_form import Timeline, standard_form
from gridbend.ipm.team import Team


def team(clock=None):
    return Team(Threads(2), 2, clock or Clock())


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


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize("slab", [None, 1, 3])
def test_it_solves_the_newton_system(problem, slab, monkeypatch):
    monkeypatch.setattr(ordering, "_TASK_VERTICES", 10)
    form, rng = standard_form(problem.program, Timeline.of(problem)), np.random.default_rng(0)
    matrix = form.matrix.toarray()
    height, width = matrix.shape
    linked = np.flatnonzero(form.link < form.linking)
    weight, follow, coupling = rng.uniform(0.1, 2, (3, width)) * [[10], [1], [1]]
    relative = np.eye(width)
    relative[linked, form.operating + form.link[linked]] = -follow[linked]
    theta = relative.T / weight @ relative
    theta += np.diag(np.bincount(form.operating + form.link[linked], coupling[linked], width))
    right = rng.normal(size=width + height)
    expected = np.linalg.solve(
        np.block([[theta, -matrix.T], [matrix, np.eye(height) / 100]]), right
    )

    system, found = SchurSystem(form, team(), slab), np.empty(len(right))
    system.factorise(Scaling(weight, follow, coupling), 1 / 100)
    system.solve(right[:width], right[width:], found[:width], found[width:])
    assert found == pytest.approx(expected, abs=1e-8)


def test_the_work_grows_in_proportion_to_the_horizon():
    def flops(steps):
        problem = ring(steps, 12)
        form = standard_form(problem.program, Timeline.of(problem))
        return SchurSystem(form, team(), 8).flops

    assert flops(640) < 11 * flops(64)


def test_the_analysis_obeys_an_interrupt():
    problem, clock = PROBLEMS[0], Clock()
    clock.interrupted = True
    with pytest.raises(Stop, match="interrupted"):
        SchurSystem(standard_form(problem.program, Timeline.of(problem)), team(clock))
