import copy
import re
from functools import cache, reduce

import pypsa
import pytest
from small_trees import random_tree, solve, town

import gridbend
from gridbend import InputError, ScenarioTree
from gridbend.compile.tree import compile_tree
from gridbend.inputs.tree import shape
from gridbend.inputs.tree.scenario_tree import read_tree
from gridbend.inputs.tree.shape import lay_out
from gridbend.inputs.tree.spec import parse_spec

network = cache(town)


def changed(place, value):
    spec = copy.deepcopy(random_tree(0))
    *path, key = (int(part) if part.isdigit() else part for part in place.split("/"))
    reduce(lambda part, step: part[step], path, spec)[key] = value
    return spec


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        ("nodes/soon/parent", "higher", "node 'soon' is its own ancestor"),
        ("nodes/now/parent", "now", "node 'now' is its own ancestor"),
        ("nodes/low/parent", "son", "node 'low': unknown parent 'son'; the nearest is 'soon'"),
        ("nodes/low/parent", None, "node 'low' has no parent"),
        ("nodes/low/probability", 0.01, "node 'soon': its children's probabilities sum to 0."),
        ("nodes/low/probability", -1, "nodes.low.probability: input should be greater than 0"),
        ("nodes/now/probability", 0.5, "node 'now' is the root"),
        ("nodes/lower/parent", "high", "node 'low' has no child"),
        ("nodes/last", {"parent": "lower"}, "node 'last' lies beyond"),
        ("nodes/low/set/demand", {"home": 2}, "node 'low': unknown Load 'home'"),
        ("nodes/low/set/demand", {"homes": "x"}, "nodes.low.set.demand.homes: input should be"),
        ("nodes/low/set/demnd", 2, "nodes.low.set: unknown key 'demnd'; the nearest is 'demand'"),
        ("nodes/low/set/capacity", {"Generator": {"oil": 1}}, "node 'low': unknown Generator"),
        ("nodes/low/set/capacity", {"Plant": {}}, "nodes.low.set.capacity.Plant: input should"),
        ("nodes/low/set/build_cost", {"big": 2}, "node 'low': unknown option 'big'"),
        ("nodes/low/set/co2_price", float("nan"), "nodes.low.set.co2_price: input should be"),
        ("nodes/low/add", {"demand": -9}, "node 'low': demand falls below zero"),
        ("nodes/low/scale", {"co2_cap": 0.5}, "node 'low': co2_cap has no finite value"),
        ("options/small/assets", ["coal"], "option 'small': unknown Generator 'coal'"),
        ("options/small/max_capacity", None, "option 'small': a fixed cost"),
        ("options/small/per_length", True, "'nuclear' has no length"),
        ("options/small/stages", [4], "option 'small': no stage 4"),
        ("options/small/stages", [], "option 'small': nothing that it builds"),
        ("options/small/lead_time", 4, "option 'small': nothing that it builds"),
        ("options/new", {"component": "Link"}, "option 'new': it applies to no Link"),
        ("options/new", {}, "options.new: the key 'component' is missing"),
        ("exclusive/0/options", ["small", "big"], "exclusive: unknown option 'big'"),
        ("stages/1/branches", {"a": {}}, "either `nodes` or"),
        ("stages/1/year", 3, "stages.1: unknown key 'year'"),
        ("stages/1/years", 0, "stage 1 is operated"),
        ("format_version", 2, "needs a newer gridbend"),
    ],
)
def test_a_fault_is_named_with_its_place(place, value, message):
    with pytest.raises(InputError, match=re.escape(message)):
        ScenarioTree(changed(place, value), network())


def test_branches_multiply_and_share_what_probability_is_left():
    stage = {"years": 1, "branches": {"a": {"probability": 0.5}, "b": {}, "c": {}}}
    places = lay_out(parse_spec({"format_version": 1, "stages": [{"years": 1}, stage, stage]}))
    chances = {place.name: place.probability for place in places}
    assert (len(chances), chances["a.a"], chances["b.a"], chances["c.b"]) == (
        13,
        1 / 4,
        1 / 8,
        1 / 16,
    )
    with pytest.raises(InputError, match="more than 100,000 nodes"):
        lay_out(parse_spec({"format_version": 1, "stages": [{"years": 1}] + [stage] * 30}))


def test_an_infeasible_node_is_named_and_some_methods_refuse_trees():
    problem = compile_tree(ScenarioTree(changed("nodes/lower/set/demand", 20), network()))
    for method in ("monolith", "level", "nested"):
        result = solve(problem, method)
        assert (result.status, len(result.plan), len(result.nodes)) == ("infeasible", 0, 0)
        assert "bus 'town' in scenario 'lower'" in result.message
    with pytest.raises(InputError, match=r"multifidelity cannot solve a scenario tree.*nested"):
        solve(problem, "multifidelity")


def test_existing_capacity_above_the_networks_maximum_is_refused():
    n = town()
    n.generators.loc["wind", "p_nom_max"] = 100
    spec = changed("nodes/low/set/capacity", {"Generator": {"wind": 120}})
    with pytest.raises(InputError, match="node 'low': Generator 'wind' can have 120 to 200"):
        gridbend.solve_tree(ScenarioTree(spec, n))


SPLIT = {"years": 1, "branches": {"a": {}, "b": {}}}


@pytest.mark.parametrize(
    ("stages", "message"),
    [
        ([SPLIT] * 16 + [{"years": 1}] * 30, "more than 100,000 nodes"),  # of 65,536 leaves
        ([{"years": 1}] * 1000, "1,001 stages is over the limit of 1,000"),
        ([{"years": 1, "branches": {"a" * 900: {}}}] * 6, "names of more than 5,000"),
    ],
)
def test_the_limits_hold_before_any_node_is_made(monkeypatch, stages, message):
    monkeypatch.delattr(shape, "NodeSpec")
    with pytest.raises(InputError, match=message):
        lay_out(parse_spec({"format_version": 1, "stages": [{"years": 1}, *stages]}))


def test_a_blank_value_in_a_file_is_refused(tmp_path):
    gridbend.write_network(network(), tmp_path / "town.nc")
    text = "format_version: 1\nnetwork: .\\town.nc\nstages: [{years: 1}]\nnodes:\n  now:\n"
    (file := tmp_path / "tree.yaml").write_text(text + "    parent:\n    set:\n      co2_cap:\n")
    with pytest.raises(InputError, match="line 8: 'co2_cap' has no value"):
        read_tree(file)
    file.write_text(text + "    parent:\n")
    assert read_tree(file).files == [file, tmp_path / "town.nc"]


def priced(**attributes):
    """One node in which a plant may grow to serve 10 MWh, and pays 50 a tonne."""
    n = pypsa.Network()
    n.add("Carrier", "gas", co2_emissions=0.2)
    n.add("Bus", "town")
    n.add("Load", "homes", bus="town", p_set=10)
    n.add("Generator", "plant", bus="town", carrier="gas", marginal_cost=3)
    for attribute, value in attributes.items():
        n.generators[attribute] = value
    stages = [{"years": 1, "set": {"co2_price": 50}}]
    options = {"more": {"component": "Generator", "variable_cost": 7}}
    return {"format_version": 1, "stages": stages, "options": options}, n


def test_a_capital_cost_that_an_option_replaces_may_be_missing():
    result = gridbend.solve_tree(
        ScenarioTree(*priced(capital_cost=float("nan"))), method="monolith"
    )
    assert result.objective == pytest.approx(10 * (7 + 3 + 50 * 0.2))


def test_nothing_escapes_a_price_on_co2():
    with pytest.raises(InputError, match="'plant': carrier is 'Gas', so the tree's CO2 price"):
        ScenarioTree(*priced(carrier="Gas"))
    spec, n = priced()
    n.add("Store", "tank", bus="town", carrier="gas", e_nom=5, e_initial=5)
    with pytest.raises(InputError, match="Store 'tank': it emits, but only generators would pay"):
        ScenarioTree(spec, n)
    n.carriers["co2_emissions"] = float("nan")
    with pytest.raises(InputError, match="Carrier 'gas': co2_emissions is missing"):
        ScenarioTree(spec, n)


def test_scenarios_must_agree_on_what_the_tree_builds_on():
    spec, n = priced()
    n.set_scenarios({"wet": 0.5, "dry": 0.5})
    n.generators.loc[("dry", "plant"), "p_nom"] = 4
    with pytest.raises(InputError, match="'plant': p_nom differs between the network's scenarios"):
        ScenarioTree(spec, n)
