import copy
import re

import numpy as np
import pytest
from feature_networks import LINEAR
from feature_parts import add_battery, add_co2_cap, add_link, add_store, town
from feature_systems import triangle

import gridbend
from gridbend._util.errors import InputError
from gridbend.inputs.checks import check_network

NAN, INF = np.nan, np.inf


@pytest.fixture(scope="module")
def valid():
    n = triangle(town(4))
    add_battery(n)
    add_store(n, "tank", e_nom=10)
    add_link(n, "cable", "mine", "town", p_nom=10)
    add_co2_cap(n, 1000)
    return n


@pytest.fixture
def n(valid):
    return copy.deepcopy(valid)


def change(n, changes):
    """Each change is a table, a name, an attribute and a value: a list makes a series."""
    for table, name, attribute, value in changes:
        if isinstance(value, list):
            n.c[table].dynamic[attribute][name] = value
        else:
            n.c[table].static.loc[name, attribute] = value


REFUSALS = {
    "Load 'town demand': p_set is missing (NaN) at snapshot 2030-01-01 01:00:00, but must": [
        ("loads", "town demand", "p_set", [1, NAN, 1, NAN])
    ],
    "Generator 'gas': marginal_cost is inf at snapshot 2030-01-01 03": [
        ("generators", "gas", "marginal_cost", [1, 1, 1, INF])
    ],
    "Generator 'mine coal': p_max_pu is missing": [("generators", "mine coal", "p_max_pu", NAN)],
    "StorageUnit 'battery': inflow is missing": [("storage_units", "battery", "inflow", NAN)],
    "Generator 'gas': bus is 'twon', but there is no such bus; the nearest is 'town'": [
        ("generators", "gas", "bus", "twon")
    ],
    "bus is 'TOWN', but there is no such bus; the nearest is 'town'": [
        ("generators", "gas", "bus", "TOWN")
    ],
    "Link 'cable': bus2 is 'heat', but there is no such bus": [("links", "cable", "bus2", "heat")],
    "Generator 'gas': p_nom_min is 50, above its p_nom_max of 40": [
        ("generators", "gas", "p_nom_min", 50),
        ("generators", "gas", "p_nom_max", 40),
    ],
    "Store 'tank': e_min_pu is 0.5 at snapshot 2030-01-01 02:00:00, above its e_max_pu of 0.25": [
        ("stores", "tank", "e_min_pu", 0.5),
        ("stores", "tank", "e_max_pu", [1, 1, 0.25, 1]),
    ],
    "Link 'cable': p_nom is -5, but cannot be negative": [("links", "cable", "p_nom", -5)],
    "StorageUnit 'battery': efficiency_dispatch is 0, but PyPSA divides": [
        ("storage_units", "battery", "efficiency_dispatch", 0)
    ],
    "Store 'tank': standing_loss is 2, but is a share": [("stores", "tank", "standing_loss", 2)],
    "series p_max_pu: column 'Gas ' must be spelt 'gas'": [
        ("generators", "Gas ", "p_max_pu", [1, 1, 1, 1])
    ],
    "Carrier 'coal': co2_emissions is inf": [("carriers", "coal", "co2_emissions", INF)],
    "GlobalConstraint 'CO2 cap': sense is '=<'": [("global_constraints", "CO2 cap", "sense", "=<")],
    "the nearest is 'co2_emissions'": [
        ("global_constraints", "CO2 cap", "carrier_attribute", "co2_emission")
    ],
    "Transformer 'port-town': its per-unit impedance is zero divided by zero": [
        ("transformers", "port-town", "s_nom", 0),
        ("transformers", "port-town", "x", 0),
    ],
    "Generator 'gas': capital_cost is missing": [("generators", "gas", "capital_cost", NAN)],
    "Generator 'gas': fom_cost is missing": [("generators", "gas", "fom_cost", NAN)],
    "Store 'tank': marginal_cost_storage is miss": [
        ("stores", "tank", "marginal_cost_storage", NAN)
    ],
    "StorageUnit 'battery': spill_cost is missing": [
        ("storage_units", "battery", "spill_cost", NAN),
        ("storage_units", "battery", "inflow", [0, 0, 1, 0]),
    ],
    "Link 'cable': start_up_cost is missing": [
        ("links", "cable", "start_up_cost", NAN),
        ("links", "cable", "committable", True),
    ],
    "Generator 'gas': overnight_cost is missing": [
        ("generators", "gas", attribute, value)
        for attribute, value in {"capital_cost": 0, "discount_rate": 0.07, "lifetime": 25}.items()
    ],
    "Generator 'wind': p_max_pu is missing (NaN) at": [
        ("generators", "wind", "p_max_pu", [1, NAN, 0.5, 0.5])
    ],
    "Line 'mine-town': x is missing": [("lines", "mine-town", "x", NAN)],
    "Bus 'mine': v_nom is missing": [("buses", "mine", "v_nom", NAN)],
    "Line 'mine-town': type is 'copper'": [("lines", "mine-town", "type", "copper")],
}


@pytest.mark.parametrize("message", REFUSALS, ids=lambda message: message[:50])
def test_a_refusal_names_file_component_attribute_and_place(n, message):
    change(n, REFUSALS[message])
    with pytest.raises(InputError, match=rf"^grid\.nc: .*{re.escape(message)}"):
        check_network(n, "grid.nc")


TYPE = "Al/St 240/40 4-bundle 380.0"
# What PyPSA solves, in groups, each with the warnings that it gives.
ODDITIES = {
    "unused values": (
        [
            ("generators", "gas", "p_nom_max", NAN),  # no limit
            ("generators", "gas", "e_sum_max", NAN),
            ("generators", "gas", "p_nom", NAN),  # unused, as it is extendable
            ("generators", "wind", "efficiency", NAN),  # unused, as it does not emit
            ("generators", "wind", "p_set", [NAN, 1, NAN, NAN]),
            ("generators", "wind", "p_nom_max", 1e20),
            ("generators", "wind", "carrier", ""),
            ("generators", "removed", "p_max_pu", [NAN, 1, 1, 1]),
            ("generators", "mine coal", "p_nom", INF),
            ("generators", "gas", "max_hours", -1),  # columns of the user's own
            ("links", "cable", "rate", "flat"),
            ("links", "cable", "carrier", "undeclared"),
            ("links", "cable", "bus2", ""),
            ("links", "cable", "efficiency2", NAN),
            ("links", "cable", "p_nom", -1e-10),  # a solver's noise, from an earlier run
            ("links", "cable", "capital_cost", NAN),  # it is not extendable
            ("links", "cable", "start_up_cost", NAN),  # nor committable
            ("storage_units", "battery", "spill_cost", NAN),  # it has no inflow
            ("generators", "gas", "p_nom_min", NAN),
            ("transformers", "port-town", "phase_shift", NAN),
            ("carriers", "heat", "co2_emissions", NAN),  # nothing burns it
            ("stores", "tank", "active", False),
            ("stores", "tank", "e_max_pu", [NAN, -1, 1, 1]),
        ],
        [],
    ),
    "no capacity": (
        [
            ("generators", "mine coal", "p_nom", 0),
            ("generators", "mine coal", "marginal_cost", NAN),
            ("generators", "wind", "p_nom_max", 0),
            ("generators", "wind", "p_max_pu", [NAN] * 4),
        ],
        [],
    ),
    "a line of no circuits": (
        [
            ("lines", "mine-port", "type", TYPE),
            ("lines", "mine-port", "length", 50),
            ("lines", "mine-port", "num_parallel", 0),
        ],
        ["Line 'mine-port': the impedance is infinite"],
    ),
    "limits that bar a build": (
        [
            ("generators", "wind", "p_min_pu", 2),
            ("storage_units", "battery", "max_hours", -1),
            ("transformers", "port-town", "s_nom", 0),
        ],
        [
            "Generator 'wind': p_min_pu is above p_max_pu, so none can be built",
            "StorageUnit 'battery': max_hours is negative",
        ],
    ),
}


@pytest.mark.parametrize("group", ODDITIES)
def test_what_pypsa_solves_is_solved_to_the_same_cost(n, group, caplog):
    changes, warnings = ODDITIES[group]
    change(n, changes)
    theirs = copy.deepcopy(n)
    result = gridbend.solve(n, method="monolith", gap=1e-8, log_to_console=False)
    said = [record.message for record in caplog.records if "gridbend.inputs" in record.name]
    assert bool(said) == bool(warnings)
    assert all(warning in " ".join(said) for warning in warnings)
    assert result.objective == pytest.approx(optimum(theirs), rel=1e-6)


def optimum(n):
    model = n.optimize.create_model(include_objective_constant=False)
    assert model.solve("highs", output_flag=False) == ("ok", "optimal")
    return model.objective.value


def test_a_name_pasted_from_a_web_page_is_pointed_out(n, caplog):
    n.add("Generator", "old\xa0gas", bus="town")
    check_network(n)
    assert "the name has a no-break or invisible space" in caplog.text


def test_text_in_place_of_a_cost_is_no_gap(n):
    n.c.generators.static["capital_cost"] = ["high", 1.0, 1.0]
    with pytest.raises(InputError, match="'wind': capital_cost is 'high', but must be a number"):
        check_network(n)


def test_a_loop_without_reactance_is_refused_only_if_no_loop_has_any(n, caplog):
    n.add("Line", ["a", "b"], bus0="mine", bus1="town", s_nom=5)
    check_network(n)
    assert "Line 'a', 'b': the reactance x (r between DC buses) is zero" in caplog.text
    assert optimum(n) > 0


def test_one_branch_of_a_loop_may_lack_a_reactance(n):
    change(n, [("lines", "mine-town", "x", 0)])
    check_network(n)
    change(n, [("lines", "mine-port", "x", 0), ("transformers", "port-town", "x", 0)])
    with pytest.raises(InputError, match=r"Line 'mine-port': the reactance .* a whole loop"):
        check_network(n)


def test_a_gap_counts_only_in_the_snapshots_to_solve(n):
    change(n, [("loads", "town demand", "p_set", [1, 1, 1, NAN])])
    check_network(n, snapshots=n.snapshots[:3])
    with pytest.raises(InputError, match="03:00:00"):
        check_network(n, snapshots=n.snapshots[1:])


def test_a_series_must_cover_the_snapshots(n, tmp_path):
    (tmp_path / "loads-p_set.csv").touch()
    n.c.loads.dynamic["p_set"] = n.c.loads.dynamic["p_set"].iloc[:-1]
    with pytest.raises(InputError, match=r"p_set\.csv: Load .* not cover the snapshots .* 03:00"):
        check_network(n, str(tmp_path))


def test_a_weighting_must_be_a_number(n):
    n.snapshot_weightings.loc[n.snapshots[2], "stores"] = NAN
    with pytest.raises(InputError, match="snapshot_weightings: stores is nan at 2030-01-01 02"):
        check_network(n)


def test_a_gap_counts_only_while_the_asset_stands():
    n = LINEAR["build_years_and_growth_limits"]().n
    n.c.generators.static.loc["2040 solar", "p_nom_extendable"] = False
    availability = n.c.generators.dynamic["p_max_pu"]
    availability.loc[2030, "2040 solar"] = NAN
    check_network(n)
    availability.loc[2040, "2040 solar"] = NAN
    with pytest.raises(InputError, match=r"'2040 solar': p_max_pu is missing .* snapshot 2040 / "):
        check_network(n)


def test_a_refusal_names_the_scenario():
    n = LINEAR["scenarios"]().n
    n.c.generators.static.loc[("calm", "gas"), ["p_min_pu", "p_nom_min"]] = 2
    with pytest.raises(InputError, match="'gas' in scenario 'calm': p_min_pu is 2, above"):
        check_network(n)
