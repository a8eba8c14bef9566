"""Changes to a network's weather, demand, cap and horizon."""

import numpy as np
import pandas as pd
import pypsa

_WEEK = 168
_LOST_LOAD = 10_000.0  # per MWh


def varied(
    n: pypsa.Network, weeks: int = 0, demand: float = 1.0, cap: float = 1.0
) -> pypsa.Network:
    """Weather moved by `weeks` against demand, and demand and the CO2 cap times a factor."""
    weather = n.generators_t.p_max_pu
    steps = round(weeks * _WEEK / n.snapshot_weightings.stores.mean())
    weather.loc[:, :] = np.roll(weather.to_numpy(), steps, axis=0)
    n.loads_t.p_set *= demand
    n.global_constraints["constant"] *= cap
    return n


def capped(n: pypsa.Network, intensity: float) -> pypsa.Network:
    """With a CO2 cap, in tonnes per MWh of demand."""
    demand = n.snapshot_weightings.generators @ n.loads_t.p_set.sum(axis=1)
    n.add("GlobalConstraint", "CO2Limit", sense="<=", constant=intensity * demand)
    return n


def shortened(n: pypsa.Network, hours: int) -> pypsa.Network:
    """The first hours, weighted to stand for them all."""
    stretch = len(n.snapshots) / hours
    n.set_snapshots(n.snapshots[:hours])
    n.snapshot_weightings[["objective", "generators"]] *= stretch
    return n


def two_stage(n: pypsa.Network, scenarios: int) -> pypsa.Network:
    """Each scenario is one week of the year. Demand can be shed, so that every plan is feasible."""
    weather, demand = n.generators_t.p_max_pu.copy(), n.loads_t.p_set.copy()
    shortened(n, _WEEK)
    buses = n.loads.bus.to_numpy()
    n.add(
        "Generator", buses + " lost", bus=buses, p_nom=demand.max().max(), marginal_cost=_LOST_LOAD
    )
    weeks = np.linspace(0, len(demand) // _WEEK - 1, scenarios).round().astype(int)
    starts = {f"week {week + 1}": week * _WEEK for week in weeks}
    n.set_scenarios(dict.fromkeys(starts, 1 / scenarios))

    def by_scenario(year: pd.DataFrame) -> pd.DataFrame:
        cut = {name: year[at : at + _WEEK].set_axis(n.snapshots) for name, at in starts.items()}
        return pd.concat(cut, axis=1, names=["scenario", "name"])

    n.generators_t.p_max_pu, n.loads_t.p_set = by_scenario(weather), by_scenario(demand)
    return n
