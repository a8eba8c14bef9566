"""The benchmark's networks: given files, and variants that are made from them."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa

from gridbend.inputs.network import read_network, write_network

_WEEK = 168
_LOST_LOAD = 10_000.0  # per MWh


def varied(
    n: pypsa.Network, weeks: int = 0, demand: float = 1.0, cap: float = 1.0
) -> pypsa.Network:
    """Weather moved by `weeks` against demand, and demand and the CO2 cap times a factor."""
    weather = n.generators_t.p_max_pu
    weather.loc[:, :] = np.roll(weather.to_numpy(), weeks * _WEEK, axis=0)
    n.loads_t.p_set *= demand
    n.global_constraints["constant"] *= cap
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


MADE: dict[str, tuple[str, Callable[[pypsa.Network], pypsa.Network]]] = {
    "zonal-tight": ("rts-zonal-52w", partial(varied, weeks=9, cap=1 / 3)),
    "zonal-grown": ("rts-zonal-52w", partial(varied, weeks=-5, demand=1.2, cap=3)),
    "nodal-varied": ("rts-nodal-13w", partial(varied, weeks=4, demand=1.1, cap=0.5)),
    "zonal-874h": ("rts-zonal-52w", partial(shortened, hours=874)),
    **{
        f"two-stage-{count}": ("rts-zonal-52w", partial(two_stage, scenarios=count))
        for count in (5, 20, 50)
    },
}

if __name__ == "__main__":
    networks, target = map(Path, sys.argv[1:])
    source, change = MADE[target.stem]
    write_network(change(read_network(networks / f"{source}.nc")), target)
