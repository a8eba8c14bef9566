import copy
import re

import numpy as np
import pytest
from feature_parts import add_co2_cap, extendable, town

from gridbend import InputError
from gridbend.inputs.checks import check_network

BUILT, VOLUME = "tech_capacity_expansion_limit", "transmission_volume_expansion_limit"


@pytest.fixture(scope="module")
def valid():
    n = town(2)
    n.add("Bus", "cavern", carrier="hydrogen")
    n.add("Link", "cable", bus0="town", bus1="cavern", carrier="DC", **extendable(1))
    n.add("Store", "tank", bus="cavern", e_nom=5, e_initial=5)
    add_co2_cap(n, 100)
    return n


@pytest.fixture
def n(valid):
    return copy.deepcopy(valid)


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ({"type": "Primary Energy"}, "type is 'Primary Energy', which is not 'primary_energy'"),
        ({"type": "operational_limits"}, "which is not 'operational_limit'"),
        ({"carrier_attribute": "CO2_emissions"}, "the nearest is 'co2_emissions'"),
        ({"constant": np.nan}, "constant is nan"),
        ({"type": "operational_limit", "carrier_attribute": "gas "}, "'gas': carrier is 'gas', so"),
        ({"type": "operational_limit", "carrier_attribute": "Hydrogen"}, "Store 'tank': carrier"),
        ({"type": "operational_limit", "carrier_attribute": "gas, coal"}, "leaves out 'gas'"),
        ({"type": BUILT, "carrier_attribute": "Wind"}, "Generator 'wind': carrier is 'wind', so"),
        ({"type": VOLUME, "carrier_attribute": "[AC, dc]"}, "Link 'cable': carrier is 'DC', so"),
    ],
)
def test_a_limit_that_would_not_hold_is_refused(n, limit, message):
    for attribute, value in limit.items():
        n.c.global_constraints.static[attribute] = value
    with pytest.raises(InputError, match=re.escape(message)):
        check_network(n)


def test_a_twin_of_an_emitting_carrier_needs_a_rate_of_its_own(n):
    n.c.generators.static.loc["gas", "carrier"] = "Gas"
    for _ in range(2):
        with pytest.raises(InputError, match="carrier is 'Gas', so 'CO2 cap' on 'gas' would pass"):
            check_network(n)
        n.add("Carrier", "Gas")  # as PyPSA's sanitize would, with no emissions
    n.c.carriers.static.loc["Gas", "co2_emissions"] = 0.1
    check_network(n)


def test_a_rate_is_needed_only_of_what_the_cap_counts(n):
    carriers = n.c.carriers.static
    carriers["so2"] = carriers.co2_emissions.drop("hydrogen")
    n.c.global_constraints.static["carrier_attribute"] = "so2"
    with pytest.raises(InputError, match="Carrier 'hydrogen': so2 is missing"):
        check_network(n)  # the store has the carrier of its bus
    n.c.stores.static["e_cyclic"] = True
    check_network(n)


def test_a_limit_at_a_bus_must_spell_its_carrier(n):
    n.c.buses.static["nom_max_Wind"] = 10.0
    with pytest.raises(InputError, match="carrier is 'wind', so the buses' column 'nom_max_Wind'"):
        check_network(n)


def test_types_of_a_workflows_own_pass_unless_spelt_in_two_ways(n):
    n.add("GlobalConstraint", ["a", "b", "c"], type=["co2_atmosphere", "", "primary_energy_2"])
    n.c.global_constraints.static.loc["dual"] = None  # as assign_all_duals adds it
    check_network(n)
    n.add("GlobalConstraint", "d", type="CO2 atmosphere")
    with pytest.raises(InputError, match="'d': type is 'CO2 atmosphere', which is not 'co2_atm"):
        check_network(n)


def test_soft_caps_need_every_rate(n):
    n.meta["gridbend"] = {"extensions": {"soft_emission_caps": {}}}
    n.c.generators.static["emission_rate"] = [0, np.nan]
    with pytest.raises(InputError, match="'gas': the soft caps need a number in emission_rate"):
        check_network(n)
