import itertools

import numpy as np
import pandas as pd
import pypsa
import pytest

from gridbend._util.errors import InputError
from gridbend.compile.extensions import apply_extensions, request_extension

# Bus d has no existing line, and the corridor from a to d takes two identical circuits.
EXISTING = {"ab": ("a", "b", 0.004, 50), "bc": ("b", "c", 0.002, 60)}
CANDIDATES = {
    "ac": ("a", "c", 0.001, 20),
    "ad1": ("a", "d", 0.003, 30),
    "ad2": ("d", "a", 0.003, 30),
    "cd": ("c", "d", 0.002, 45),
}
PLANS = [
    dict(zip(CANDIDATES, built, strict=True))
    for built in itertools.product((0, 1), repeat=4)
    if built[1] >= built[2]
]
COST_PER_MW = 7.0


def network(existing=EXISTING, candidates=CANDIDATES, copies=("",), **extension):
    rng = np.random.default_rng(3)
    demand = rng.uniform(10, 70, size=(3, 3))
    n = pypsa.Network(snapshots=range(3))
    for copy in copies:
        buses = pd.Index([f"{bus}{copy}" for bus in "abcd"])
        n.add("Bus", buses)
        n.add("Load", buses[:3], bus=buses[:3], p_set=demand)
        n.add("Generator", buses, bus=buses, p_nom=200, marginal_cost=[20, 300, 100, 5])
    for name, (bus0, bus1, x, rating) in existing.items():
        n.add("Line", name, bus0=bus0, bus1=bus1, x=x, s_nom=rating)
    for name, (bus0, bus1, x, rating) in candidates.items():
        size = {"s_nom_extendable": True, "s_nom_mod": rating, "s_nom_max": rating}
        n.add("Line", name, bus0=bus0, bus1=bus1, x=x, capital_cost=COST_PER_MW, **size)
    if candidates or extension:
        request_extension(n, "candidate_lines", **extension)
    return n


def extended(n):
    model = n.optimize.create_model(include_objective_constant=False, consistency_check=False)
    apply_extensions(n)
    return model


def solve(model):
    _, condition = model.solve("highs", io_api="direct", output_flag=False, mip_rel_gap=0)
    return model.objective.value if condition == "optimal" else condition


def fix(model, plan):
    built = pd.Series(plan, dtype=float).rename_axis("name").to_xarray()
    model["Line-n_mod"].update(lower=built, upper=built)


@pytest.fixture(scope="module")
def plain_costs():
    """Each plan's cost by PyPSA alone, from one network that holds a plain copy for each plan."""
    lines = {
        f"{name}{copy}": (f"{bus0}{copy}", f"{bus1}{copy}", x, rating)
        for copy, plan in enumerate(PLANS)
        for name, (bus0, bus1, x, rating) in (EXISTING | CANDIDATES).items()
        if plan.get(name, 1)
    }
    n = network(lines, {}, copies=range(len(PLANS)))
    n.optimize(include_objective_constant=False, output_flag=False)
    spent = n.generators_t.p.sum() * n.generators.marginal_cost
    running = spent.groupby(lambda name: int(name[1:])).sum()
    return [
        running[copy] + COST_PER_MW * sum(CANDIDATES[name][3] * on for name, on in plan.items())
        for copy, plan in enumerate(PLANS)
    ]


@pytest.mark.parametrize("angle_limit", [None, 90])
def test_every_plan_costs_what_plain_lines_do(plain_costs, angle_limit):
    model = extended(network(angle_limit=angle_limit))
    assert solve(model) == pytest.approx(min(plain_costs))
    for plan, expected in zip(PLANS, plain_costs, strict=True):
        fix(model, plan)
        assert solve(model) == pytest.approx(expected), plan


def test_twin_circuits_are_built_in_order():
    model = extended(network())
    fix(model, {"ac": 0, "ad1": 0, "ad2": 1, "cd": 0})
    assert solve(model) == "infeasible"


def test_unlike_circuits_in_one_corridor_are_not_ordered():
    model = extended(network(candidates=CANDIDATES | {"ad2": ("a", "d", 0.002, 30)}))
    assert "Line-order" not in model.constraints
    assert "Kirchhoff-Voltage-Law" not in model.constraints


def test_angle_limit_caps_the_flow():
    n = network({"ab": EXISTING["ab"]}, {}, angle_limit=1)
    n.optimize(extra_functionality=apply_extensions, include_objective_constant=False)
    assert n.lines_t.p0["ab"].max() == pytest.approx(np.deg2rad(2) / 0.004)


@pytest.mark.parametrize(
    ("attribute", "value", "cause"),
    [("s_nom_max", 40.0, "one circuit's rating: ac"), ("x", 0.0, "positive reactance: ac")],
)
def test_unusable_candidate_is_named(attribute, value, cause):
    n = network()
    n.lines.loc["ac", attribute] = value
    with pytest.raises(InputError, match=cause):
        extended(n)
