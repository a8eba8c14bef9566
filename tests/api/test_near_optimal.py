"""Ranges agree with PyPSA's `optimize_mga`."""

import threading
import time

import numpy as np
import pytest
from feature_parts import add_battery, add_generator, extendable, town

import gridbend
from gridbend.api import near_optimal
from gridbend.methods import monolith

QUIET = {"log_to_console": False}
MIX = {"Generator": {"p_nom": {"wind": 1, "gas": -2}}, "StorageUnit": {"p_nom": 3}}


def network():
    """Existing capacity with a capital cost counts in PyPSA's slack."""
    n = town(12)
    n.generators.loc["gas", "p_nom"] = 10.0
    add_generator(n, "old coal", p_nom=15, marginal_cost=30, capital_cost=900)
    add_generator(n, "$dear$ solar", p_max_pu=0.2, p_nom_max=400, **extendable(500))
    add_battery(n)
    return n


def test_ranges_are_those_of_pypsas_mga():
    n = network()
    found = gridbend.ranges(n, 0.05, gap=1e-6, **QUIET)
    mixed = gridbend.ranges(
        n, 0.05, weights=MIX, method="barrier", gap=1e-5, block_length=4, **QUIET
    )
    assert not n.is_solved
    assert set(found.table.status) == set(mixed.table.status) == {"optimal"}

    n.optimize(include_objective_constant=True, **QUIET)
    assert found.table.optimal["Generator", "wind"] == pytest.approx(n.generators.p_nom_opt["wind"])
    n.optimize.optimize_mga(
        weights=MIX, slack=0.05, model_kwargs={"include_objective_constant": True}, **QUIET
    )
    rows = {"weights": (MIX, mixed.table.iloc[0])}
    for (kind, carrier), row in found.table.iterrows():
        members = n.components[kind].static.carrier == carrier
        rows[carrier] = {kind: {"p_nom": members * 1.0}}, row
    assert len(rows) == 5
    for name, (weights, row) in rows.items():
        for sense, sign in (("min", 1), ("max", -1)):  # in PyPSA's own model, with its budget
            n.model.objective = sign * n.optimize.build_linexpr_from_weights(weights)
            n.model.solve("highs", io_api="direct", output_flag=False)
            assert row[sense] == pytest.approx(sign * n.model.objective.value, abs=0.02), name
            assert sign * row[f"{sense}_bound"] <= n.model.objective.value + 1e-6, name

    most_wind = found.plans.query("group == 'wind' and sense == 'max'").set_index("name").optimal
    assert most_wind["wind"] == found.table["max"]["Generator", "wind"]
    [ax] = found.plot().axes
    widths = [bar.get_width() for bar in ax.patches]
    np.testing.assert_allclose(widths, found.table["max"] - found.table["min"])


@pytest.mark.parametrize(("free", "at_once"), [(10**12, 2), (0, 1)])
def test_directions_run_side_by_side_within_the_memory_and_stop_together(
    monkeypatch, free, at_once
):
    running, ended = [], threading.Event()
    started, solve = threading.Barrier(at_once, timeout=20), monolith.solve

    def interrupted_or_endless(run, options):
        if "cost cap" not in run.problem.rows.names:
            return solve(run, options)
        running.append(run.workers)
        if started.wait() == 0:
            run.clock.interrupted = True
            raise run.clock.reason()
        deadline = time.monotonic() + 20
        while time.monotonic() < deadline and not run.clock.interrupted:
            time.sleep(0.01)
        if run.clock.interrupted:
            ended.set()

    monkeypatch.setattr(monolith, "solve", interrupted_or_endless)
    monkeypatch.setattr(near_optimal, "available_memory", lambda: free)
    with pytest.raises(KeyboardInterrupt):
        gridbend.ranges(network(), only=["wind"], workers=2, **QUIET)
    assert set(running) == {2 // at_once}
    assert at_once == 1 or ended.wait(10)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [({"slack": 0}, "slack"), ({"slack": "5%"}, "slack"), ({"by": "carier"}, "'carrier'")],
)
def test_a_bad_argument_is_named(arguments, words):
    with pytest.raises(gridbend.InputError, match=words):
        gridbend.ranges(town(2), **arguments)


@pytest.mark.parametrize("needs_two", [False, True])
def test_capacity_that_costs_nothing_has_no_most(monkeypatch, needs_two):
    def tie(n, _):
        sizes = n.model["Generator-p_nom"]
        n.model.add_constraints(sizes.at["free"] - sizes.at["twin"] <= 0, name="tie")

    n, solves = town(4), []
    for name in ("free", "twin"):
        add_generator(n, name, marginal_cost=1e4, **extendable(0))
    solve = near_optimal._solve
    monkeypatch.setattr(near_optimal, "_solve", lambda *given: solves.append(1) or solve(*given))
    extra = {"extra_functionality": tie if needs_two else None}
    found = gridbend.ranges(n, by="name", only=["free"], **extra, **QUIET).table.iloc[0]
    assert found[["max", "max_bound", "status"]].tolist() == [np.inf, np.inf, "unbounded"]
    assert len(solves) == 1 + needs_two
