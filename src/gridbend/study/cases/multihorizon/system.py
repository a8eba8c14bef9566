"""The data of a multi-horizon case, as plain tables."""

from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from gridbend._util.errors import InputError
from gridbend.study.cases.multihorizon import UNCERTAINTY, SampledOptions
from gridbend.study.cases.multiperiod.system import read_assumptions

YEAR_HOURS, SEASONS, STAGE_YEARS = 8760, 4, 5


@dataclass(frozen=True)
class MultiHorizonSystem:
    """Plant and corridors have `build_cost_1` and `existing_1` for the first operated stage,
    likewise for the second, and `fixed_cost` and `limit`. All are per MW or in MW.

    Plant also has region, carrier, kind (thermal, renewable or storage), variable_cost,
    fuel_price, emissions (a MWh of fuel), efficiency, ramp (an hour) and hours (of storage).
    """

    name: str
    currency: str
    regions: pd.DataFrame  # x and y
    demand: pd.DataFrame  # a column per region
    availability: pd.DataFrame  # a column per renewable plant
    plant: pd.DataFrame
    wrap: int  # snapshots after which storage and ramps are back where they began
    step_hours: int
    shed_cost: float
    stages: list[pd.DataFrame]  # a row per node: co2_cap, demand, co2_price and any fuel prices
    corridors: pd.DataFrame = field(default_factory=pd.DataFrame)  # also bus0 and bus1


def sample(hourly: pd.DataFrame, options: SampledOptions) -> pd.DataFrame:
    """Take a window from each season for each scenario. A season's windows are evenly spread."""
    season, hours = YEAR_HOURS // SEASONS, options.periods * options.step_hours
    if hours > season:
        raise InputError(f"periods times step_hours is {hours}, but a season has {season} hours")
    places = (np.arange(options.scenarios) + 0.5) / options.scenarios
    starts = (places[:, None] * (season - hours) + season * np.arange(SEASONS)).ravel()
    midnights = starts.astype(int) // 24 * 24
    chosen = hourly.iloc[(midnights[:, None] + np.arange(hours)).ravel()]
    return chosen.groupby(np.arange(len(chosen)) // options.step_hours).mean()


def uncertain_stages(resources: Path, count: int, base_cap: float) -> list[pd.DataFrame]:
    """Return two stages in which the first `count` parameters each go up, stay or go down.

    A node keeps its parent's distance from the mean, so the tree with no uncertainty is the mean
    of every other.
    """
    table = read_assumptions(resources, UNCERTAINTY)
    moves = np.array(
        list(product(*([1, 0, -1] if at < count else [0] for at in range(len(table)))))
    )
    first = moves * table["step_1"].to_numpy()
    second = (first[:, None] + moves * table["step_2"].to_numpy()).reshape(-1, len(table))
    stages = [
        pd.DataFrame(shift + table[f"mean_{stage}"].to_numpy(), columns=table.index).round(9)
        for stage, shift in ((1, first), (2, second))
    ]
    return [stage.assign(co2_cap=stage["co2_cap"] * base_cap) for stage in stages]
