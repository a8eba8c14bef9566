"""A script with the habits of PyPSA-Eur's and PyPSA-Earth's solve step gives PyPSA's results."""

import numpy as np
import pandas as pd
import pytest
from feature_parts import add_bus, add_generator, add_line, add_link, add_store, draw, town

import gridbend  # noqa: F401 (it adds n.gridbend)

SOLVER_OPTIONS = {"threads": 1, "solver": "ipm", "small_matrix_value": 1e-6, "random_seed": 123}
CO2_LIMITS = {2030: 80.0, 2040: 40.0}


def base_network():
    n = town(24)
    n.remove("Generator", "gas")
    n.add("Carrier", "co2", co2_emissions=-1.0)
    add_bus(n, "coast", demand=draw(n, 20, 50, 11))
    add_line(n, "coast", "town", x=8.0, r=1.0, s_nom=60)
    for bus in ("gas", "co2", "battery"):
        add_bus(n, bus, carrier=bus)
    new = {"p_nom_extendable": True}
    add_generator(n, "coast wind", "coast", p_max_pu=draw(n, 0.1, 1, 12), capital_cost=520, **new)
    add_generator(n, "imported gas", "gas", p_nom=1e4, marginal_cost=draw(n, 20, 30, 13))
    emitting = {"efficiency": 0.5, "bus2": "co2", "efficiency2": 0.2}
    add_link(n, "turbine", "gas", "town", "gas", capital_cost=90, **emitting, **new)
    add_store(n, "atmosphere", "co2", "co2", e_nom=np.inf, e_min_pu=-1)
    add_store(n, "battery", "battery", e_nom_extendable=True, e_cyclic=True, capital_cost=140)
    add_link(n, "charger", "town", "battery", "battery", efficiency=0.95, capital_cost=30, **new)
    add_link(n, "discharger", "battery", "town", "battery", efficiency=0.95, **new)
    return n


def prepare(n, year):
    """Clip small availabilities, allow load shedding in kW, and add noise to the costs."""
    n.generators_t.p_max_pu = n.generators_t.p_max_pu.where(lambda table: table > 0.01, 0.0)
    n.optimize.add_load_shedding(buses=pd.Index(["town", "coast"]), marginal_cost=3.0)
    noise = np.random.default_rng(123)
    for table in (n.generators, n.links, n.stores):
        table["marginal_cost"] += 0.01 + 0.002 * (noise.random(len(table)) - 0.5)
    n.add("GlobalConstraint", "CO2Limit", type="co2_atmosphere", constant=CO2_LIMITS[year])


def add_own_constraints(n, snapshots):
    m = n.model
    links, output, built = m["Link-p_nom"], m["Generator-p"], m["Generator-p_nom"]
    m.add_constraints(links.loc["charger"] - 0.95 * links.loc["discharger"] == 0, name="Link-ratio")
    m.add_constraints(built.loc["coast wind"] <= 110, name="land use")
    coast_demand = n.loads_t.p_set["coast demand"].sum()
    m.add_constraints(output.sel(name="coast wind").sum() >= 0.9 * coast_demand, name="equity")
    reserve = m.add_variables(0, coords=[snapshots], name="reserve")
    burnt = m["Link-p"].sel(name="turbine", drop=True)
    m.add_constraints(burnt + reserve - links.loc["turbine"] <= 0, name="headroom")
    m.add_constraints(reserve - 0.02 * built.sum() >= 5, name="reserve margin")
    emitted = m["Store-e"].loc[snapshots[-1], "atmosphere"]
    limit = n.global_constraints.constant["CO2Limit"]
    m.add_constraints(emitted <= limit, name="GlobalConstraint-CO2Limit")


def solve_myopically(through_gridbend):
    """Each year starts from the capacities of the last, less what retires."""
    solved = []
    for year in CO2_LIMITS:
        n = base_network()
        if through_gridbend:
            n.optimize = n.gridbend
        for before in solved[-1:]:
            kept = 0.9 * before.generators.p_nom_opt[["wind", "coast wind"]]
            n.generators.loc[kept.index, "p_nom"] = n.generators.loc[kept.index, "p_nom_min"] = kept
        prepare(n, year)
        n.config = {"year": year}
        n.optimize.create_model(transmission_losses={"mode": "tangents", "segments": 2})
        add_own_constraints(n, n.snapshots)
        own = {"crossover": True, "block_length": 8}
        ending = n.optimize.solve_model(
            solver_name="highs",
            solver_options=SOLVER_OPTIONS,
            assign_all_duals=True,
            io_api=None,
            log_to_console=False,
            **(own if through_gridbend else {}),
        )
        assert ending == ("ok", "optimal")
        solved.append(n)
    return solved


def test_a_myopic_run_with_its_own_constraints_gives_pypsas_capacities_and_prices(tmp_path):
    for ours, theirs in zip(solve_myopically(True), solve_myopically(False), strict=True):
        assert ours.gridbend.result.summary["details"]["crossover"] == "vertex"
        assert ours.objective == pytest.approx(theirs.objective, rel=1e-9)
        assert ours.objective_constant == pytest.approx(theirs.objective_constant, rel=1e-9)
        assert theirs.global_constraints.mu["CO2Limit"] < -1
        for table in (
            lambda n: n.generators.p_nom_opt,
            lambda n: n.links.p_nom_opt,
            lambda n: n.global_constraints.mu,
            lambda n: n.buses_t.marginal_price[["town", "coast"]],
            lambda n: n.model.constraints["land use"].dual,
            lambda n: n.statistics.curtailment(),
        ):
            np.testing.assert_allclose(table(ours), table(theirs), rtol=1e-6, atol=1e-6)
    assert ours.objective_constant > 0
    ours.export_to_netcdf(tmp_path / "solved.nc")
