"""Corridors that grow by integer numbers of lines, from classes of different size and cost."""

import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from gridbend._util.errors import InputError
from gridbend.compile.extensions.tied_capacities import capacities


def apply(n: pypsa.Network, ratings: dict[str, float], premiums: dict[str, float]) -> None:
    """Make the growth of each link with a positive `growth_cost` an integer sum of lines.

    A link grows from the link that its column `at_least` names, or else from its own `p_nom`.
    Its capital cost already charges `growth_cost` for each MW added, so a class (rated in MW)
    pays only its premium, as a share of that cost.
    """
    if not {"growth_cost", "at_least"} <= set(n.links.columns):
        raise InputError("line classes need the link columns growth_cost and at_least")
    if ratings.keys() != premiums.keys():
        raise InputError("each line class needs both a rating and a premium")
    links = n.links.query("growth_cost > 0")
    if links.empty:
        return
    m = n.model
    classes = pd.DataFrame({"rating": ratings, "premium": premiums}).rename_axis("line_class")
    rating = xr.DataArray(classes["rating"])
    room = xr.DataArray(links["p_nom_max"] - links["p_nom"])
    most = np.floor((room / rating).round(6))
    lines = m.add_variables(
        0, most, coords=[links.index, classes.index], integer=True, name="new_lines"
    )

    remainder = capacities(n, "Link", links.index) - (lines * rating).sum("line_class")
    first = links.index[links["at_least"] == ""]
    existing = xr.DataArray(links.loc[first, "p_nom"])
    m.add_constraints(remainder.sel(name=first), "=", existing, name="first_lines")
    later = links.index.difference(first)
    if len(later):
        before = capacities(n, "Link", pd.Index(links.loc[later, "at_least"]))
        growth = remainder.sel(name=later) - before.assign_coords(name=later)
        m.add_constraints(growth, "=", 0, name="later_lines")

    premium = xr.DataArray(links["growth_cost"]) * rating * xr.DataArray(classes["premium"])
    m.objective += (lines * premium).sum()
