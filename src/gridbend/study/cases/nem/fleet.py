"""Existing, committed and anticipated plant that is still open in the model year."""

import pandas as pd

from gridbend.study.cases.nem.inputs import BATTERIES, FLEET, FLEET_SUFFIX
from gridbend.study.cases.nem.sources import HOURS, Sources

CAPACITY = "Installed capacity (MW)"
CARRIER_OF_FUEL = {
    "Black Coal": "black coal",
    "Brown Coal": "brown coal",
    "Gas": "gas peaker",
    "Hyblend": "gas peaker",
    "Liquid Fuel": "oil",
    "Water": "hydro",
    "Wind": "wind",
    "Solar": "solar",
}


def fleet(sources: Sources) -> pd.DataFrame:
    """List the plants. A plant's `zone` and `technology` say with which it may be merged."""
    plants = _plants(sources).query("not closed")
    water = plants["Fuel type"] == "Water"
    weather = plants["carrier"].isin(["wind", "solar"])
    table = pd.concat(
        [
            _thermal(sources, plants[~water & ~weather]),
            _farms(sources, plants[weather]),
            _rooftops(sources),
            _hydro(sources, plants[water]),
            _batteries(sources),
        ]
    )
    return table.assign(technology=table["carrier"], p_nom_extendable=False, capital_cost=0.0)


def listed_capacity(sources: Sources) -> float:
    """Return the fleet's MW, summed from the ISP's capacity tables before any join or merger."""
    listed = sum(sources.isp(table)[CAPACITY].sum() for table in (*FLEET.values(), BATTERIES))
    plants = _plants(sources)
    rooftops = sources.forecast("rooftop_pv_capacity", "rooftop").sum()
    return listed - plants.loc[plants["closed"], "p_nom"].sum() + rooftops


def _plants(sources: Sources) -> pd.DataFrame:
    plants = pd.concat(sources.isp(summary) for summary in FLEET)
    # The tables do not agree on the capitals in names.
    names = plants.index.str.lower()
    capacity = pd.concat(sources.isp(table)[CAPACITY] for table in FLEET.values())
    closures = sources.isp("expected_closure_years")["Expected Closure Year (Calendar year)"]
    last_year = names.map(closures.groupby(str.lower).max())
    early = plants["Fuel type"].str.endswith("Coal") * sources.scenario["coal_closes_years_early"]
    carrier = plants["Fuel type"].map(CARRIER_OF_FUEL)
    return plants.assign(
        bus=plants["Region"],
        carrier=carrier.mask(plants["Technology type"] == "CCGT", "CCGT"),
        p_nom=names.map(capacity.rename(str.lower)),
        closed=last_year.to_numpy() - early < sources.year,  # a plant with no date stays open
    )


def _thermal(sources: Sources, plants: pd.DataFrame) -> pd.DataFrame:
    keys = pd.DataFrame(
        {
            "heat_rates": plants["Heat rate"],
            "variable_opex": plants["VOM ($/MWh sent-out)"],
            "emissions_intensity": plants.index,
            "fuel": plants["Fuel cost mapping"],
        }
    )
    return plants[["bus", "carrier", "p_nom"]].join(sources.running_costs(FLEET_SUFFIX, keys))


def _farms(sources: Sources, plants: pd.DataFrame) -> pd.DataFrame:
    zones = sources.isp("initial_build_limits")
    zone = plants["REZ location"].map(pd.Series(zones.index, zones["REZ Name"]))
    polygon = zone.map(sources.assumed("zones")["polygon"])
    farms = plants[["bus", "carrier", "p_nom"]].assign(
        zone=zone.fillna(plants["bus"]),
        weather=plants["carrier"],
        polygon=polygon.mask(zone.isna(), plants["bus"].map(sources.regions["polygon"])),
    )
    for carrier, kind in (("wind", "wind_high"), ("solar", "solar_pv")):
        by_zone = sources.capacity_factors(kind)
        # A farm outside any zone with a figure gets the mean of its region's zones.
        by_region = by_zone.groupby(zones["Region"]).mean()
        factor = zone.map(by_zone).fillna(plants["bus"].map(by_region))
        farms.loc[farms["carrier"] == carrier, "capacity_factor"] = factor
    return farms


def _rooftops(sources: Sources) -> pd.DataFrame:
    capacity = sources.forecast("rooftop_pv_capacity", "rooftop")
    energy = 1e3 * sources.forecast("rooftop_pv_energy", "rooftop")
    return pd.DataFrame(
        {
            "bus": capacity.index,
            "carrier": "rooftop solar",
            "p_nom": capacity,
            "weather": "solar",
            "polygon": sources.regions["polygon"].reindex(capacity.index),
            "capacity_factor": energy / capacity / len(HOURS),
        }
    ).rename(index="{} rooftop solar".format)


def _hydro(sources: Sources, plants: pd.DataFrame) -> pd.DataFrame:
    hours = sources.assumed("pumped")["hours"].reindex(plants.index)
    pumps = hours.notna() | (plants["Technology type"] == "Pumped Hydro")
    stations = plants[["bus", "carrier", "p_nom"]]
    pumped = stations[pumps].assign(carrier="pumped hydro", max_hours=hours[pumps])
    # Inflow is known by scheme, not by station, so a region's dams are one reservoir.
    dams = stations[~pumps].groupby("bus")["p_nom"].sum(skipna=False).to_frame()
    dams = dams.assign(
        bus=dams.index,
        carrier="hydro",
        max_hours=sources.regions["reservoir_hours"],
        marginal_cost=sources.isp(f"variable_opex_{FLEET_SUFFIX}").iloc[:, -1]["All Hydro"],
    )
    return pd.concat([dams.rename(index="{} hydro".format), pumped])


def _batteries(sources: Sources) -> pd.DataFrame:
    totals = sources.isp(BATTERIES).groupby("Region")[[CAPACITY, "Energy (MWh)"]].sum(skipna=False)
    return pd.DataFrame(
        {
            "bus": totals.index,
            "carrier": "battery",
            "p_nom": totals[CAPACITY],
            "max_hours": totals["Energy (MWh)"] / totals[CAPACITY],
        }
    ).rename(index="{} battery".format)
