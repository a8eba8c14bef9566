"""Given capacities cost what PyPSA finds with the same capacities and load shedding."""

import pandas as pd
import pytest
from feature_parts import add_battery, draw, town, weight_unevenly

import gridbend

PLAN = pd.DataFrame(
    {
        "component": ["Generator", "Generator", "StorageUnit"],
        "name": ["wind", "gas", "battery"],
        "optimal": [120.0, 55.0, 10.0],
    }
)


def calm_year():
    n = town(12)
    add_battery(n)
    weight_unevenly(n)
    n.generators_t.p_max_pu["wind"] = draw(n, 0, 0.7, 21)
    n.generators.loc["wind", "p_nom_max"] = 100.0  # the plan holds all the same
    return n


@pytest.fixture(scope="module")
def year():
    return calm_year()


def test_cost_and_unserved_energy_are_pypsas():
    n = calm_year()
    found = gridbend.evaluate(n, PLAN, 3000, log_to_console=False)
    assert "town unserved energy" not in n.generators.index

    n.generators["p_nom_opt"], n.storage_units["p_nom_opt"] = [120.0, 55.0], 10.0
    n.optimize.fix_optimal_capacities()
    n.optimize.add_load_shedding(sign=1, marginal_cost=3000)
    n.optimize(include_objective_constant=False, log_to_console=False)
    shed = n.generators_t.p["town load shedding"]
    assert found.status == "optimal"
    assert found.investment_cost == pytest.approx(n.statistics.capex().sum())
    assert found.operating_cost + found.unserved_cost == pytest.approx(n.objective)
    assert found.unserved_cost == pytest.approx(3000 * shed @ n.snapshot_weightings.objective)
    assert found.unserved_energy == pytest.approx(shed @ n.snapshot_weightings.generators)
    assert found.unserved_energy > 10
    assert list(found.unserved["town"]) == pytest.approx(list(shed), abs=1e-3)


@pytest.mark.parametrize(
    ("plan", "words"),
    [
        (PLAN.iloc[:2], "no number for StorageUnit 'battery'"),
        (pd.concat([PLAN, PLAN[:1].assign(name="solar")]), "given to Generator 'solar'"),
        (pd.concat([PLAN, PLAN[:1]]), "more than one capacity for wind"),
        (PLAN.drop(columns="optimal"), "lacks the columns optimal"),
        (PLAN[:0], "empty"),
        ("no such plan.csv", "cannot be read"),
    ],
)
def test_a_plan_that_does_not_fit_is_refused(year, plan, words):
    with pytest.raises(gridbend.InputError, match=words):
        gridbend.evaluate(year, plan)


def test_a_plan_from_a_stochastic_network_gives_no_warning_about_risk(tmp_path, caplog):
    planned = calm_year()
    planned.set_scenarios({"a": 0.5, "b": 0.5})
    gridbend.solve(planned, log_to_console=False)
    planned.export_to_netcdf(tmp_path / "plan.nc")
    found = gridbend.evaluate(calm_year(), tmp_path / "plan.nc", log_to_console=False)
    assert found.cost == pytest.approx(planned.objective, rel=1e-5)
    assert "risk-neutral" not in caplog.text
