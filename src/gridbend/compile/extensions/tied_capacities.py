"""Capacities that bound one another, such as those of one plant in successive periods."""

import pandas as pd
import pypsa
from linopy import Variable

from gridbend._util.errors import InputError, some

SIGNS = {"at_least": ">=", "at_most": "<=", "same_as": "="}


def apply(n: pypsa.Network) -> None:
    """Tie each `p_nom` to that of the asset named in the column at_least, at_most or same_as.

    Both must be extendable and of one component. An empty name ties nothing.
    """
    for component in ("Generator", "StorageUnit", "Link"):
        assets = n.components[component].static
        for column in assets.columns.intersection(list(SIGNS)):
            others = assets.loc[assets[column].fillna("") != "", column]
            if others.empty:
                continue
            own = capacities(n, component, others.index)
            other = capacities(n, component, pd.Index(others)).assign_coords(name=others.index)
            n.model.add_constraints(own - other, SIGNS[column], 0, name=f"{component}-{column}")


def capacities(n: pypsa.Network, component: str, names: pd.Index) -> Variable:
    """Select the capacity variables of these assets."""
    assets = n.components[component]
    fixed = names.difference(assets.extendables.intersection(assets.active_assets))
    if len(fixed):
        raise InputError(f"no extendable {component} is named {some(fixed)}")
    return n.model[f"{component}-p_nom"].sel(name=names.to_numpy())
