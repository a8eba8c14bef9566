"""Put a grid, the hourly series and the tables of assumptions together."""

from pathlib import Path

import numpy as np
import pandas as pd
import pypsa
from pypsa.costs import annuity

from gridbend._util.errors import InputError, some
from gridbend.compile.extensions import request_extension
from gridbend.study.cases import rts
from gridbend.study.cases.demand import add_demand
from gridbend.study.cases.ieee import Options
from gridbend.study.cases.ieee.grids import Grid, read_grid
from gridbend.study.cases.totals import add_checked, check_no_nan

_LAST_HIGH_VOLTAGE_BUS = 5  # of the 14-bus grid, the only one without ratings
_HYDRO_PROFILE = "122_HYDRO_1"


class _Assumptions:
    def __init__(self, folder: Path, grid: int) -> None:
        self._folder, self._grid = folder, grid
        table = pd.read_csv(folder / "ieee_parameters.csv", index_col=["subject", "parameter"])
        self._values = table["value"].dropna().to_dict()

    def value(self, subject: str, parameter: str) -> float:
        if (subject, parameter) not in self._values:
            raise InputError(f"ieee_parameters.csv gives no {parameter} for '{subject}'")
        return float(self._values[subject, parameter])

    def table(self, name: str) -> pd.DataFrame:
        buses = dict.fromkeys(("bus", "bus0", "bus1"), str)
        table = pd.read_csv(self._folder / f"ieee_{name}.csv", dtype=buses)
        return table[table["grid"] == self._grid]

    def annual_cost(self, subject: str) -> float:
        """Return USD a year for one MW, or for one MW and km of line."""
        repayment = annuity(self.value("all", "discount_rate"), self.value(subject, "lifetime"))
        share = repayment + self.value(subject, "upkeep")
        return float(1000 * self.value(subject, "investment") * share)


def build_network(options: Options, folder: Path) -> pypsa.Network:
    grid, assumed = read_grid(options.grid), _Assumptions(folder, options.grid)
    n = pypsa.Network(name=f"IEEE {options.grid}-bus")
    n.meta["currency"] = "USD"
    demand = rts.area_demand()["1"]
    series = pd.concat(map(rts.availability, ("wind", "solar", "hydro")), axis="columns", sort=True)
    series = _cut(series.assign(demand=demand / demand.max()), options)
    n.set_snapshots(series.index)
    n.snapshot_weightings[["objective", "generators"]] = rts.HOURS / len(series)
    n.snapshot_weightings["stores"] = float(options.step_hours)

    n.add("Bus", grid.load.index, v_nom=assumed.value("all", "v_nom"), carrier="AC")
    if options.grid == 24:  # RTS-GMLC's first area is this grid
        sites = rts.buses().loc[[str(100 + int(bus)) for bus in n.buses.index]]
        n.buses[["x", "y"]] = sites[["x", "y"]].to_numpy()
    peak = grid.load[grid.load > 0] * assumed.value(f"ieee{options.grid}", "demand_growth")
    add_demand(n, peak, series["demand"], assumed.value("all", "unserved_cost"))
    _add_lines(n, _circuits(grid, assumed), options.flow, assumed)
    _add_plant(n, grid, series, assumed)
    n.add("Carrier", sorted({"AC", "demand", *n.generators.carrier, *n.storage_units.carrier}))
    check_no_nan(n)
    return n


def _cut(year: pd.DataFrame, options: Options) -> pd.DataFrame:
    """Keep the middle day of each of `days` equal parts of the year, averaged over each step."""
    chosen = ((np.arange(options.days) + 0.5) * 365 / options.days).astype(int)
    steps = year.resample(f"{options.step_hours}h").mean()
    return steps[(steps.index.day_of_year - 1).isin(chosen)]


def _circuits(grid: Grid, assumed: _Assumptions) -> pd.DataFrame:
    """List the corridors with parallel circuits merged, and one more circuit as a candidate."""
    circuits = grid.circuits.set_index(grid.circuits["bus0"] + "-" + grid.circuits["bus1"])
    if circuits["s_nom"].isna().any():
        high = circuits[["bus0", "bus1"]].astype(int).max(axis="columns") <= _LAST_HIGH_VOLTAGE_BUS
        ratings = [assumed.value("ieee14", f"{side}_voltage_rating") for side in ("high", "low")]
        circuits["s_nom"] = np.where(high, *ratings)
    corridors = circuits.groupby(level=0, sort=False)
    one, count = corridors.first(), corridors.size()
    existing = one.assign(x_pu=one["x_pu"] / count, s_nom=one["s_nom"] * count)

    wanted = assumed.table("candidate_lines")
    length = wanted["length_km"].set_axis(wanted["bus0"] + "-" + wanted["bus1"])
    _require(length.index, one.index, "ieee_candidate_lines.csv names unknown corridors")
    new = one.loc[length.index].assign(length=length).rename(index="{} new".format)
    return pd.concat([existing.assign(length=0.0, new=False), new.assign(new=True)])


def _add_lines(n: pypsa.Network, circuits: pd.DataFrame, flow: str, assumed: _Assumptions) -> None:
    table = circuits[["bus0", "bus1", "length"]].assign(
        carrier="AC", capital_cost=circuits["length"] * assumed.annual_cost("line")
    )
    if flow == "dc":
        component, size = "Line", "s_nom"
        table["x"] = circuits["x_pu"] * assumed.value("all", "v_nom") ** 2
        table["r"] = table["x"] / 10  # DC flow ignores it, but PyPSA warns of a zero
        request_extension(n, "candidate_lines", angle_limit=assumed.value("all", "angle_limit"))
    else:
        component, size = "Link", "p_nom"
        table["p_min_pu"] = -1.0
    new, rating = circuits["new"], circuits["s_nom"]
    add_checked(n, component, table[~new].assign(**{size: rating[~new]}))
    add_checked(n, component, table[new].assign(**_on_off(size, rating[new])))


def _add_plant(n: pypsa.Network, grid: Grid, profiles: pd.DataFrame, assumed: _Assumptions) -> None:
    fleet = rts.generators()
    cost = fleet["marginal_cost"] + assumed.value("all", "co2_price") * fleet["emissions"]
    running_cost = cost.groupby(fleet["carrier"]).mean()

    carriers = assumed.table("fleet").set_index("unit_mw")["carrier"]
    _require(grid.units["p_nom"], carriers.index, "ieee_fleet.csv lacks units of these MW")
    units = grid.units.assign(carrier=grid.units["p_nom"].map(carriers))
    existing = units.groupby(["bus", "carrier"], as_index=False, sort=False).sum()
    existing.index = existing["bus"] + " " + existing["carrier"]

    wanted = assumed.table("candidate_plant")
    wanted.index = wanted["bus"] + " " + wanted["carrier"] + " new"
    _require(wanted["bus"], n.buses.index, "ieee_candidate_plant.csv names unknown buses")
    new = wanted[["bus", "carrier"]].assign(
        capital_cost=wanted["carrier"].map(assumed.annual_cost),
        **_on_off("p_nom", wanted["capacity_mw"].astype(float)),
    )
    battery = new["carrier"] == "battery"
    for plant in (existing, new[~battery]):
        add_checked(n, "Generator", plant.assign(marginal_cost=plant["carrier"].map(running_cost)))
    storage = new[battery].assign(
        max_hours=assumed.value("battery", "duration"),
        efficiency_store=assumed.value("battery", "efficiency"),
        cyclic_state_of_charge=True,
    )
    add_checked(n, "StorageUnit", storage)

    sites = wanted.loc[wanted["carrier"].isin(["wind", "solar"]), "profile"]
    _require(sites, profiles.columns, "ieee_candidate_plant.csv names unknown profiles")
    hydro = dict.fromkeys(existing.index[existing["carrier"] == "hydro"], _HYDRO_PROFILE)
    for name, profile in (sites.to_dict() | hydro).items():
        n.generators_t.p_max_pu[name] = profiles[profile]


def _on_off(size: str, rating: pd.Series) -> dict[str, object]:
    return {f"{size}_extendable": True, f"{size}_mod": rating, f"{size}_max": rating}


def _require(given: pd.Series | pd.Index, known: pd.Index, complaint: str) -> None:
    if missing := [value for value in given.unique() if value not in known]:
        raise InputError(f"{complaint}: {some(missing)}")
