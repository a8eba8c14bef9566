"""Making the case smaller: fewer weeks, longer steps and merged sites."""

import numpy as np
import pandas as pd

WEEK = 168


def typical_hours(signals: pd.DataFrame, weeks: int | None) -> np.ndarray:
    """Split the year into `weeks` stretches, and take from each the week nearest to its mean."""
    if weeks is None:
        return np.arange(len(signals))
    whole_weeks = np.arange(len(signals) // WEEK * WEEK).reshape(-1, WEEK)
    means = (signals / signals.mean()).to_numpy()[whole_weeks].mean(axis=1)
    chosen = []
    for stretch in np.array_split(np.arange(len(means)), weeks):
        distance = np.linalg.norm(means[stretch] - means[stretch].mean(axis=0), axis=1)
        chosen.append(stretch[distance.argmin()])
    return whole_weeks[chosen].ravel()


def cut(year: pd.DataFrame, hours: np.ndarray, step: int) -> pd.DataFrame:
    """Keep these hours of a year's series, averaged over each step."""
    steps = year.to_numpy()[hours.reshape(-1, step)].mean(axis=1)
    return pd.DataFrame(steps, year.index[hours[::step]], year.columns)


def with_mean(series: pd.DataFrame, means: pd.Series, ceiling: float = np.inf) -> pd.DataFrame:
    """Scale each column to its mean, without passing the ceiling."""
    values, wanted = series.to_numpy(), means[series.columns].to_numpy()
    # Each round restores most of what the ceiling took from the one before.
    for _ in range(1 if np.isinf(ceiling) else 20):
        values = np.minimum(values * wanted / values.mean(axis=0), ceiling)
    return pd.DataFrame(values, series.index, series.columns)


def merge(
    assets: pd.DataFrame, profiles: pd.DataFrame, sites: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Add up capacities, and average all other figures and the profiles by capacity."""
    if sites == "plant":
        return assets, profiles
    place = assets["bus"] if sites == "region" else assets["zone"]
    # An asset with no zone keeps its name, and so stays alone.
    group = (place + " " + assets["technology"]).fillna(assets.index.to_series())
    size = assets["p_nom_max"].where(assets["p_nom_extendable"], assets["p_nom"])
    share = size / size.groupby(group).transform("sum")

    figures = assets.select_dtypes("number")
    added = ["p_nom", "p_nom_max"]
    averaged = figures.columns.difference([*added, "p_nom_mod"])
    weighted = figures[added].join(figures[averaged].mul(share, axis="index"))
    alike = assets.drop(columns=weighted.columns).groupby(group).first()
    merged = alike.join(weighted.groupby(group).sum(skipna=False))
    blended = (profiles * share[profiles.columns]).T.groupby(group).sum(skipna=False).T
    return merged, blended
