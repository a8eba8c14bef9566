"""Hourly shapes of wind, sun and water in each zone.

The source's own wind and solar series are not to be had, so metered output stands in for them.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from gridbend.study.cases.conus import files
from gridbend.study.cases.multiperiod.system import HOURS

YEAR = 2023
HOURS_BEHIND_UTC = 5  # the clock of the demand series; the shapes come in UTC
DATED_AT_START = ["MIDA"]  # by solar noon; the other regions date an hour at its end
FULL_OUTPUT = 0.995  # the quantile taken for the fleet's size; higher values may be spikes
NOISE = 0.02  # per unit; the meters show this much sunshine at night


def read_shapes(downloads: Path, zones: pd.DataFrame) -> pd.DataFrame:
    """Read the hourly shapes, with a column for each carrier and zone."""
    metered = {region: _read(downloads, region) for region in files.GENERATION}
    wind, solar = (
        pd.DataFrame({zone: _per_unit(metered[region][fuel]) for zone, region in regions.items()})
        for fuel, regions in (("Wind", zones["wind_region"]), ("Solar", zones["solar_region"]))
    )
    solar = solar.mask(solar < NOISE, 0.0)
    water = _water(downloads, zones.index)
    shapes = {
        "wind": wind,
        "offshore wind": wind,
        "solar": solar,
        "rooftop solar": solar,
        "hydro": water,
        "run of river": water,
    }
    return pd.concat(shapes, axis=1, names=["carrier", "zone"])


def _read(downloads: Path, region: str) -> pd.DataFrame:
    """Return metered MW, by the start of each hour."""
    path = downloads / files.GENERATION[region]
    table = pd.read_csv(path, usecols=["Date", "Wind", "Solar"], index_col="Date")
    dates = pd.to_datetime(table.index, format="%Y%m%dT%H")
    return table.set_axis(dates if region in DATED_AT_START else dates - pd.Timedelta(hours=1))


def _per_unit(output: pd.Series) -> np.ndarray:
    """Return output per MW of a fleet that grows steadily, at the rate since the year before."""
    before, during = (output[str(year)].quantile(FULL_OUTPUT) for year in (YEAR - 1, YEAR))
    start = pd.Timestamp(YEAR, 1, 1, HOURS_BEHIND_UTC)
    hourly = output.reindex(pd.date_range(start, periods=HOURS, freq="h")).to_numpy()
    steady = hourly / (during / before) ** np.linspace(0, 1, HOURS)
    return np.clip(steady / np.quantile(steady, FULL_OUTPUT), 0, 1)


def _water(downloads: Path, zones: pd.Index) -> pd.DataFrame:
    """Return the mean inflow of each zone's regions, for the zones that have any."""
    inflow = pd.read_csv(downloads / files.HYDRO).iloc[HOURS_BEHIND_UTC:][:HOURS]
    definition = yaml.safe_load((downloads / files.HYDRO_REGIONS).read_text(encoding="utf-8"))
    regions = {zone: definition["region_aggregations"].get(zone, [zone]) for zone in zones}
    known = {zone: inflow.columns.intersection(names) for zone, names in regions.items()}
    means = {zone: inflow[names].mean(axis=1) for zone, names in known.items() if len(names)}
    return pd.DataFrame(means).reset_index(drop=True)
