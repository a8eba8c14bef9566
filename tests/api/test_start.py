"""`start` takes an earlier solution in any form, saves steps, and leaves the answer as it is."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from any_version import QUIET_HIGHS, grid
from random_problems import random_problem
from small_trees import random_tree, town

import gridbend
from gridbend.api.starts import with_start
from gridbend.compile.network import compile_network
from gridbend.driver.runner import solve_problem
from gridbend.driver.settings import Settings
from gridbend.driver.start import Chain, Point
from gridbend.problem.guess import Guess

BARRIER = {"method": "barrier", "workers": 1, "log_to_console": False}


def warm_starts(result):
    return result.summary["details"]["barrier"].get("warm_starts", 0)


@cache
def by_pypsa():
    n = grid()
    n.optimize(**QUIET_HIGHS, include_objective_constant=False)
    return n


def test_each_form_of_start_saves_steps(tmp_path):
    n = grid()
    problem, first = compile_network(grid()).problem, gridbend.solve(n, **BARRIER)
    gridbend.write_network(by_pypsa(), tmp_path / "network.nc")
    for start in (first, n, by_pypsa(), tmp_path, gridbend.read_network(tmp_path / "network.nc")):
        result = solve_problem(problem, Settings(**with_start({"start": start}), method="barrier"))
        assert result.objective == pytest.approx(by_pypsa().objective, rel=1e-6)
        assert result.summary["iterations"] < 0.7 * first.summary["iterations"]


def test_assets_may_come_and_go():
    n = grid()
    n.remove("Generator", "north gas")
    n.add("Generator", "peaker", bus="south", p_nom=3, marginal_cost=300)
    result = gridbend.solve(n, start=by_pypsa(), **BARRIER)
    n.optimize(**QUIET_HIGHS, include_objective_constant=False)
    assert (result.objective, warm_starts(result)) == (pytest.approx(n.objective, rel=1e-6), 1)


@pytest.mark.parametrize(
    ("old", "new", "nearest"),
    [
        (slice(0, 12, 3), slice(0, 12), [0, 0, 3, 3, 3, 6, 6, 6, 9, 9, 9, 9]),
        (slice(0, 12), slice(7, 12, 2), [7, 9, 11]),
        (slice(0, 4), slice(4, 8), [0, 1, 2, 3]),  # the next window, or another year
    ],
)
def test_a_snapshot_takes_the_nearest_ones_values(old, new, nearest):
    def over(hours):
        hours, length = np.arange(12)[hours], hours.step or 1
        names, lengths = [f"{hour}:00" for hour in hours], np.full(len(hours), float(length))
        return replace(random_problem(0, steps=len(hours)), snapshots=names, hours=lengths), hours

    (before, hours), (after, _) = over(old), over(new)
    marked = Guess(hours[before.columns.step] * 1.0, np.full(before.size.rows, np.nan))
    values, steps = Point.of(before, marked).guess_for(after).values, after.columns.step
    assert [np.nanmax(values[steps == at]) for at in range(len(nearest))] == nearest


def test_a_file_starts_from_the_folder_of_another(tmp_path):
    by_pypsa().model.to_file(path := tmp_path / "grid.lp", progress=False)
    first = gridbend.solve(path, out=tmp_path / "first", **BARRIER)
    for start in (first, tmp_path / "first"):
        result = gridbend.solve(path, start=start, **BARRIER)
        assert result.objective == pytest.approx(by_pypsa().objective, rel=1e-6)
        assert result.summary["iterations"] < 0.7 * first.summary["iterations"]


def test_a_tree_starts_from_an_earlier_result():
    tree, keywords = gridbend.ScenarioTree(random_tree(0), town()), {"options": {"relax": True}}
    first = gridbend.solve_tree(tree, **keywords, **BARRIER)
    result = gridbend.solve_tree(tree, start=first, **keywords, **BARRIER)
    assert result.objective == pytest.approx(first.objective, rel=2e-6)
    assert result.summary["iterations"] < first.summary["iterations"]


def test_a_loop_of_pypsa_starts_each_solve_from_the_last():
    n = grid(8)
    n.gridbend.optimize_transmission_expansion_iteratively(max_iterations=1, **BARRIER)
    assert warm_starts(n.gridbend.result) == 1


def test_a_chain_orders_one_pattern_once():
    chain, problem = Chain(), random_problem(1, steps=60)
    counts = []
    for _ in range(2):
        solve_problem(problem, Settings(method="barrier", start=chain))
        counts.append(len(chain.orderings._recent))
    assert counts[0] == counts[1] > 0


def test_what_holds_no_solution_is_refused(tmp_path):
    (tmp_path / "torn.sol").write_text("# Columns 2\nx 1\n")
    for start, message in (
        (grid(2), "start: the network is not solved"),
        (tmp_path, "holds no solution"),
        (tmp_path / "torn.sol", "cannot be read as a solution file"),
        (3, "start: expected a result, its folder or a solved network, not int"),
    ):
        with pytest.raises(gridbend.InputError, match=message):
            gridbend.solve([1.0], start=start)
