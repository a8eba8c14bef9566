"""The slower checks of the public functions: PyPSA's other loops, and the manual's examples."""

import re
import subprocess
import sys
from pathlib import Path
from unittest import mock

import matplotlib
import numpy as np
import pandas as pd
import pytest
from feature_networks import LINEAR
from feature_parts import add_bus, add_line, add_mine, extendable, town

import gridbend
from gridbend.api import network as api

PAGES = Path(__file__).parents[2] / "docs" / "use"
QUIET = {"log_to_console": False}
WIND = {"Generator": {"p_nom": {"wind": 1}}}


@pytest.mark.parametrize("page", ["pypsa", "prices", "sweeps", "near-optimal", "extensions"])
def test_a_pages_examples_run_after_the_guides(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    names, text = {}, (PAGES / "guide.md").read_text() + (PAGES / f"{page}.md").read_text()
    for code in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(code, names)
    assert names["result"].status == "optimal"


@pytest.mark.parametrize("order", ["gridbend, pypsa", "pypsa, gridbend"])
def test_the_accessor_is_there_in_either_order_of_import(order):
    code = f"import {order}; assert pypsa.Network().gridbend.result is None"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_importing_gridbend_does_not_import_pypsa():
    code = "import gridbend, sys; assert 'pypsa' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


def meshed():
    n = town(6)
    n.generators.loc["gas", "p_nom"] = 10.0
    add_mine(n)
    add_bus(n, "hub")
    for ends in (("mine", "town"), ("mine", "hub"), ("hub", "town")):
        add_line(n, *ends, x=4.0, r=0.1, s_nom=40)
    return n


def directions(accessor, **keywords):
    accessor(**keywords)
    ways = [{"wind": 1}, {"wind": -1}]
    points = accessor.optimize_mga_in_multiple_directions(ways, {"wind": WIND}, **keywords)[1]
    return points["wind"]


LOOPS = {
    "security": lambda a, **k: a.optimize_security_constrained(**k),
    "power flow": lambda a, **k: a.optimize_and_run_non_linear_powerflow(**k),
    "mga": lambda a, **k: (a(**k), a.optimize_mga(weights=WIND, sense="max", **k)),
    "direction": lambda a, **k: (a(**k), a.optimize_mga_in_direction({"w": 1}, {"w": WIND}, **k)),
}


@pytest.mark.parametrize("name", LOOPS)
def test_pypsas_loops_give_the_same_through_gridbend(name):
    ours, theirs = meshed(), meshed()
    with mock.patch("linopy.Model.solve", side_effect=AssertionError):
        LOOPS[name](ours.gridbend, gap=1e-7, **QUIET)
    LOOPS[name](theirs.optimize, **QUIET)
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-6)
    assert ours.generators.p_nom_opt["wind"] == pytest.approx(theirs.generators.p_nom_opt["wind"])


def test_iterative_transmission_expansion_updates_the_reactances():
    def expanded(accessor, **keywords):
        n = town(4)
        add_mine(n)
        add_line(n, "mine", "town", x=5.0, s_nom=30, s_nom_min=30, **extendable(20, "s_nom"))
        expand = getattr(n, accessor).optimize_transmission_expansion_iteratively
        assert expand(max_iterations=1, **keywords) == ("ok", "optimal")
        return n

    with mock.patch.object(api, "solve_problem", wraps=api.solve_problem) as solved:
        ours = expanded("gridbend", gap=1e-7, **QUIET)
    theirs = expanded("optimize", **QUIET)
    assert solved.call_count == 2
    assert ours.lines.x.item() == pytest.approx(theirs.lines.x.item())
    assert ours.lines.x.item() < 5
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-6)
    assert ours.objective_constant == pytest.approx(theirs.objective_constant, rel=1e-6)


def test_several_directions_stay_with_gridbend():
    with mock.patch.object(api, "solve_problem", wraps=api.solve_problem) as solved:
        ours = directions(meshed().gridbend, gap=1e-7, **QUIET)
    assert solved.call_count == 3
    pd.testing.assert_series_equal(ours, directions(meshed().optimize, **QUIET), atol=1e-3)


@pytest.mark.parametrize("name", LINEAR)
def test_crossover_gives_pypsas_optimum_and_every_asset_its_cost(name):
    example = LINEAR[name]()
    n, length = example.n, example.block_length
    result = gridbend.solve(n, gap=1e-7, block_length=length, crossover=True, **example.arguments)
    assert result.summary["details"]["crossover"] == "vertex"
    assert np.abs([row["mismatch"] for row in result.revenue_rows]).max(initial=0) < 1e-6
    ours = n.objective
    n.model.solve("highs", io_api="direct", mip_rel_gap=0, reformulate_sos=True, **QUIET)
    assert ours == pytest.approx(n.model.objective.value, rel=1e-7)


@pytest.mark.parametrize("name", ["scenarios_in_periods", "limits_per_period"])
def test_a_plan_costs_the_same_on_its_own_weather(name):
    example = LINEAR[name]()
    result = gridbend.solve(example.n, gap=1e-7, **example.arguments)
    found = gridbend.evaluate(example.n, result, 1e6, **example.arguments)
    assert found.cost == pytest.approx(result.objective, rel=1e-5)
    again = gridbend.evaluate(found.network, found.network, 1e6, **example.arguments)
    assert again.cost == pytest.approx(found.cost, rel=1e-5)
    plan = result.plan.assign(optimal=result.plan.optimal / 4)
    short = gridbend.evaluate(example.n, plan, 1e6, **example.arguments)
    assert short.unserved_energy > 1 + found.unserved_energy
