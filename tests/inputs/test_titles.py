import copy
import re

import pytest
from feature_parts import add_link, town

from gridbend import InputError
from gridbend.inputs.checks import check_network


@pytest.fixture(scope="module")
def valid():
    n = town(2)
    n.add("Bus", "port")
    add_link(n, "cable", "town", "port")
    return n


@pytest.fixture
def n(valid):
    return copy.deepcopy(valid)


@pytest.mark.parametrize(
    ("title", "attribute"),
    [
        ("p_nom_MW", "p_nom"),
        ("P nom [GW]", "p_nom"),
        ("pNom", "p_nom"),
        ("marginal_cost EUR/MWh", "marginal_cost"),
        ("marginal_cost_€_per_MWh", "marginal_cost"),
        ("efficiency %", "efficiency"),
    ],
)
def test_an_attribute_lost_to_a_unit_in_its_title_is_refused(n, title, attribute):
    n.c.links.static[title] = 50.0
    with pytest.raises(InputError, match=rf"column '{re.escape(title)}' .* title it '{attribute}'"):
        check_network(n)


@pytest.mark.parametrize(
    ("table", "title", "value", "attribute"),
    [
        ("links", "marginal_costs", 50, "marginal_cost"),
        ("links", "margnial_cost_EUR", 50, "marginal_cost"),
        ("links", "cost_marginal", 50, "marginal_cost"),
        ("links", "efficency", 0.5, "efficiency"),
        ("links", "p_nom_extendible", True, "p_nom_extendable"),
        ("generators", "marginal_costs", 50, "marginal_cost"),  # gas has one, but wind has none
        ("generators", "p_nom_max_MW", 50, "p_nom_max"),
        ("carriers", "CO2_emission", 1, "co2_emissions"),
        ("carriers", "max_growth (MW/a)", 50, "max_growth"),
    ],
)
def test_a_misspelt_title_is_refused(n, table, title, value, attribute):
    n.c[table].static[title] = value
    with pytest.raises(InputError, match=rf"'{re.escape(title)}' has no effect, and {attribute} "):
        check_network(n)


def test_a_misspelt_carrier_column_matters_only_under_a_limit(n):
    n.c.generators.static = n.c.generators.static.assign(Carrier=["wind", "gas"], carrier="")
    check_network(n)
    n.add("GlobalConstraint", "cap", sense="<=", constant=5)
    with pytest.raises(InputError, match="'Carrier' has no effect, and carrier has no value"):
        check_network(n)


def test_a_series_is_held_to_the_same_rule(n):
    series = n.c.loads.dynamic
    series["p_set_MW"], series["p_set"] = series["p_set"], series["p_set"].iloc[:, :0]
    with pytest.raises(InputError, match=r"Load series 'p_set_MW' .* 'p_set' and give it in MW"):
        check_network(n)


@pytest.mark.parametrize(
    ("table", "title", "attribute"),
    [
        ("links", "p_nom_planned", "p_nom"),
        ("links", "length_km", "length"),
        ("links", "p_nom_max_MW", "p_nom_max"),  # it is not extendable
        ("generators", "e_nom_max", "p_nom_max"),
    ],
)
def test_a_title_that_may_mean_an_attribute_gets_a_warning(n, caplog, table, title, attribute):
    n.c[table].static[title] = 50.0
    check_network(n)
    assert f"'{title}' has no effect, and {attribute} has no value" in caplog.text


def test_columns_that_lose_nothing_pass_in_silence(n, caplog):
    links = n.c.links.static
    links["p_nom"] = 10.0
    for title in ("p_nom_GW", "p_nom_opt_2030", "underwater_fraction", "efficiency2", 7):
        links[title] = 0.01
    links["marginal_cost_EUR"], links["notes"] = 0.0, [["a", "b"]]
    check_network(n)
    assert not caplog.text


def test_a_column_of_gridbends_own_extension_is_no_misspelling(n, caplog):
    n.c.generators.static[["start_cost", "online_minimum"]] = 0.5
    check_network(n)
    assert "start_cost" not in caplog.text
    del n.c.generators.static["online_minimum"]
    check_network(n)
    assert "start_cost" in caplog.text
