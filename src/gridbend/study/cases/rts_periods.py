"""RTS-GMLC's three areas over three investment periods: a small stand-in for the CONUS case."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gridbend.study.cases import rts
from gridbend.study.cases.multiperiod import LINE_CLASSES, PARAMETERS, Options
from gridbend.study.cases.multiperiod.system import (
    DEFAULTS,
    HOURS,
    MultiPeriodSystem,
    read_assumptions,
)

if TYPE_CHECKING:
    import pypsa

__all__ = ["ASSUMPTIONS", "DOWNLOADS", "Options", "build"]

TABLE = "rts_periods.csv"
ASSUMPTIONS = (PARAMETERS, LINE_CLASSES, TABLE)
DOWNLOADS: tuple[str, ...] = ()

PERIODS = (2030, 2040, 2050)
VARYING = ("hydro", "wind", "solar", "rooftop solar")


def build(options: Options, resources: Path) -> "pypsa.Network":
    """Build the network from the data package and the tables of assumptions."""
    # Imported late: the workflow reads `Options` in every job, and PyPSA loads slowly.
    from gridbend.study.cases.multiperiod.network import build_network

    return build_network(read_system(resources), options, resources)


def read_system(resources: Path) -> MultiPeriodSystem:
    """Return the real fleet, demand and weather, with assumed growth, caps and candidates."""
    table = read_assumptions(resources, TABLE).set_index("parameter", append=True)
    assumed = {period: table[str(period)] for period in PERIODS}
    zone_of = "area " + rts.buses()["area"]
    zones = rts.buses().groupby(zone_of)[["x", "y"]].mean().rename_axis("name")
    demand = rts.area_demand().add_prefix("area ")[:HOURS].reset_index(drop=True)
    units = rts.generators().assign(zone=lambda units: units["bus"].map(zone_of))
    shapes = _shapes(units, zones.index)
    plant = {
        period: pd.concat([_fleet(units, shapes, values), _candidates(zones.index, shapes, values)])
        for period, values in assumed.items()
    }
    grown = {period: demand * values["system", "demand"] for period, values in assumed.items()}
    return MultiPeriodSystem(
        zones=zones,
        demand=pd.concat(grown, axis=1, names=["period", "zone"]),
        shapes=shapes,
        resources=pd.concat(plant, names=["period", "name"]),
        corridors=_corridors(zone_of, assumed[PERIODS[0]]["corridor"]),
        caps=pd.Series({period: values["system", "cap"] for period, values in assumed.items()}),
    )


def _shapes(units: pd.DataFrame, zones: pd.Index) -> pd.DataFrame:
    """Return the output per MW of each area's units, or of all units where an area has none."""
    shapes = {}
    for carrier in VARYING:
        hourly = rts.availability(carrier)[:HOURS]
        own = units.loc[hourly.columns]
        for zone in zones:
            size = own["p_nom"] * ((own["zone"] == zone) | (zone not in set(own["zone"])))
            shapes[carrier, zone] = (hourly @ size).to_numpy() / size.sum()
    return pd.DataFrame(shapes).rename_axis(columns=["carrier", "zone"])


def _fleet(units: pd.DataFrame, shapes: pd.DataFrame, assumed: pd.Series) -> pd.DataFrame:
    carrier = units["carrier"].replace({"ocgt": "peaker", "oil": "peaker"})
    by_carrier = assumed.unstack().reindex("existing " + carrier).set_axis(units.index)
    fleet = pd.DataFrame(
        {
            "zone": units["zone"],
            "carrier": carrier,
            "new": False,
            "capacity": units["p_nom"] * by_carrier["surviving"].fillna(1.0),
            "fixed_cost": by_carrier["fixed_cost"].fillna(0.0),
            "hours": by_carrier["hours"].fillna(0.0),
            "marginal_cost": units["marginal_cost"],
            "emission_rate": units["emissions"],
            "unit": units["p_nom"],
            "minimum": units["p_min_pu"],
            "ramp": units["ramp_limit"],
            "start_cost": units["start_up_cost"] / units["p_nom"],
            "up_time": units["min_up_time"],
            "down_time": units["min_down_time"],
        }
    )
    return _completed(fleet, shapes)


def _candidates(zones: pd.Index, shapes: pd.DataFrame, assumed: pd.Series) -> pd.DataFrame:
    offered = assumed.unstack().filter(like="new ", axis=0).filter(list(DEFAULTS)).fillna(DEFAULTS)
    offered = offered.assign(carrier=offered.index.str.removeprefix("new "))
    each = [offered.add_prefix(f"{zone} ", axis=0).assign(zone=zone) for zone in zones]
    return _completed(pd.concat(each).assign(new=True, capacity=np.inf), shapes)


def _completed(resources: pd.DataFrame, shapes: pd.DataFrame) -> pd.DataFrame:
    factors = shapes.mean().reindex(pd.MultiIndex.from_frame(resources[["carrier", "zone"]]))
    absent = {name: value for name, value in DEFAULTS.items() if name not in resources}
    return resources.assign(**absent).assign(capacity_factor=factors.fillna(0.0).to_numpy())


def _corridors(zone_of: pd.Series, assumed: pd.Series) -> pd.DataFrame:
    """Return the AC lines between areas, added up."""
    lines = rts.branches()
    ends = np.sort([lines["bus0"].map(zone_of), lines["bus1"].map(zone_of)], axis=0)
    ties = lines.assign(zone0=ends[0], zone1=ends[1]).query("zone0 != zone1")
    capacity = ties.groupby(["zone0", "zone1"])["s_nom"].sum().astype(float)
    return capacity.rename("capacity").reset_index().assign(**assumed)
