"""Networks and comparisons that use only what every version of PyPSA from 0.30 has."""

import numpy as np
import pandas as pd
import pypsa
import pytest

CAPACITIES = {
    "generators": "p_nom_opt",
    "storage_units": "p_nom_opt",
    "stores": "e_nom_opt",
    "links": "p_nom_opt",
    "lines": "s_nom_opt",
}
# HiGHS's simplex, whose prices are exact.
QUIET_HIGHS = {"solver_name": "highs", "solver_options": {"output_flag": False, "threads": 1}}


def grid(hours=24, periods=None, seed=0):
    """Four buses in a mesh, with storage and a cap on CO2. Random costs leave one optimum."""
    n, rng = pypsa.Network(), np.random.default_rng(seed)
    n.set_snapshots(pd.date_range("2030-01-01", periods=hours, freq="h"))
    n.snapshot_weightings[:] = 2.0
    if periods:
        n.investment_periods = periods

    def series(low, high):
        return pd.Series(rng.uniform(low, high, len(n.snapshots)), n.snapshots)

    def new(kind, name, cost, size="p_nom", **values):
        values |= {f"{size}_extendable": True, "capital_cost": hours * cost * rng.uniform(1, 1.2)}
        n.add(kind, name, **values)

    for carrier in ("AC", "H2", "wind", "gas", "battery"):
        n.add("Carrier", carrier, co2_emissions=0.2 * (carrier == "gas"))
    buses = ["north", "east", "south", "west"]
    for bus in buses:
        n.add("Bus", bus, v_nom=110)
        n.add("Load", bus, bus=bus, p_set=series(40, 120))
        new("Generator", f"{bus} wind", 70, bus=bus, carrier="wind", p_max_pu=series(0, 1))
        fuel = {"carrier": "gas", "efficiency": 0.5, "marginal_cost": series(40, 70)}
        new("Generator", f"{bus} gas", 12, bus=bus, p_nom=20, p_nom_min=20, **fuel)
    for start, end in [*zip(buses, np.roll(buses, 1), strict=True), ("north", "south")]:
        wires = {"x": rng.uniform(5, 10), "r": 1.0, "s_nom_min": 10, "s_nom_max": 200}
        new("Line", f"{start}-{end}", 2, "s_nom", bus0=start, bus1=str(end), s_nom=10, **wires)
    cycle = {"efficiency_store": 0.9, "cyclic_state_of_charge": True, "max_hours": 4}
    new("StorageUnit", "battery", 9, bus="east", carrier="battery", marginal_cost=0.1, **cycle)
    n.add("Bus", "H2", carrier="H2")
    n.add("Load", "H2", bus="H2", p_set=10)
    new("Link", "electrolysis", 4, bus0="west", bus1="H2", efficiency=0.7, carrier="H2")
    new("Store", "cavern", 0.2, "e_nom", bus="H2", carrier="H2", e_cyclic=True)
    cap_emissions(n, "CO2", 12.345 * len(n.snapshots))  # a round one has no single price
    return n


def cap_emissions(n, name, tonnes):
    counted = {"type": "primary_energy", "carrier_attribute": "co2_emissions"}
    n.add("GlobalConstraint", name, sense="<=", constant=tonnes, **counted)


def sampled(path, count=40, seed=0):
    """Every so many snapshots of a real network, with the noise that the workflows add to costs."""
    n, rng = pypsa.Network(str(path)), np.random.default_rng(seed)
    n.set_snapshots(n.snapshots[:: len(n.snapshots) // count + 1])
    n.snapshot_weightings[:] = 8760 / len(n.snapshots)
    for table in (n.generators, n.storage_units, n.links, n.stores):
        table["marginal_cost"] += rng.uniform(0.01, 0.1, len(table))
        table["capital_cost"] *= rng.uniform(1, 1.05, len(table))
    return n


def assert_same_results(ours, theirs, accuracy=1e-6):
    """The cost within `accuracy`. Capacities and prices, which it fixes less, within 1000 times."""
    assert ours.objective_constant == pytest.approx(theirs.objective_constant)
    total = abs(theirs.objective + theirs.objective_constant)
    assert ours.objective == pytest.approx(theirs.objective, abs=accuracy * total)
    for table in (
        lambda n: np.hstack([getattr(n, kind)[size] for kind, size in CAPACITIES.items()]),
        # The bus of a store that is not built has no one price.
        lambda n: n.buses_t.marginal_price[n.loads.bus].to_numpy(),
        lambda n: n.global_constraints.mu.to_numpy(),
    ):
        error, size = np.abs(table(ours) - table(theirs)).sum(), np.abs(table(theirs)).sum()
        assert error <= 1e3 * accuracy * size + 1e-9
