"""Resources and corridors as PyPSA assets: one for each period, active in that period alone.

An asset's `p_nom` is all the capacity that stands in its period, whenever it was built. So each
resource has one dispatch column a snapshot, where vintages would need one each.
"""

from typing import Any

import numpy as np
import pandas as pd
import pypsa
from scipy.optimize import brentq

from gridbend._util.errors import InputError
from gridbend.study.cases.multiperiod import Options
from gridbend.study.cases.multiperiod.horizon import KeptHours
from gridbend.study.cases.multiperiod.system import HOURS, MultiPeriodSystem

STORAGE = ["battery", "pumped hydro", "long-duration storage", "hydro"]
RETIRABLE = ["coal", "ccgt", "peaker", "nuclear"]


def add_resources(
    n: pypsa.Network, system: MultiPeriodSystem, horizon: KeptHours, options: Options
) -> None:
    """Add the generators and storage units. Only what can be built or retired is extendable."""
    table = _in_periods(_in_whole_units(system.resources), n)
    new, capacity = table["new"], table["capacity"]
    retirable = ~new & table["carrier"].isin(RETIRABLE)
    assets = _one_period(table).assign(
        bus=table["zone"],
        carrier=table["carrier"],
        p_nom=capacity.mask(new, 0.0),
        p_nom_extendable=new | retirable,
        p_nom_max=capacity,
        p_nom_mod=table["unit"].where((new | retirable) & options.discrete, 0.0),
        capital_cost=table["capital_cost"] + table["fixed_cost"],
        marginal_cost=table["marginal_cost"],
        at_least=table["previous"].where(new, ""),
        at_most=table["previous"].where(retirable, ""),
    )
    profiles = _profiles(table, system, horizon, n)
    stores = table["carrier"].isin(STORAGE)

    plant = table[~stores]
    _add(
        n,
        "Generator",
        assets[~stores],
        emission_rate=plant["emission_rate"],
        online_minimum=plant["minimum"].where(plant["carrier"].isin(options.committed), 0.0),
        online_ramp=(plant["ramp"] * horizon.step).clip(upper=1),
        start_cost=plant["start_cost"],
        up_snapshots=np.ceil((plant["up_time"] / horizon.step).round(6)),
        down_snapshots=np.ceil((plant["down_time"] / horizon.step).round(6)),
    )
    n.generators_t.p_max_pu = profiles.loc[:, profiles.columns.isin(plant.index)]

    storage = table[stores]
    _add(
        n,
        "StorageUnit",
        assets[stores],
        max_hours=storage["hours"],
        efficiency_store=storage["efficiency"],
        efficiency_dispatch=storage["efficiency"],
        p_min_pu=np.where(storage["carrier"] == "hydro", 0.0, -1.0),
        cyclic_state_of_charge_per_period=True,
    )
    inflows = profiles.loc[:, profiles.columns.isin(storage.index)]
    n.storage_units_t.inflow = inflows * capacity[inflows.columns]


def add_corridors(n: pypsa.Network, corridors: pd.DataFrame) -> None:
    """Add a lossy link each way. The forward one bears the cost, and the other has its size."""
    named = corridors.set_axis(corridors["zone0"] + " to " + corridors["zone1"])
    table = _in_periods(pd.concat(dict.fromkeys(n.periods, named), names=["period", "name"]), n)
    links = _one_period(table).assign(
        carrier="transmission",
        p_nom_extendable=True,
        efficiency=1 - table["loss"],
        p_nom=table["capacity"],
        p_nom_min=table["capacity"],
        p_nom_max=table["capacity"] + table["limit"],
    )
    forward = links.assign(
        bus0=table["zone0"],
        bus1=table["zone1"],
        capital_cost=table["capital_cost"],
        growth_cost=table["growth_cost"],
        at_least=table["previous"],
        same_as="",
    )
    backward = forward.assign(
        bus0=table["zone1"],
        bus1=table["zone0"],
        carrier="reverse transmission",
        capital_cost=0.0,
        growth_cost=0.0,
        at_least="",
        same_as=table.index,
    )
    backward.index = table["zone1"] + " to " + table["zone0"] + " " + table["period"].astype(str)
    _add(n, "Link", pd.concat([forward, backward]))


def scaled_to_mean(shape: np.ndarray, mean: float) -> np.ndarray:
    """Stretch a shape, cut off at 1, until it has this mean."""
    share = (shape > 0).mean()
    if not 0 < mean < share:
        raise InputError(f"a profile that is {share:.0%} non-zero cannot average {mean:g}")
    most = 1 / shape[shape > 0].min()
    factor = brentq(lambda factor: np.minimum(factor * shape, 1).mean() - mean, 0, most)
    return np.minimum(factor * shape, 1)


def _in_whole_units(resources: pd.DataFrame) -> pd.DataFrame:
    """Give each resource one unit size, and make what stands a multiple of it.

    The continuous model is rounded too, so that it is the discrete one's relaxation.
    """
    first = resources.groupby(level="name")[["capacity", "unit"]].transform("first")
    rounded = ~resources["new"] & resources["carrier"].isin(RETIRABLE) & (first["unit"] > 0)
    count = (first["capacity"] / first["unit"]).round().clip(lower=1)
    unit = first["unit"].mask(rounded, first["capacity"] / count)
    capacity = resources["capacity"].mask(rounded, (resources["capacity"] / unit).round() * unit)
    return resources.assign(unit=unit, capacity=capacity)[capacity > 0]


def _in_periods(table: pd.DataFrame, n: pypsa.Network) -> pd.DataFrame:
    """Name each row by its period, link it to the period before, and price its capacity.

    A MW added in a period pays that period's annuity until the end: its `growth_cost`. Growth is
    the difference of two periods' capacities, so each capacity costs the difference of two
    growth costs, and no column is needed for what is built.
    """
    table = table.sort_index().reset_index()
    table.index = pd.Index(table["name"] + " " + table["period"].astype(str), name="name")
    resource = table.pop("name")
    weight = n.investment_period_weightings["objective"]
    growth_cost = table["annuity"] * table["period"].map(weight[::-1].cumsum())
    later_cost = growth_cost.groupby(resource).shift(-1, fill_value=0.0)
    return table.assign(
        previous=table.index.to_series().groupby(resource).shift(fill_value=""),
        growth_cost=growth_cost,
        capital_cost=(growth_cost - later_cost) / table["period"].map(weight),
    )


def _one_period(table: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame({"build_year": table["period"], "lifetime": 1.0})


def _profiles(
    table: pd.DataFrame, system: MultiPeriodSystem, horizon: KeptHours, n: pypsa.Network
) -> pd.DataFrame:
    """Return availability or inflow per MW. Each period repeats it, though only one reads it.

    It has the yearly mean over the hours kept, or a zone's few windy days would draw the plant.
    """
    varying = table[table["capacity_factor"] > 0]
    hourly, sampled = np.zeros(HOURS), np.empty((len(horizon.hours), len(varying)))
    for column, row in enumerate(varying.itertuples()):
        shape = system.shapes[row.carrier, row.zone].to_numpy()[horizon.kept]
        hourly[horizon.kept] = scaled_to_mean(shape, row.capacity_factor)
        sampled[:, column] = horizon.sample(hourly)
    # Tiny coefficients only trouble the solver.
    values = np.tile(sampled.round(4), (len(n.periods), 1))
    return pd.DataFrame(values, index=n.snapshots, columns=varying.index, copy=False)


def _add(n: pypsa.Network, component: str, assets: pd.DataFrame, **more: Any) -> None:
    if not assets.empty:
        n.add(component, assets.index, **assets.assign(**more))
