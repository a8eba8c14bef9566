"""A sweep gives what a loop of PyPSA's own solves gives, and keeps what it has finished."""

import gc
import os
import signal
from unittest import mock

import numpy as np
import pandas as pd
import pypsa
import pytest
from any_version import QUIET_HIGHS, grid
from feature_parts import town

import gridbend
from gridbend._util.text import read_csv
from gridbend.api.sweeps import lane
from gridbend.api.sweeps.cases import list_cases

CAP, WIND = "global_constraints.CO2.constant", "generators.wind.capital_cost*"
QUIET = {"log_to_console": False, "workers": 1}


@pytest.fixture
def solves(monkeypatch):
    monkeypatch.setattr(lane, "solve_compiled", spy := mock.Mock(wraps=lane.solve_compiled))
    return spy


def test_each_row_is_what_pypsa_finds(tmp_path):
    n = grid(6)
    before = n.copy()
    values = {CAP: [40, 90], WIND: [1.2]}
    keywords = {"method": "barrier", "gap": 1e-9, "workers": 1, "keep_networks": True}
    found = gridbend.sweep(n, grid=values, **keywords)
    assert n.equals(before)
    assert list(found.table.index) == [
        "CO2.constant=40, wind.capital_cost*=1.2",
        "CO2.constant=90, wind.capital_cost*=1.2",
    ]
    for name, (cap, factor) in found.parameters.iterrows():
        m = n.copy()
        m.global_constraints.loc["CO2", "constant"] = cap
        m.generators.loc[m.generators.carrier == "wind", "capital_cost"] *= factor
        m.optimize(**QUIET_HIGHS, include_objective_constant=True)
        row, kept = found.table.loc[name], found.networks[name]
        assert row["cost"] == pytest.approx(m.objective + m.objective_constant)
        assert row["emissions"] == pytest.approx(cap)
        sizes = m.generators.groupby("carrier")["p_nom_opt"].sum()
        assert found.capacities.loc[name, "Generator"].to_dict() == pytest.approx(dict(sizes), 1e-4)
        price = m.buses_t.marginal_price.drop(columns="H2").mean(axis=None)
        assert found.prices.at[name, "AC"] == pytest.approx(price, 1e-4)
        assert found.shadow_prices.at[name, "CO2"] == pytest.approx(m.global_constraints.mu.item())
        assert kept.objective == pytest.approx(m.objective)
        assert kept.generators["capital_cost"].equals(m.generators["capital_cost"])
    found.plot().savefig(tmp_path / "sweep.png", dpi=30)


def test_a_case_that_fails_is_a_row_and_names_stay_text(tmp_path):
    def slip(n):
        n.generators.at["nuclear", "p_nom"]

    calm = pd.Series(0.0, pd.date_range("1990-01-01", periods=6, freq="h"))
    cases = {
        "=1+1": {"generators.wind.p_max_pu": calm, "generators.gas.p_nom_max": 1},
        "slip": slip,
        "../../$x^$": {
            "loads.p_set": pd.Series({"town demand": 10}),
            "generators.wind.p_max_pu": calm.to_numpy(),
        },
    }
    found = gridbend.sweep(town(6), cases, out=tmp_path / "out", keep_networks=True, **QUIET)
    assert list(found.table["status"]) == ["infeasible", "failed", "optimal"]
    assert "town" in found.table["message"].iloc[0]
    assert found.table.at["slip", "message"] == "KeyError: 'nuclear'"
    assert found.capacities["Generator"].iloc[2].to_dict() == pytest.approx({"gas": 10, "wind": 0})
    assert found.capacities.iloc[:2].isna().all(axis=None)
    assert [row["case"] for row in read_csv(tmp_path / "out/capacities.csv")] == list(cases)
    assert '\n"\'=1+1",' in (tmp_path / "out/cases.csv").read_text()
    assert [path.parent for path in tmp_path.rglob("*.nc")] == [tmp_path / "out/networks"]
    assert found.networks["../../$x^$"].generators.at["gas", "p_nom_opt"] == pytest.approx(10)
    found.plot().savefig(tmp_path / "sweep.png", dpi=30)


def test_a_stopped_sweep_resumes_and_solves_again_what_has_changed(tmp_path, solves):
    n, stops = town(4), [0.8]

    def change(n, factor):
        n.generators.loc["wind", "capital_cost"] *= factor
        if factor in stops:
            os.kill(os.getpid(), signal.SIGINT)

    def run(**keywords):
        solves.reset_mock()
        factors = {"factor": [0.9, 0.8, 0.7]}
        found = gridbend.sweep(n, grid=factors, change=change, out=tmp_path, **QUIET | keywords)
        return found.table, solves.call_count

    stopped, _ = run()
    assert list(stopped["status"].iloc[[0, 2]]) == ["optimal", "interrupted"]
    stops.clear()
    whole, count = run(time_limit=500)
    assert count == (stopped["status"] != "optimal").sum()
    assert set(whole["status"]) == {"optimal"}
    again, count = run()
    assert count == 0
    pd.testing.assert_frame_equal(again, whole)
    n.loads_t.p_set *= 2
    doubled, count = run()
    assert count == 3
    assert list(doubled["cost"]) == pytest.approx(list(2 * whole["cost"]))


def test_a_changed_function_for_constraints_is_noticed(tmp_path, solves):
    def costs(least):
        def quota(n, snapshots):
            n.model.add_constraints(n.model["Generator-p_nom"] >= least, name="quota")

        keywords = {"out": tmp_path, "extra_functionality": quota, **QUIET}
        return gridbend.sweep(town(2), {"base": {}}, **keywords).table["cost"].item()

    assert costs(500) == costs(500) < costs(600)
    assert solves.call_count == 2


def test_a_users_file_in_the_folder_is_left_alone(tmp_path):
    (tmp_path / "cases.csv").write_text("mine")
    with pytest.raises(gridbend.InputError, match=r"cases\.csv"):
        gridbend.sweep(town(2), {"base": {}}, out=tmp_path)
    assert (tmp_path / "cases.csv").read_text() == "mine"


def test_no_network_of_an_earlier_case_is_held():
    counts = []

    def count(n, factor):
        gc.collect()
        counts.append(sum(type(each) is pypsa.Network for each in gc.get_objects()))
        n.generators["capital_cost"] *= factor

    gridbend.sweep(town(2), grid={"factor": range(1, 6)}, change=count, **QUIET)
    assert counts[-1] == counts[-2] == counts[-3]


def test_neighbours_differ_in_one_step_and_whole_builds_are_few():
    values = {WIND: [2, 1, 3], "loads.p_set*": [1, 2, 3], "generators.gas.capital_cost": [1, 2]}
    cases = sorted(list_cases(town(2), None, values, None), key=lambda case: case.place)
    steps = np.abs(np.diff([list(case.parameters.values()) for case in cases], axis=0))
    assert (steps.sum(axis=1) == 1).all()
    assert steps[:, 1].sum() == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "nothing to sweep"),
        ({"grid": {"generator.wind.p_nom": [1]}}, "nearest is 'generators'"),
        ({"grid": {"generators.wnd.p_nom": [1]}}, "nearest is 'wind'"),
        ({"grid": {"generators.wind.p_nom_opt": [1]}}, "unknown input 'p_nom_opt'"),
        ({"grid": {"generators.wind.p_nom": [1, "2 GW"]}}, "must be a number, not '2 GW'"),
        ({"grid": {"generators.wind.p_nom": [1, 1]}}, "more than one case has the name"),
        ({"grid": {"generators.wind.p_nom": 1}}, "give a list"),
        ({"grid": {"cap": [1]}}, "names no attribute"),
        ({"grid": {"cap": [1]}, "change": lambda n, limit: None}, "change must take"),
        ({"cases": {"short": {"loads.p_set": [1, 2, 3]}}}, "3 values do not fit the 2 snapshots"),
        ({"cases": {"odd": {"loads.p_set": pd.DataFrame({"x": [1, 2]})}}}, "unlike x"),
        ({"cases": {"loads.p_set": [1, 2]}}, "belong in grid="),
        ({"cases": {"lost": "no such file.nc"}}, "case 'lost'.*no such file"),
    ],
)
def test_a_slip_is_named_before_anything_is_solved(arguments, message, solves):
    with pytest.raises(gridbend.InputError, match=message):
        gridbend.sweep(town(2), **arguments)
    assert not solves.called


def test_a_plan_is_evaluated_on_many_years(tmp_path):
    plan = pd.DataFrame({"component": "Generator", "name": ["wind", "gas"], "optimal": [100, 70]})
    years = {1990: town(6), 1991: town(6)}
    years[1991].generators_t.p_max_pu *= 0.2
    short = [
        (n.loads_t.p_set.sum(axis=1) - 100 * n.generators_t.p_max_pu["wind"] - 70).clip(0).sum()
        for n in years.values()
    ]
    gridbend.write_network(years[1991], tmp_path / "calm.nc")
    found = gridbend.evaluate(years | {1991: tmp_path / "calm.nc"}, plan, 3000, workers=2)
    assert list(found.table["unserved_energy"]) == pytest.approx(short)
    assert found.spread.at["max", "unserved_cost"] == pytest.approx(3000 * short[1])
    alone = gridbend.evaluate(years[1991], plan, 3000, **QUIET)
    assert found.table.at["1991", "cost"] == pytest.approx(alone.cost)


def test_the_cases_go_to_the_workers_of_a_cluster(solves):
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    n, values = town(4), {"loads.p_set*": [1, 2]}
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, processes=False, **loopback
    ) as c:
        found = gridbend.sweep(n, grid=values, scheduler=c.scheduler_address, keep_networks=True)
        assert [worker.state.executed_count for worker in c.workers.values()] == [1, 1]
    n.optimize(**QUIET_HIGHS, include_objective_constant=False)
    assert list(found.table["cost"]) == pytest.approx([n.objective, 2 * n.objective])
    assert found.networks["loads.p_set*=2"].objective == pytest.approx(2 * n.objective)
