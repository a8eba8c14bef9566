"""A one-bus system whose operation is a merit order, so that a tree can be searched by hand."""

import itertools
import math

import numpy as np
import pypsa

from gridbend.driver.runner import solve_problem
from gridbend.driver.settings import Settings

DEMAND, WIND, HOURS = np.array([60.0, 100, 80, 40]), np.array([0.9, 0.1, 0.4, 0.6]), 2190
RUNNING = {"wind": 0.0, "nuclear": 10.0, "gas": 50.0, "shed": 400.0}
RATE, YEARS = 0.05, [4, 5, 5, 6]


def town():
    n = pypsa.Network()
    n.set_snapshots(range(4))
    n.snapshot_weightings[["objective", "generators"]] = HOURS
    n.add("Carrier", ["AC", *RUNNING], co2_emissions=[0, 0, 0, 0.2, 0])
    n.add("Bus", "town", carrier="AC")
    n.add("Load", "homes", bus="town", p_set=DEMAND)
    names, costs = list(RUNNING), list(RUNNING.values())
    sizes = {"p_nom": [0, 0, 70, 1000], "efficiency": [1, 1, 0.5, 1]}
    n.add("Generator", names, bus="town", carrier=names, marginal_cost=costs, **sizes)
    n.generators_t.p_max_pu["wind"] = WIND
    return n


def random_tree(seed):
    """Six nodes in four stages. Every build is of one size, so that there are few plans."""
    rng = np.random.default_rng(seed)

    def option(asset, size, cost, **rest):
        whole = {
            "unit_size": size,
            "max_capacity": size,
            "variable_cost": cost * rng.uniform(0.5, 1.5),
        }
        return {"component": "Generator", "assets": [asset], **whole, **rest}

    def node(parent, **rest):
        values = {"demand": rng.uniform(0.8, 2), "co2_price": rng.uniform(0, 80)}
        return {"parent": parent, "set": values | {"build_cost": rng.uniform(0.7, 1.2)}, **rest}

    chance = rng.uniform(0.2, 0.8)
    return {
        "format_version": 1,
        "discount_rate": RATE,
        "stages": [{"years": years} for years in YEARS],
        "nodes": {
            "now": {"set": {"demand": 1, "co2_price": 0, "build_cost": 1}},
            "soon": node("now"),
            "high": node("soon", probability=chance),
            "low": node("soon", probability=1 - chance),
            "higher": node("high"),
            "lower": node("low"),
        },
        "options": {
            "small": option("nuclear", 30, 3e5, lead_time=1, fixed_cost=2e6),
            "large": option("nuclear", 70, 2e5, lead_time=2, fixed_cost=4e6, paid="from_decision"),
            "farm": option("wind", 80, 2e6, lifetime=9, paid="once"),
        },
        "exclusive": [{"options": ["small", "large"]}],
    }


def brute_force(spec, name="now", stage=0, decided=()):
    """The least expected cost from a node on, after the (option, stage) pairs `decided`."""
    node, taken = spec["nodes"][name], [option for option, _ in decided]
    children = {key: n for key, n in spec["nodes"].items() if n.get("parent") == name}
    plants = [()] if {"small", "large"} & {*taken} else [(), ("small",), ("large",)]
    best = math.inf
    for plant, farm in itertools.product(plants, [()] if "farm" in taken else [(), ("farm",)]):
        now = (*decided, *((option, stage) for option in plant + farm))
        cost = sum(_price(spec["options"][option], stage) for option in plant + farm)
        cost *= node["set"]["build_cost"]
        cost += _worth([stage]) * _merit_order(spec, node["set"], stage, now)
        for child, branch in children.items():
            cost += branch.get("probability", 1) * brute_force(spec, child, stage + 1, now)
        best = min(best, cost)
    return best


def _worth(stages):
    years = [year for s in stages for year in range(sum(YEARS[:s]), sum(YEARS[: s + 1]))]
    return sum((1 + RATE) ** -year for year in years)


def _serving(option, decided):
    first = decided + option.get("lead_time", 0)
    return [s for s in range(first, 4) if sum(YEARS[first:s]) < option.get("lifetime", math.inf)]


def _price(option, stage):
    cost = option.get("fixed_cost", 0) + option["variable_cost"] * option["unit_size"]
    if not _serving(option, stage):
        return math.inf
    if option.get("paid") == "once":
        return cost * (1 + RATE) ** -sum(YEARS[:stage])
    return cost * _worth(range(stage, 4) if "paid" in option else _serving(option, stage))


def _merit_order(spec, values, stage, decided):
    size = {"wind": 0, "nuclear": 0, "gas": 70, "shed": 1000}
    for name, when in decided:
        option = spec["options"][name]
        size[option["assets"][0]] += option["unit_size"] * (stage in _serving(option, when))
    left, cost = DEMAND * values["demand"], 0.0
    for plant, price in RUNNING.items():
        output = np.minimum(left, size[plant] * (WIND if plant == "wind" else 1))
        cost += HOURS * output.sum() * (price + (plant == "gas") * values["co2_price"] * 0.2 / 0.5)
        left = left - output
    return cost


def solve(problem, method, folder=None, **settings):
    defaults = {"gap": 1e-6, "workers": 1, "iteration_limit": 300}
    return solve_problem(problem, Settings(method=method, **defaults | settings), folder)
