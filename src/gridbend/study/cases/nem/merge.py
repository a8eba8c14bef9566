"""Merge plants and sites of one technology by zone or by region."""

import pandas as pd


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
