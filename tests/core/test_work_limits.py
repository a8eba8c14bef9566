"""Limits on work end a run in the same place, whatever the clock says."""

import time

import pytest
from random_problems import random_problem, scipy_optimum, solve
from small_grids import small_grid

from gridbend._util.errors import InputError
from gridbend.core.clock import Clock
from gridbend.driver.settings import Settings


def counted(result):
    trace = result.trace.drop(columns=["time", "master_time", "block_time"])
    return result.status, result.summary["work"], trace.to_csv()


@pytest.mark.parametrize("kind", ["subproblem_solves", "simplex_pivots"])
def test_a_limit_ends_the_run_with_its_best_solution(kind):
    problem = small_grid(1)
    whole = solve(problem, "multicut", block_length=2).summary["work"][kind]
    result = solve(problem, "multicut", block_length=2, work_limit={kind: whole // 2})
    assert (result.status, kind.replace("_", " ") in result.message) == ("iteration_limit", True)
    assert whole // 2 <= result.summary["work"][kind] < whole
    assert result.lower_bound <= scipy_optimum(problem.program) <= result.objective < float("inf")


def test_a_limit_on_nodes_ends_the_tree():
    options = {"fractional": False, "rounding": False}
    result = solve(small_grid(1), "single-tree", options=options, work_limit={"branch_nodes": 2})
    assert result.message == "the limit of 2 branch nodes was reached"


@pytest.mark.parametrize("method", ["multifidelity", "level", "bees", "bees-alone"])
def test_neither_the_clock_nor_threads_change_a_deterministic_run(method, monkeypatch):
    problem = small_grid(2) if "bees" in method else random_problem(3)
    settings = {"deterministic": True, "time_limit": 1000, "workers": 3}
    settings["work_limit"] = {"subproblem_solves": 60}
    first = solve(problem, method, **settings)
    late = property(lambda clock: 900 + time.monotonic() - clock.start)
    monkeypatch.setattr(Clock, "elapsed", late)
    assert counted(solve(problem, method, **settings)) == counted(first)


def test_the_guard_still_ends_a_deterministic_run():
    assert solve(small_grid(1), deterministic=True, time_limit=1e-9).status == "time_limit"


@pytest.mark.parametrize("limit", [{"pivots": 5}, {"simplex_pivots": 0}])
def test_a_wrong_limit_is_refused(limit):
    with pytest.raises(InputError, match="work_limit"):
        Settings(work_limit=limit)
