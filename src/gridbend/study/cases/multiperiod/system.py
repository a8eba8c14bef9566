"""A multi-period system as plain tables, and the ways to make it smaller."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from gridbend._util.errors import InputError, some, unknown

HOURS = 52 * 168

# What a case need not state for a resource. Money is in USD and power in MW.
DEFAULTS = {
    "annuity": 0.0,  # per MW and year, for what is built in the period
    "fixed_cost": 0.0,  # per MW and year
    "marginal_cost": 0.0,
    "emission_rate": 0.0,  # t/MWh
    "capacity_factor": 0.0,  # the yearly mean of availability or inflow, if it varies
    "unit": 0.0,  # the size of a unit, if units are whole
    "minimum": 0.0,  # least output per MW online
    "ramp": 1.0,  # per MW online and hour
    "start_cost": 0.0,  # per MW
    "up_time": 0.0,  # h
    "down_time": 0.0,  # h
    "hours": 0.0,  # MWh of storage per MW
    "efficiency": 1.0,  # of storage, each way
}


@dataclass(frozen=True)
class MultiPeriodSystem:
    """What a case knows. Hourly tables have `HOURS` rows."""

    zones: pd.DataFrame  # x, y
    demand: pd.DataFrame  # hourly MW by (period, zone)
    shapes: pd.DataFrame  # hourly availability or inflow by (carrier, zone), at any scale
    # By (period, name): zone, carrier, new, capacity (what stands, or the most that can be
    # built) and the columns of DEFAULTS.
    resources: pd.DataFrame
    corridors: pd.DataFrame  # zone0, zone1, capacity, limit (of growth), loss, annuity
    caps: pd.Series  # tonnes a year, by period

    def within(self, zones: list[str]) -> "MultiPeriodSystem":
        """Keep some zones, with the share of the caps that matches their demand."""
        for zone in set(zones) - set(self.zones.index):
            raise InputError(unknown("zone", zone, self.zones.index))
        demand = self.demand.loc[:, self.demand.columns.isin(zones, level="zone")]
        return MultiPeriodSystem(
            zones=self.zones[self.zones.index.isin(zones)],
            demand=demand,
            shapes=self.shapes.loc[:, self.shapes.columns.isin(zones, level="zone")],
            resources=self.resources[self.resources["zone"].isin(zones)],
            corridors=self.corridors[self.corridors[["zone0", "zone1"]].isin(zones).all(axis=1)],
            caps=self.caps * (yearly(demand) / yearly(self.demand)),
        )

    def without_new(self, carriers: list[str]) -> "MultiPeriodSystem":
        """Leave out the candidates of these carriers."""
        offered = self.resources.loc[self.resources["new"], "carrier"]
        for carrier in set(carriers) - set(offered):
            raise InputError(unknown("candidate carrier", carrier, set(offered)))
        return replace(self, resources=self.resources.drop(offered.index[offered.isin(carriers)]))

    def clustered(self, most: int) -> "MultiPeriodSystem":
        """Merge the resources of each zone and carrier into at most so many of like cost.

        Capacities add up. All else is a mean weighted by capacity.
        """
        table = self.resources[self.resources["capacity"] > 0].reset_index()
        table["name"] = table["name"].map(_cluster_names(table.groupby("name").first(), most))
        keys = [table["period"], table["name"]]
        weight = table["capacity"].replace(np.inf, 1.0)
        weighted = table[list(DEFAULTS)].mul(weight, axis=0).groupby(keys).sum()
        means = weighted.div(weight.groupby(keys).sum(), axis=0)
        rules = {"zone": "first", "carrier": "first", "new": "first", "capacity": "sum"}
        return replace(self, resources=table.groupby(keys).agg(rules).join(means))

    def check(self) -> None:
        """Refuse a gap in any table, before a sum or a mean hides it."""
        for name, table in vars(self).items():
            missing = pd.DataFrame(table).isna().any()
            if missing.any():
                raise InputError(
                    f"the source's {name} lack values of {some(missing.index[missing])}"
                )


def yearly(demand: pd.DataFrame) -> pd.Series:
    """Return MWh in each period."""
    return demand.sum().groupby(level="period").sum()


def read_assumptions(resources: Path, name: str) -> pd.DataFrame:
    """Return a table of assumptions, by its first column."""
    path = resources / "assumptions" / name
    if not path.is_file():
        raise InputError(f"the table of assumptions {path} is missing")
    return pd.read_csv(path, index_col=0)


def _cluster_names(resources: pd.DataFrame, most: int) -> pd.Series:
    """Rank by the cost of a MWh at full use, then cut the ranking into equal parts."""
    hours = HOURS * resources["capacity_factor"].replace(0, 1.0)
    cost = (resources["annuity"] + resources["fixed_cost"]) / hours + resources["marginal_cost"]
    age = resources["new"].map({True: " new ", False: " existing "})
    group = resources["zone"] + age + resources["carrier"]
    size = cost.groupby(group).transform("size")
    part = (cost.groupby(group).rank(method="first") - 1) * size.clip(upper=most) // size
    return group + " " + (part + 1).astype(int).astype(str)
