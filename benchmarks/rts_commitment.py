"""RTS-GMLC as a market of its three areas, in which each of the 73 thermal units is committed."""

import numpy as np
import pypsa

from gridbend.study.cases import rts

_SHEDDING = 3000.0  # per MWh


def market(weeks: int = 52) -> pypsa.Network:
    """Units start and stop at their least output. The battery and the shedding are assumed."""
    demand, area = rts.area_demand().iloc[: weeks * 168], rts.buses().area
    n = pypsa.Network()
    n.set_snapshots(demand.index)
    n.add("Carrier", "AC")
    n.add("Bus", areas := demand.columns)
    n.add("Load", areas, bus=areas, p_set=demand)
    n.add("Generator", areas, " shedding", bus=areas, p_nom=demand.max(), marginal_cost=_SHEDDING)
    battery = {"efficiency_store": 0.93, "efficiency_dispatch": 0.93, "max_hours": 4.0}
    n.add("StorageUnit", areas, bus=areas, p_nom=50.0, cyclic_state_of_charge=True, **battery)

    branches = rts.branches()
    ends = np.sort([branches.bus0.map(area), branches.bus1.map(area)], axis=0)
    for (bus0, bus1), size in branches.s_nom.groupby([*ends]).sum().items():
        if bus0 != bus1:
            n.add("Link", f"{bus0}-{bus1}", bus0=bus0, bus1=bus1, p_nom=size, p_min_pu=-1.0)

    plants = rts.generators()
    for carrier in ("wind", "solar", "hydro"):
        own = plants[plants.carrier == carrier]
        at, output = own.area, rts.availability(carrier).loc[n.snapshots] * own.p_nom
        size = own.p_nom.groupby(at).sum()
        shape = (output[own.index].T.groupby(at).sum().T / size).round(3)
        n.add("Generator", size.index, f" {carrier}", bus=size.index, p_nom=size, p_max_pu=shape)

    units = plants[plants.carrier.isin(rts.THERMAL_CARRIERS)]
    times = np.ceil(units[["min_up_time", "min_down_time"]]).astype(int)
    n.add(
        "Generator",
        units.index,
        bus=units.area,
        committable=True,
        **units[["p_nom", "p_min_pu", "marginal_cost", "start_up_cost"]],
        **times,
        up_time_before=times.min_up_time,
        **dict.fromkeys(("ramp_limit_up", "ramp_limit_down"), units.ramp_limit),
        **dict.fromkeys(("ramp_limit_start_up", "ramp_limit_shut_down"), units.p_min_pu),
    )
    return n
