"""The two RTS yardsticks: RTS-GMLC with more demand, a CO2 cap and assumed candidates."""

from importlib.resources import files

import pandas as pd
import pypsa

from gridbend.study.cases import rts

_GROWTH = 1.3
_CO2_CAP = 3e6  # t a year
_EMISSIONS = {"Coal": 0.34, "NG": 0.2, "Oil": 0.27, "Nuclear": 0.0}  # t per MWh of fuel
_RENEWABLE_COST = {"wind": 130e3, "solar": 60e3}  # per MW and year
_MMBTU_PER_MWH = 3.412
_LONG_LINE = 40  # miles; longer ones can be reinforced


def zonal(weeks: int = 52) -> pypsa.Network:
    """Six zones, each area's two voltage levels, joined by transport links."""
    names = rts.buses().index
    zone = pd.Series([bus[0] + ("1" if int(bus[1:]) <= 12 else "2") for bus in names], names)
    n = _without_grid(zone, weeks)
    branches = _branches()
    branches = branches.assign(bus0=branches.bus0.map(zone), bus1=branches.bus1.map(zone))
    for (bus0, bus1), corridor in branches.query("bus0 != bus1").groupby(["bus0", "bus1"]):
        size = dict.fromkeys(("p_nom", "p_nom_min"), corridor.s_nom.sum())
        size |= {"p_nom_extendable": True, "capital_cost": corridor.capital_cost.mean()}
        n.add("Link", f"{bus0}-{bus1}", bus0=bus0, bus1=bus1, p_min_pu=-1.0, **size)
    return n


def nodal(weeks: int = 13) -> pypsa.Network:
    """All 73 buses, with DC power flow."""
    n = _without_grid(rts.buses().index.to_series(), weeks)
    branches = _branches()
    n.add(
        "Line",
        branches.index,
        **branches[["bus0", "bus1", "s_nom", "capital_cost"]],
        x=branches.x_pu / rts.BASE_MVA,
        r=branches.r_pu / rts.BASE_MVA,
        s_nom_min=branches.s_nom,
        s_nom_extendable=branches.miles > _LONG_LINE,
    )
    return n


def _branches() -> pd.DataFrame:
    branches = rts.branches()
    miles = (branches.length / rts.KM_PER_MILE).round(6)
    return branches.assign(miles=miles, capital_cost=1000 + 60 * miles)


def _without_grid(node: pd.Series, weeks: int) -> pypsa.Network:
    buses, areas = rts.buses(), rts.area_demand()
    share = buses.load / buses.groupby("area").load.transform("sum")
    demand = _GROWTH * areas[buses.area].set_axis(buses.index, axis=1) * share
    demand = demand.T.groupby(node).sum().T.loc[:, lambda table: table.any()]
    demand = demand.iloc[: weeks * 168]

    n = pypsa.Network()
    n.set_snapshots(demand.index)
    n.snapshot_weightings[["objective", "generators"]] = rts.HOURS / len(demand)
    n.add("Carrier", list(_EMISSIONS), co2_emissions=list(_EMISSIONS.values()))
    n.add("Carrier", ["wind", "solar", "hydro", "battery", "H2", "AC"])
    n.add("Bus", node.unique())
    n.add("Load", demand.columns, bus=demand.columns, p_set=demand)
    n.add("GlobalConstraint", "co2", sense="<=", constant=_CO2_CAP)
    _add_thermal(n, node)
    _add_renewables(n, node)
    _add_candidates(n, demand.max().round(3).nlargest(9).index)
    return n


def _add_thermal(n: pypsa.Network, node: pd.Series) -> None:
    """One plant for each node and type, at the heat rate of its units' first step."""
    with (files("dispatches_data.packages.rts_gmlc") / "SourceData/gen.csv").open("rb") as file:
        units = pd.read_csv(file, dtype={"Bus ID": str})
    units = units[units.Fuel.isin(list(_EMISSIONS))]
    for (bus, fuel, kind), group in units.groupby([units["Bus ID"].map(node), "Fuel", "Unit Type"]):
        heat_rate = group.HR_avg_0.mean() / 1000
        n.add(
            "Generator",
            f"{bus} {fuel} {kind}",
            bus=bus,
            carrier=fuel,
            p_nom=group["PMax MW"].sum(),
            marginal_cost=heat_rate * group["Fuel Price $/MMBTU"].mean(),
            efficiency=_MMBTU_PER_MWH / heat_rate,
        )


def _add_renewables(n: pypsa.Network, node: pd.Series) -> None:
    units = rts.generators()
    for carrier in ("wind", "solar", "hydro"):
        own = units[units.carrier == carrier]
        at = own.bus.map(node)
        size = own.p_nom.groupby(at).sum()
        output = rts.availability(carrier).loc[n.snapshots] * own.p_nom
        shape = (output.T.groupby(at).sum().T / size).round(3).where(lambda pu: pu > 0.005, 0.0)
        common = {"bus": size.index, "carrier": carrier, "p_max_pu": shape}
        n.add("Generator", size.index, f" {carrier}", p_nom=size, **common)
        if carrier in _RENEWABLE_COST:
            common |= {"capital_cost": _RENEWABLE_COST[carrier], "marginal_cost": 0.01}
            common |= {"p_nom_extendable": True, "p_nom_max": 8000.0}
            n.add("Generator", size.index, f" new {carrier}", **common)


def _add_candidates(n: pypsa.Network, sites: pd.Index) -> None:
    """Gas and batteries at the nodes with the highest peaks, and hydrogen at the first three."""
    new = {"p_nom_extendable": True}
    gas = {"capital_cost": 95e3, "marginal_cost": 26.0, "efficiency": 0.55}
    n.add("Generator", sites, " new CC", bus=sites, carrier="NG", **new, **gas)
    battery = {"capital_cost": 90e3, "marginal_cost": 0.5, "max_hours": 4.0}
    battery |= {"efficiency_store": 0.93, "efficiency_dispatch": 0.93}
    battery |= {"carrier": "battery", "cyclic_state_of_charge": True}
    n.add("StorageUnit", sites, " battery", bus=sites, **new, **battery)

    sites, hydrogen = sites[:3], sites[:3] + " H2"
    n.add("Bus", hydrogen, carrier="H2")
    cavern = {"e_nom_extendable": True, "e_cyclic": True, "capital_cost": 120.0}
    n.add("Store", sites + " cavern", bus=hydrogen.to_numpy(), **cavern)
    for name, source, sink, efficiency, cost in (
        ("electrolysis", sites, hydrogen, 0.68, 45e3),
        ("turbine", hydrogen, sites, 0.5, 35e3),
    ):
        ends = {"bus0": source.to_numpy(), "bus1": sink.to_numpy()}
        n.add("Link", sites + f" {name}", efficiency=efficiency, capital_cost=cost, **ends, **new)
