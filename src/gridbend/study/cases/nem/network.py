"""Put the NEM's tables together as a PyPSA network."""

from pathlib import Path

import numpy as np
import pandas as pd
import pypsa

from gridbend._util.errors import InputError, some
from gridbend.study.cases.nem import Options
from gridbend.study.cases.nem.candidates import candidates
from gridbend.study.cases.nem.fleet import fleet, listed_capacity
from gridbend.study.cases.nem.reduction import cut, merge, typical_hours, with_mean
from gridbend.study.cases.nem.sources import HOURS, Sources
from gridbend.study.cases.totals import add_checked, check_totals

# Capacity comes first: a NaN in it spreads to every merged figure, and the first is reported.
SIZES = ["p_nom", "p_nom_max", "p_nom_mod", "p_nom_extendable"]
SHARED = [*SIZES, "bus", "carrier", "capital_cost", "marginal_cost"]
STORAGE = ["hydro", "pumped hydro", "battery"]


def build_network(options: Options, resources: Path) -> pypsa.Network:
    sources = Sources(resources, options.scenario)
    demand, weather, inflow = sources.demand(), sources.weather(), sources.inflow()
    signals = [table.sum(axis="columns") for table in (demand, weather["wind"], weather["solar"])]
    hours = typical_hours(pd.concat(signals, axis="columns", sort=True), options.weeks)
    step = options.step_hours

    electrification = 1e6 * sources.forecast("electrification", "electrification")
    load = with_mean(cut(demand, hours, step), demand.mean() + electrification / len(HOURS))
    assets = _assets(sources, few=options.sites == "region")
    assets, profiles = merge(assets, _profiles(assets, cut(weather, hours, step)), options.sites)

    n = pypsa.Network(name=f"nem-{options.scenario}", snapshots=load.index)
    n.meta["currency"] = "AUD"
    # Equal weights, or storage could shift energy into the weeks that count for more.
    n.snapshot_weightings[["objective", "generators"]] = len(HOURS) / len(load)
    n.snapshot_weightings["stores"] = float(step)

    stores = assets["carrier"].isin(STORAGE)
    _add_carriers(n, assets)
    _add_regions(n, sources, load)
    _add_links(n, sources)
    _add_generators(n, assets[~stores], profiles)
    _add_storage(n, sources, assets[stores], with_mean(cut(inflow, hours, step), inflow.mean()))
    check_totals(
        n,
        zones=len(electrification),
        demand=1e6 * sources.values["demand_2010"] + electrification.sum(),
        capacity=listed_capacity(sources),
    )
    return n


def _assets(sources: Sources, few: bool) -> pd.DataFrame:
    existing = fleet(sources).assign(p_nom_max=np.inf, p_nom_mod=0.0)
    assets = pd.concat([existing, candidates(sources, few)])
    # Only these may lack a running cost: for any other plant a NaN is a failed look-up.
    free = assets["weather"].notna() | assets["carrier"].isin(["pumped hydro", "battery"])
    assets.loc[free, "marginal_cost"] = 0.0
    return assets


def _profiles(assets: pd.DataFrame, weather: pd.DataFrame) -> pd.DataFrame:
    """Return each farm's output per MW: its polygon's shape at its own capacity factor."""
    farms = assets[assets["weather"].notna()]
    polygons = pd.MultiIndex.from_frame(farms[["weather", "polygon"]])
    shapes = weather.reindex(columns=polygons).set_axis(farms.index, axis="columns")
    if (blank := shapes.sum() == 0).any():
        raise InputError(
            f"nem_zones.csv and nem_regions.csv give no polygon with a trace for "
            f"{some(farms.index[blank])}"
        )
    return with_mean(shapes, farms["capacity_factor"], ceiling=1)


def _add_carriers(n: pypsa.Network, assets: pd.DataFrame) -> None:
    burners = assets[assets["efficiency"].notna()]
    # PyPSA keeps one emission factor per carrier: the fleet's mean, or the candidates' if all new.
    size = burners["p_nom"].where(burners.groupby("carrier")["p_nom"].transform("sum") > 0, 1.0)
    emitted = (size * burners["co2"]).groupby(burners["carrier"]).sum(skipna=False)
    co2 = emitted / size.groupby(burners["carrier"]).sum()
    names = ["AC", "interconnector", "unserved", *assets["carrier"].dropna().unique()]
    add_checked(n, "Carrier", co2.reindex(names, fill_value=0.0).to_frame("co2_emissions"))


def _add_regions(n: pypsa.Network, sources: Sources, load: pd.DataFrame) -> None:
    add_checked(n, "Bus", sources.regions[["x", "y"]].assign(carrier="AC"))
    n.add("Load", load.columns, bus=load.columns, carrier="AC", p_set=load)
    shedding = load.max().to_frame("p_nom").rename(index="{} unserved".format)
    cost = sources.values["unserved_cost"]
    add_checked(
        n, "Generator", shedding.assign(bus=load.columns, carrier="unserved", marginal_cost=cost)
    )


def _add_links(n: pypsa.Network, sources: Sources) -> None:
    links = sources.assumed("links")
    rating, new = links["forward_mw"].astype(float), links["new_units"] != 0
    yearly_cost = 1e6 * links["cost_million_aud"] * sources.annuity(sources.values["line_life"])
    table = links[["bus0", "bus1"]].assign(
        carrier="interconnector",
        p_nom=rating.mask(new, 0),
        p_min_pu=-links["reverse_mw"] / rating,
        p_nom_extendable=new,
        p_nom_mod=rating.where(new, 0),
        p_nom_max=(rating * links["new_units"]).where(new, np.inf),
        capital_cost=yearly_cost / rating,
    )
    add_checked(n, "Link", table)


def _add_generators(n: pypsa.Network, assets: pd.DataFrame, profiles: pd.DataFrame) -> None:
    thermal = assets.drop(profiles.columns)
    add_checked(n, "Generator", thermal[[*SHARED, "efficiency", "p_max_pu"]])
    add_checked(n, "Generator", assets.loc[profiles.columns, SHARED], p_max_pu=profiles)


def _add_storage(
    n: pypsa.Network, sources: Sources, assets: pd.DataFrame, inflow: pd.DataFrame
) -> None:
    table = assets[[*SHARED, "max_hours"]].assign(cyclic_state_of_charge=True)
    dams = table[table["carrier"] == "hydro"]
    water = inflow.reindex(columns=dams["bus"]).set_axis(dams.index, axis="columns")
    add_checked(n, "StorageUnit", dams.assign(p_min_pu=0.0), inflow=water)

    others = table.drop(dams.index)
    round_trips = {
        "pumped hydro": sources.values["pumped_round_trip"],
        "battery": sources.values["battery_round_trip"],
    }
    efficiency = others["carrier"].map(round_trips)
    add_checked(n, "StorageUnit", others.assign(efficiency_store=efficiency))
