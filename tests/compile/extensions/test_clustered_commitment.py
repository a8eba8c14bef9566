import numpy as np
import pandas as pd
import pypsa
import pytest
from scipy.optimize import linprog

from gridbend._util.errors import InputError
from gridbend.compile.extensions import apply_extensions, request_extension

LENGTH = 8
WEIGHT = 3.0
UNSERVED = 400.0
DEMAND = np.array([20, 95, 100, 15, 10, 60, 100, 90, 80, 5, 70, 75, 10, 100, 30, 25], dtype=float)
CLUSTERS = pd.DataFrame(
    {
        "capital_cost": [300.0, 200.0],
        "marginal_cost": [10.0, 40.0],
        "online_minimum": [0.5, 0.7],
        "online_ramp": [0.3, 1.0],
        "start_cost": [12.0, 3.0],
        "up_snapshots": [3, 2],
        "down_snapshots": [2, 3],
    },
    index=["slow", "fast"],
)


def network(clusters=CLUSTERS, length=LENGTH):
    n = pypsa.Network(snapshots=range(len(DEMAND)))
    n.snapshot_weightings["objective"] = WEIGHT
    n.add("Bus", "bus")
    n.add("Load", "load", bus="bus", p_set=DEMAND)
    n.add("Generator", clusters.index, bus="bus", p_nom_extendable=True, **clusters)
    n.add("Generator", "unserved", bus="bus", p_nom=100, marginal_cost=UNSERVED)
    request_extension(n, "clustered_commitment", length=length)
    return n


def textbook_optimum(clusters):
    """The usual formulation, with a column for what stops, written out row by row."""
    hours, count = len(DEMAND), len(clusters)
    columns = np.eye(4 * count * hours + count + hours)
    output, online, start, stop = columns[: 4 * count * hours].reshape(4, count, hours, -1)
    size, unserved = columns[-hours - count : -hours], columns[-hours:]
    cost, at_most_zero, zero = WEIGHT * UNSERVED * unserved.sum(axis=0), [], []
    for g, c in enumerate(clusters.itertuples()):
        p, u, v, w = output[g], online[g], start[g], stop[g]
        cost += c.capital_cost * size[g] + WEIGHT * (c.marginal_cost * p + c.start_cost * v).sum(0)
        low, jump = c.online_minimum, max(c.online_minimum, c.online_ramp)
        for t in range(hours):
            past = [t - t % LENGTH + (t - k) % LENGTH for k in range(LENGTH)]
            running, rise = c.online_ramp * (u[t] - v[t]), p[t] - p[past[1]]
            zero.append(u[t] - u[past[1]] - v[t] + w[t])
            at_most_zero += [
                p[t] - u[t],
                low * u[t] - p[t],
                v[past[: c.up_snapshots]].sum(0) - u[t],
                w[past[: c.down_snapshots]].sum(0) + u[t] - size[g],
                rise - running - jump * v[t] + low * w[t],
                -rise - running + low * v[t] - jump * w[t],
            ]
    equalities = np.vstack([zero, output.sum(axis=0) + unserved])
    sides = np.concatenate([np.zeros(len(zero)), DEMAND])
    return linprog(cost, at_most_zero, np.zeros(len(at_most_zero)), equalities, sides).fun


def test_agrees_with_the_textbook_formulation():
    n = network()
    n.optimize(extra_functionality=apply_extensions, include_objective_constant=False)
    assert n.objective == pytest.approx(textbook_optimum(CLUSTERS))


@pytest.mark.parametrize("rule", ["online_ramp", "up_snapshots", "down_snapshots", "start_cost"])
def test_each_rule_binds_in_that_comparison(rule):
    assert textbook_optimum(CLUSTERS.assign(**{rule: 1})) < textbook_optimum(CLUSTERS) - 1


def test_refuses_what_it_cannot_commit():
    n = network(length=5)
    n.optimize.create_model(include_objective_constant=False)
    with pytest.raises(InputError, match="5 snapshots do not fill a period of 16"):
        apply_extensions(n)
    request_extension(n, "clustered_commitment", length=LENGTH)
    n.generators.loc["slow", "start_cost"] = np.nan
    with pytest.raises(InputError, match="see slow"):
        apply_extensions(n)
    del n.generators["online_ramp"]
    with pytest.raises(InputError, match="columns online_ramp"):
        apply_extensions(n)
