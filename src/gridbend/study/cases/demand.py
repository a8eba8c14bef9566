"""Demand that has one shape at every bus, and may go unserved at a price."""

import pandas as pd
import pypsa


def add_demand(n: pypsa.Network, peak: pd.Series, shape: pd.Series, unserved_cost: float) -> None:
    """Add loads and their shedding. `peak` is MW by bus, and `shape` a share of it by snapshot."""
    share = pd.DataFrame(dict.fromkeys(peak.index, shape))
    n.add("Load", peak.index, bus=peak.index, carrier="demand", p_set=share * peak)
    n.add(
        "Generator",
        peak.index,
        suffix=" unserved",
        bus=peak.index,
        carrier="unserved",
        p_nom=peak,
        p_max_pu=share,
        marginal_cost=unserved_cost,
    )
