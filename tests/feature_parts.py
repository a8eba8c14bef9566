"""What the feature networks are built from."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pypsa

CARRIERS = ["AC", "DC", "heat", "hydrogen", "wind", "solar", "hydro", "battery", "unserved"]
EMISSIONS = {"gas": 0.2, "coal": 0.34}


@dataclass
class Example:
    """A network with all that a planner would pass along with it."""

    n: pypsa.Network
    block_length: int = 6
    model_options: dict = field(default_factory=dict)
    extra_functionality: Callable | None = None

    @property
    def arguments(self):
        """The keywords that `n.optimize` and `gridbend.solve` share."""
        return {**self.model_options, "extra_functionality": self.extra_functionality}


def draw(n, low, high, seed):
    return pd.Series(np.random.default_rng(seed).uniform(low, high, len(n.snapshots)), n.snapshots)


def only_at(n, values):
    """A set point at the given snapshot positions, free elsewhere."""
    series = pd.Series(np.nan, n.snapshots)
    series.iloc[list(values)] = list(values.values())
    return series


def extendable(capital_cost, attribute="p_nom"):
    return {f"{attribute}_extendable": True, "capital_cost": capital_cost}


def town(snapshots=18, *, shedding=False, periods=None):
    """One bus whose demand is met by new wind and new gas plant."""
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2030-01-01", periods=snapshots, freq="h"))
    if periods:
        n.investment_periods = periods
    n.add(
        "Carrier",
        [*CARRIERS, *EMISSIONS],
        co2_emissions=[0.0] * len(CARRIERS) + list(EMISSIONS.values()),
    )
    add_bus(n, "town", demand=draw(n, 60, 140, 1))
    add_generator(n, "wind", p_max_pu=draw(n, 0, 1, 2) ** 1.5, **extendable(13 * snapshots))
    price = draw(n, 45, 85, 3)
    add_generator(n, "gas", marginal_cost=price, efficiency=0.5, **extendable(7 * snapshots))
    if shedding:
        add_generator(n, "shedding", carrier="unserved", p_nom=500, marginal_cost=180)
    return n


def add_bus(n, name, carrier="AC", demand=None):
    n.add("Bus", name, carrier=carrier, v_nom=110)
    if demand is not None:
        n.add("Load", f"{name} demand", bus=name, carrier=carrier, p_set=demand)


def add_generator(n, name, bus="town", carrier=None, **attributes):
    n.add("Generator", name, bus=bus, carrier=carrier or name.split()[-1], **attributes)


def add_storage_unit(n, name, carrier="battery", **attributes):
    n.add("StorageUnit", name, bus="town", carrier=carrier, **attributes)


def add_store(n, name, bus="town", carrier="battery", **attributes):
    n.add("Store", name, bus=bus, carrier=carrier, **attributes)


def add_link(n, name, bus0, bus1, carrier="DC", **attributes):
    n.add("Link", name, bus0=bus0, bus1=bus1, carrier=carrier, **attributes)


def add_line(n, bus0, bus1, **attributes):
    n.add("Line", f"{bus0}-{bus1}", bus0=bus0, bus1=bus1, carrier="AC", **attributes)


def add_limit(n, name, kind, carrier_attribute, sense, constant, **attributes):
    n.add(
        "GlobalConstraint",
        name,
        type=kind,
        carrier_attribute=carrier_attribute,
        sense=sense,
        constant=constant,
        **attributes,
    )


def add_co2_cap(n, tonnes, name="CO2 cap", **attributes):
    add_limit(n, name, "primary_energy", "co2_emissions", "<=", tonnes, **attributes)


def add_battery(n):
    add_storage_unit(
        n,
        "battery",
        max_hours=1.5,
        efficiency_store=0.93,
        efficiency_dispatch=0.91,
        standing_loss=0.01,
        cyclic_state_of_charge=True,
        **extendable(90),
    )


def add_mine(n, p_nom=200):
    """Cheap power at a bus of its own, still to be connected."""
    add_bus(n, "mine")
    add_generator(n, "mine coal", "mine", p_nom=p_nom, marginal_cost=draw(n, 8, 16, 4))


def weight_unevenly(n):
    """Give costs, storage and energy totals three different weightings."""
    for seed, column in enumerate(n.snapshot_weightings, start=5):
        n.snapshot_weightings[column] = draw(n, 0.5, 2.5, seed)
