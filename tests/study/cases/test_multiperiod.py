from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa
import pytest
from pydantic import ValidationError

from gridbend._util.errors import InputError
from gridbend.compile.extensions import apply_extensions
from gridbend.study.cases.multiperiod import Options
from gridbend.study.cases.multiperiod.assets import scaled_to_mean
from gridbend.study.cases.multiperiod.horizon import seasons
from gridbend.study.cases.multiperiod.network import build_network
from gridbend.study.cases.multiperiod.system import HOURS
from gridbend.study.cases.rts_periods import read_system

RESOURCES = Path(__file__).parents[3] / "resources"
SMALL = {"weeks": 2, "days": 1, "step": 6, "clusters": 1}


@pytest.fixture(scope="module")
def system():
    return read_system(RESOURCES)


def optimise(n):
    n.optimize(
        multi_investment_periods=True,
        extra_functionality=apply_extensions,
        include_objective_constant=False,
        io_api="direct",
        log_to_console=False,
    )
    return n.objective


def with_vintages(n, system):
    """The same candidates in PyPSA's own terms: what is built in a period stays, and pays on."""
    vintages = pypsa.Network()
    vintages.set_snapshots(n.snapshots)
    vintages.snapshot_weightings = n.snapshot_weightings
    vintages.investment_period_weightings = n.investment_period_weightings
    vintages.add("Bus", n.buses.index)
    vintages.add("Load", n.loads.index, bus=n.loads["bus"], p_set=n.loads_t.p_set)
    plant = n.generators.query("carrier != 'unserved'")
    annuity = system.resources.groupby(["carrier", "period"])["annuity"].first()
    vintages.add(
        "Generator",
        plant.index,
        p_nom_extendable=True,
        capital_cost=annuity[list(zip(plant["carrier"], plant["build_year"], strict=True))].array,
        marginal_cost=plant["marginal_cost"] + 150 * plant["emission_rate"],
        p_max_pu=n.get_switchable_as_dense("Generator", "p_max_pu")[plant.index],
        **plant[["bus", "build_year"]],
    )
    unserved = n.generators.query("carrier == 'unserved'")
    vintages.add("Generator", unserved.index, **unserved[["bus", "p_nom", "marginal_cost"]])
    return vintages


def test_capacities_by_period_cost_what_vintages_do(system):
    candidates = system.resources.query("new and hours == 0").assign(fixed_cost=0.0)
    # Falling demand would pay for retiring, were that allowed. With no cap, every tonne is priced.
    demand = system.demand.mul(pd.Series({2030: 1, 2040: 1, 2050: 0.5}), level="period")
    simple = replace(system, resources=candidates, demand=demand, caps=0 * system.caps)
    n = build_network(simple, Options(**SMALL, zones=["area 1"], committed=[]), RESOURCES)
    with pypsa.option_context("optimization.model_snapshot_index", "flat"):  # builds sooner
        assert optimise(n) == pytest.approx(optimise(with_vintages(n, simple)))


def test_a_discrete_plan_has_whole_units_and_lines_and_pays_for_its_excess(system):
    # Cheap, narrow corridors and candidates in one area alone make lines worth building.
    resources = system.resources.query("zone == 'area 1' or not new")
    corridors = system.corridors.assign(annuity=3000.0, capacity=100.0)
    changed = replace(system, resources=resources, corridors=corridors)
    options = Options(**SMALL, zones=["area 1", "area 3"], discrete=True)
    n = build_network(changed, options, RESOURCES)
    objective = optimise(n)

    modular = n.generators.query("p_nom_mod > 0")
    units = modular["p_nom_opt"] / modular["p_nom_mod"]
    assert units.to_numpy() == pytest.approx(units.round().to_numpy(), abs=1e-5)
    extensions = n.meta["gridbend"]["extensions"]
    classes = pd.DataFrame(extensions["line_classes"])
    lines = n.model["new_lines"].solution.to_pandas()
    assert lines.shape == (3, 7)
    assert lines.sum().sum() > 0
    capacity = 100 + (lines @ classes["ratings"]).cumsum().to_numpy()
    for _, links in n.links.groupby("bus0"):
        assert links["p_nom_opt"].to_numpy() == pytest.approx(capacity)

    weight = n.investment_period_weightings["objective"]
    hours = n.snapshot_weightings["objective"]
    energy = n.generators_t.p.mul(hours, axis=0).groupby(level="period").sum()
    caps = list(extensions["soft_emission_caps"]["caps"].values())
    excess = (energy @ n.generators["emission_rate"] - caps).clip(lower=0)
    starts = n.generators_t.started.mul(hours / 6, axis=0).groupby(level="period").sum()
    running = energy @ n.generators["marginal_cost"] + 150 * excess
    running += starts @ n.generators.loc[starts.columns, "start_cost"]
    plant = pd.concat([n.generators, n.storage_units]).query("p_nom_extendable")
    standing = (plant["capital_cost"] * plant["p_nom_opt"]).groupby(plant["build_year"]).sum()
    paid_for = 100 + (lines @ (classes["ratings"] * (1 + classes["premiums"]))).cumsum().to_numpy()
    assert objective == pytest.approx(weight @ (running + standing + 3000 * paid_for))


def test_clusters_keep_the_fleet_and_its_mean_cost(system):
    def totals(table):
        fleet = table.query("not new").eval("cost = capacity * marginal_cost")
        return fleet.groupby(["period", "zone", "carrier"])[["capacity", "cost"]].sum()

    merged = system.clustered(2).resources
    pd.testing.assert_frame_equal(totals(merged), totals(system.resources))
    assert merged.groupby(["period", "zone", "carrier", "new"]).size().max() == 2
    peakers = merged.loc[2030].filter(like="area 1 existing peaker", axis=0)["marginal_cost"]
    assert peakers.iloc[0] < peakers.iloc[1]


def test_all_weeks_are_the_whole_year_and_fewer_come_from_each_season(system):
    assert seasons(system, Options()).hours.ravel().tolist() == list(range(HOURS))
    horizon = seasons(system, Options(weeks=4, step=3))
    assert (horizon.hours[:: horizon.length, 0] // (HOURS // 4)).tolist() == [0, 1, 2, 3]
    assert horizon.weights.sum() == pytest.approx(HOURS)


def test_representative_days_serve_the_same_energy_and_link_no_storage(system):
    full, days = (
        build_network(system, Options(weeks=4, step=6, representative_days=count), RESOURCES)
        for count in (None, 3)
    )
    energy = [
        n.snapshot_weightings["generators"] @ n.loads_t.p_set.sum(axis=1) for n in (full, days)
    ]
    assert energy[1] == pytest.approx(energy[0])
    assert len(days.snapshots) == 3 * 3 * 4
    wrapped = days.meta["gridbend"]["extensions"]["wrapped_storage"]
    assert wrapped["length"] == 4
    assert days.storage_units["carrier"].isin(wrapped["carriers"]).all()


def test_a_few_days_keep_each_resources_yearly_capacity_factor(system):
    n = build_network(system, Options(**SMALL), RESOURCES)
    for carrier in ("wind", "solar"):
        kept = n.generators_t.p_max_pu[f"area 1 new {carrier} 1 2030"]
        assert kept.mean() == pytest.approx(system.shapes[carrier, "area 1"].mean(), abs=1e-4)


def test_a_shape_is_stretched_to_its_mean_but_not_beyond_one():
    assert scaled_to_mean(np.array([0, 1.0, 2, 8]), 0.55) == pytest.approx([0, 0.4, 0.8, 1])
    with pytest.raises(InputError, match="50% non-zero"):
        scaled_to_mean(np.array([0, 1.0]), 0.6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"zones": ["area 11"]}, "unknown zone 'area 11'; the nearest is 'area 1'"),
        ({"not_built": ["wnd"]}, "the nearest is 'wind'"),
    ],
)
def test_refuses_unknown_names(system, options, message):
    with pytest.raises(InputError, match=message):
        build_network(system, Options(**options), RESOURCES)


def test_refuses_a_gap_in_the_source(system):
    resources = system.resources.copy()
    resources.loc[resources.index[0], "marginal_cost"] = np.nan
    with pytest.raises(InputError, match="resources lack values of marginal_cost"):
        build_network(replace(system, resources=resources), Options(**SMALL), RESOURCES)


def test_refuses_weeks_that_miss_the_years_demand(system):
    demand = system.demand.copy()
    demand.iloc[:24] *= 100
    with pytest.raises(InputError, match="demand in 2030"):
        build_network(replace(system, demand=demand), Options(**SMALL), RESOURCES)


def test_refuses_more_representative_days_than_days():
    with pytest.raises(ValidationError, match="exceeds the 14 days"):
        Options(weeks=2, representative_days=15)
