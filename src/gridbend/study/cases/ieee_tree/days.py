"""A year's demand, as a share of its peak, and wind, and the five days that stand for it."""

from pathlib import Path

import numpy as np
import pandas as pd

from gridbend.study.cases import rts
from gridbend.study.cases.ieee_tree import GB_FILES
from gridbend.study.cases.representative import representative_days


def british_year(resources: Path) -> pd.DataFrame:
    demand, wind = (pd.read_csv(resources / file, index_col=0) for file in GB_FILES)
    total = demand.sum(axis="columns").abs()
    year = {"demand": total / total.max(), "wind": wind.loc[:, wind.any()].mean(axis="columns")}
    hours = pd.date_range("2012-01-01", periods=len(total), freq="h", name="snapshot")
    return pd.DataFrame(year).set_axis(hours)


def rts_year(assumed: pd.Series) -> pd.DataFrame:
    """Return RTS-GMLC's year, with demand's dips made shallower to give Britain's load factor."""
    demand = rts.area_demand()["1"]
    dip = 1 - demand / demand.max()
    share = 1 - dip * (1 - assumed["all", "load_factor"]) / dip.mean()
    return pd.DataFrame({"demand": share, "wind": rts.availability("wind").mean(axis="columns")})


def five_days(year: pd.DataFrame, assumed: pd.Series) -> pd.DataFrame:
    """Pick the day of peak demand, and of each season the day that is nearest to its mean."""
    profiles, peak = (
        year.to_numpy().reshape(len(year) // 24, -1),
        int(year["demand"].argmax()) // 24,
    )
    season = pd.DatetimeIndex(year.index[::24]).month.to_numpy() % 12 // 3
    weights = {peak: assumed["all", "peak_days"]}
    for number in range(4):
        days = np.flatnonzero((season == number) & (np.arange(len(season)) != peak))
        weights[days[representative_days(profiles[days], 1)[0][0]]] = assumed["all", "season_days"]
    return pd.concat(
        year.iloc[24 * day : 24 * day + 24].assign(weight=weights[day]) for day in sorted(weights)
    )
