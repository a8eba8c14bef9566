"""A guess may save steps, and never changes the answer."""

from dataclasses import replace

import numpy as np
import pytest
from random_problems import random_problem, scipy_optimum, shapeless_problem

from gridbend import ipm
from gridbend.driver.runner import solve_problem
from gridbend.driver.settings import Settings
from gridbend.driver.start import Chain, Point
from gridbend.ipm.newton import Newton


def solved(problem, guess=None, **changes):
    program, progress = replace(problem.program, **changes), ipm.Progress()
    found = ipm.solve(program, ipm.Structure.of(problem), start=guess, progress=progress)
    return found, progress.figures


def guess_from(problem):
    found, _ = solved(problem)
    return ipm.Guess(found.x, found.certificate.duals)


def test_the_solution_for_other_costs_saves_steps():
    cold = warm = 0
    for seed in range(8):
        problem = random_problem(seed, steps=60)
        cost = problem.program.cost * np.where(problem.operating, 1, 1.02)
        found, figures = solved(problem, guess_from(problem), cost=cost)
        optimum = scipy_optimum(replace(problem.program, cost=cost))
        assert found.certificate.upper_bound == pytest.approx(optimum, rel=1e-6)
        assert (figures["warm_starts"], figures["starts"]) == (1, 0)
        cold, warm = (
            cold + solved(problem, cost=cost)[1]["iterations"],
            warm + figures["iterations"],
        )
    assert warm < 0.8 * cold


def test_steps_that_jam_at_a_tiny_gap_aim_higher_and_still_reach_the_optimum(monkeypatch):
    """The last point for other demands has large residuals, and no room to remove them."""
    problem, solve, aims = random_problem(2, steps=60), Newton.solve, []
    last, program = solved(problem)[0].resume, problem.program
    change = np.random.default_rng(2).normal(1, 0.05, len(program.row_lower))
    change[program.row_lower < program.row_upper] = 1
    limits = {"row_lower": program.row_lower * change, "row_upper": program.row_upper * change}

    def noting(newton, right):
        aims.append(right.target * newton.outline.pairs / newton.iterate.gap)
        return solve(newton, right)

    monkeypatch.setattr(Newton, "solve", noting)
    found, figures = solved(problem, last, **limits)
    assert (figures["starts"], max(aims) > 2) == (0, True)
    optimum = scipy_optimum(replace(program, **limits))
    assert found.certificate.upper_bound == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("make", [random_problem, shapeless_problem])
def test_no_guess_changes_the_answer(make, seed):
    problem, rng = make(seed), np.random.default_rng(seed)
    good, optimum = guess_from(problem), scipy_optimum(problem.program)
    for spoil in (
        lambda values: values,
        lambda values: values * rng.uniform(0.99, 1.01, len(values)),
        lambda values: np.where(rng.random(len(values)) < 0.05, np.nan, values),
        lambda values: np.full_like(values, np.inf),
        rng.permutation,
    ):
        found, _ = solved(problem, ipm.Guess(*map(spoil, good)))
        assert found.status == "optimal"
        assert found.certificate.upper_bound == pytest.approx(optimum, rel=1e-6)


def test_a_useless_guess_costs_no_step():
    problem = random_problem(3, steps=60)
    backwards = ipm.Guess(*(values[::-1] for values in guess_from(problem)))
    assert solved(problem, backwards)[1]["iterations"] == solved(problem)[1]["iterations"]


def test_a_demand_that_cannot_be_met_is_still_proved_so():
    problem = random_problem(0, steps=60)
    program, guess = problem.program, guess_from(problem)
    upper, more = np.where(problem.operating, np.inf, guess.values), 1 + 0.05 * problem.balance
    limits = {"row_lower": more * program.row_lower, "row_upper": more * program.row_upper}
    tight = replace(problem, program=replace(program, upper=upper, **limits))
    assert scipy_optimum(tight.program) == np.inf
    result = solve_problem(tight, Settings(method="barrier", start=Chain(Point.of(problem, guess))))
    assert (result.status, result.summary["details"]["barrier"]["warm_starts"]) == ("infeasible", 1)
