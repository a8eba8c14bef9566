"""Which gap a run proves by default, and on which part of the cost."""

from dataclasses import replace

import numpy as np
import pytest
from random_problems import Builder, random_problem, scipy_optimum, solve

from gridbend.core.clock import Stop
from gridbend.methods import barrier


@pytest.mark.parametrize(
    ("method", "seed", "gap"),
    [("auto", 0, 1e-6), ("barrier", 0, 1e-6), ("auto", 8, 1e-3), ("level", 0, 1e-3)],
)
def test_the_default_gap(method, seed, gap):
    result = solve(random_problem(seed), method, gap=None)
    assert (result.status, result.summary["settings"]["gap"]) == ("optimal", gap)
    assert result.gap <= gap


@pytest.mark.parametrize(
    ("asked", "reached", "status"),
    [(None, 8e-6, "optimal"), (None, 2e-5, "stalled"), (1e-6, 8e-6, "stalled")],
)
def test_a_stall_is_optimal_only_under_the_default_and_near_it(asked, reached, status, monkeypatch):
    def stall(run):
        attempt(run)
        run.lower_bound = run.upper_bound * (1 - reached)
        return "no further"

    attempt = barrier.attempt
    monkeypatch.setattr(barrier, "attempt", stall)
    result = solve(random_problem(0), "barrier", gap=asked)
    assert (result.status, result.gap) == (status, pytest.approx(reached))


@pytest.mark.parametrize(
    ("method", "seed"), [("barrier", 0), ("level", 0), ("auto", 9), ("monolith", 9)]
)
def test_sunk_capital_does_not_use_up_the_gap(method, seed):
    problem = random_problem(seed)
    optimum = scipy_optimum(problem.program)
    sunk = 1e3 * optimum
    program = problem.program.with_columns(np.array([sunk]), lower=1.0)
    columns = problem.columns.take(np.append(np.arange(len(problem.operating)), 0))
    result = solve(replace(problem, program=program, columns=columns), method, gap=1e-3)
    assert result.status == "optimal"
    assert result.objective - result.lower_bound <= 1.01e-3 * optimum
    assert result.objective - sunk == pytest.approx(optimum, rel=1.01e-3)


def arbitrage(store_cost, fee=0.0, steps=40):
    """A store that may trade at a market's prices. Nothing else needs to run."""
    b = Builder(steps, hours=1)
    size = b.column("size", cost=store_cost, upper=10.0)
    b.column("fee", cost=fee, lower=1.0, upper=1.0)
    level = [b.column("level", t) for t in range(steps)]
    for t in range(steps):
        market = b.column("market", t, 50 + 60 * np.sin(t / 4), lower=-1e4, upper=1e4)
        b.row("limit", [(level[t], 1), (size, -1)], upper=0, step=t)
        b.row("balance", [(market, 1), (level[t], -1), (level[t - 1], 0.99)], 0, 0, t)
    return b.problem()


def test_an_optimum_of_zero_stops_as_soon_as_another():
    gain = -scipy_optimum(arbitrage(10.0).program)
    cases = arbitrage(10.0), arbitrage(1e5), arbitrage(10.0, fee=gain)
    usual, idle, cancelled = (solve(problem, "barrier", gap=None) for problem in cases)
    assert gain > 100
    for result in (idle, cancelled):
        assert (result.status, result.objective) == ("optimal", pytest.approx(0, abs=1e-6))
        assert result.gap <= 1e-6
        assert result.summary["iterations"] <= usual.summary["iterations"] + 3


@pytest.mark.parametrize(
    "settings",
    [{"iteration_limit": 1}, {"time_limit": 1e-9}, {"work_limit": {"interior_iterations": 1}}],
)
def test_a_limit_has_a_message(settings):
    result = solve(random_problem(0), "barrier", **settings)
    assert result.status.endswith("_limit")
    assert "limit" in result.message


def test_a_stop_without_words_gets_some(monkeypatch):
    def stop(*_):
        raise Stop("stalled")

    monkeypatch.setattr(barrier, "solve", stop)
    assert solve(random_problem(0), "barrier").message
