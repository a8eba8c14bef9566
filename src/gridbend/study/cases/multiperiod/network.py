"""A multi-period system as a PyPSA network that names its extensions."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from gridbend.compile.extensions import request_extension
from gridbend.study.cases.multiperiod import LINE_CLASSES, PARAMETERS, Options, assets
from gridbend.study.cases.multiperiod.horizon import KeptHours, days_of, seasons
from gridbend.study.cases.multiperiod.system import MultiPeriodSystem, read_assumptions, yearly
from gridbend.study.cases.totals import check_no_nan, check_total

DEMAND_TOLERANCE = 0.05


def build_network(source: MultiPeriodSystem, options: Options, resources: Path) -> pypsa.Network:
    """Cut the system to the options' size, build it, and check it against its source."""
    source.check()
    parameters = read_assumptions(resources, PARAMETERS)["value"]
    source = source.without_new(options.not_built)
    if options.zones:
        source = source.within(options.zones)
    system = _with_build_limits(source.clustered(options.clusters), parameters["build_limit"])

    horizon = seasons(system, options)
    demand = _sampled_demand(system, horizon)
    if options.representative_days:
        energy = yearly(demand.mul(horizon.weights, axis=0))
        horizon = days_of(horizon, system, options.representative_days)
        demand = _sampled_demand(system, horizon)
        # Both resolutions must serve the same energy, or their plans differ for that reason.
        demand = demand.mul(energy / yearly(demand.mul(horizon.weights, axis=0)), level="period")

    n = pypsa.Network()
    n.meta["currency"] = "USD"
    _set_time(n, system.caps.index, horizon, parameters)
    n.add("Bus", system.zones.index, x=system.zones["x"], y=system.zones["y"], carrier="AC")
    assets.add_resources(n, system, horizon, options)
    assets.add_corridors(n, system.corridors)
    _add_demand(n, demand, parameters["unserved_cost"])
    carriers = [table["carrier"] for table in (n.buses, n.generators, n.storage_units, n.links)]
    n.add("Carrier", pd.concat(carriers).unique())

    # Representative days have no order, so nothing can be carried from one to the next.
    linked_from = np.inf if options.representative_days else parameters["linked_hours"]
    hours = n.storage_units.groupby("carrier")["max_hours"].max()
    wrapped = hours.index[hours < linked_from].tolist()
    caps = {str(period): float(cap) for period, cap in system.caps.items()}
    request_extension(n, "tied_capacities")
    request_extension(n, "clustered_commitment", length=horizon.length)
    request_extension(n, "wrapped_storage", length=horizon.length, carriers=wrapped)
    request_extension(n, "soft_emission_caps", caps=caps, price=float(parameters["excess_price"]))
    if options.discrete:
        classes = read_assumptions(resources, LINE_CLASSES)
        ratings, premiums = classes["rating_mw"].to_dict(), classes["premium"].to_dict()
        request_extension(n, "line_classes", ratings=ratings, premiums=premiums)
    _check(n, source)
    return n


def _with_build_limits(system: MultiPeriodSystem, peaks: float) -> MultiPeriodSystem:
    """Bound the candidates that the source leaves unbounded, so that the master is bounded."""
    table = system.resources
    limit = peaks * table["zone"].map(system.demand.max().groupby(level="zone").max())
    capacity = table["capacity"].where(np.isfinite(table["capacity"]), limit)
    return replace(system, resources=table.assign(capacity=capacity))


def _sampled_demand(system: MultiPeriodSystem, horizon: KeptHours) -> pd.DataFrame:
    return pd.DataFrame(horizon.sample(system.demand), columns=system.demand.columns)


def _set_time(
    n: pypsa.Network, periods: pd.Index, horizon: KeptHours, parameters: pd.Series
) -> None:
    """Weight each period by its discounted years, scaled so that the objective is a yearly cost."""
    offsets = pd.to_timedelta(horizon.hours[:, 0], unit="h")
    snapshots = [(p, time) for p in periods for time in pd.Timestamp(p, 1, 1) + offsets]
    n.set_snapshots(pd.MultiIndex.from_tuples(snapshots, names=["period", "timestep"]))
    n.investment_periods = list(periods)
    n.snapshot_weightings["stores"] = float(horizon.step)
    for kind in ("objective", "generators"):
        n.snapshot_weightings[kind] = np.tile(horizon.weights, len(periods))

    years = np.arange(int(parameters["first_year"]), periods[-1] + 1)
    discount = pd.Series((1 + parameters["discount_rate"]) ** (years[0] - years))
    by_period = discount.groupby(periods[periods.searchsorted(years)])
    n.investment_period_weightings["objective"] = by_period.sum() / discount.sum()
    n.investment_period_weightings["years"] = by_period.size().astype(float)


def _add_demand(n: pypsa.Network, demand: pd.DataFrame, unserved_cost: float) -> None:
    zones = n.buses.index
    load = pd.concat([demand[period][zones] for period in n.periods]).set_axis(n.snapshots)
    n.add("Load", zones, bus=zones, carrier="AC", p_set=load)
    # PyPSA would fill the extensions' columns with NaN.
    custom = n.generators.drop(columns=n.components["Generator"].defaults.index, errors="ignore")
    blanks: dict[str, Any] = {
        name: 0.0 if column.dtype.kind == "f" else "" for name, column in custom.items()
    }
    n.add(
        "Generator",
        zones,
        suffix=" unserved",
        bus=zones,
        carrier="unserved",
        p_nom=load.max(),
        marginal_cost=unserved_cost,
        **blanks,
    )


def _check(n: pypsa.Network, source: MultiPeriodSystem) -> None:
    check_no_nan(n)
    check_total("number of zones", len(n.loads), len(source.zones), tolerance=0)
    load = n.loads_t.p_set.sum(axis=1) * n.snapshot_weightings["generators"]
    for period, energy in yearly(source.demand).items():
        check_total(f"demand in {period} (MWh)", load[period].sum(), energy, DEMAND_TOLERANCE)
    # Later periods are rounded to the first one's units.
    first = n.periods[0]
    built = pd.concat([n.generators, n.storage_units]).query("build_year == @first")["p_nom"]
    standing = source.resources.loc[first].query("not new")["capacity"]
    check_total(f"capacity in {first} (MW)", built.sum(), standing.sum())
