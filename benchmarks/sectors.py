"""Heat, gas, oil, hydrogen, transport and CO2, laid out as in PyPSA-Eur's sector-coupled runs.

Every number here is assumed. Demands are multiples of a node's mean power demand, and capital
costs are per MW of a link's input, or per MWh of a store, and year.
"""

from typing import Any

import numpy as np
import pandas as pd
import pypsa

AIR, GROUND, GAS, OIL = "co2 atmosphere", "co2 stored", "gas", "oil"
_GAS_CO2, _OIL_CO2 = 0.198, 0.257  # t per MWh
_CO2_CAP, _SEQUESTRATION = 0.06, 0.07  # t per MWh of power demand
_DEMAND = {"central heat": 0.4, "rural heat": 0.7, "EV": 0.3, "H2": 0.12, "oil": 0.2}
_FOSSIL = ("coal", "lignite", "oil", "CCGT", "OCGT")


def couple_sectors(n: pypsa.Network) -> pypsa.Network:
    """Add the sectors to an hourly network. Gas turbines take the place of its fossil plants."""
    demand = n.loads_t.p_set.mean().groupby(n.loads.bus).sum()
    n.remove("Generator", n.generators.index[n.generators.carrier.isin(_FOSSIL)])
    n.carriers["co2_emissions"] = 0.0
    _add_fuels(n, demand)
    _add_hydrogen(n, demand)
    for system in ("central", "rural"):
        _add_heat(n, demand, system)
    _add_vehicles(n, demand)

    nodes, heat = demand.index, demand.index + " central heat"
    _link(n, nodes + " OCGT", 19e3, GAS, (nodes, 0.41), (AIR, _GAS_CO2), marginal_cost=1.8)
    _link(n, nodes + " CHP", 28e3, GAS, (nodes, 0.41), (AIR, _GAS_CO2), (heat, 0.41))
    _link(n, nodes + " DAC", 9e5, AIR, (GROUND, 1.0), (nodes, -0.47), (heat, -1.0))
    n.add("Carrier", pd.Index(n.buses.carrier.unique()).difference(n.carriers.index))
    return n


def _link(
    n: pypsa.Network, names: pd.Index, cost: Any, source: Any, *outputs: tuple, **more: Any
) -> None:
    """Links of any size from `source`, with a (bus, efficiency) for each output."""
    more["bus0"] = source
    for port, (bus, efficiency) in enumerate(outputs, 1):
        more |= {f"bus{port}": bus, f"efficiency{port}".removesuffix("1"): efficiency}
    more = {key: list(v) if isinstance(v, pd.Index) else v for key, v in more.items()}
    n.add("Link", names, **{"p_nom_extendable": True, "capital_cost": cost} | more)


def _outer(n: pypsa.Network, shape: np.ndarray, sizes: pd.Series, names: pd.Index) -> pd.DataFrame:
    return pd.DataFrame(np.outer(shape, sizes), n.snapshots, names)


def _add_fuels(n: pypsa.Network, demand: pd.Series) -> None:
    yearly = demand.sum() * n.snapshot_weightings.generators.sum()
    n.add("Carrier", "co2", co2_emissions=-1.0)
    n.add("Bus", [AIR, GROUND, GAS, OIL], carrier=["co2", GROUND, GAS, OIL])
    n.add("GlobalConstraint", "CO2Limit", sense="<=", constant=_CO2_CAP * yearly)
    any_size = {"e_nom_extendable": True}
    n.add("Store", AIR, bus=AIR, carrier="co2", e_min_pu=-1.0, **any_size)
    room = {"e_nom_max": _SEQUESTRATION * yearly, "capital_cost": 10.0}
    n.add("Store", GROUND, bus=GROUND, **room, **any_size)
    for fuel, price, tank in ((GAS, 24.6, 3.0), (OIL, 52.9, 0.0)):
        n.add("Generator", fuel, bus=fuel, p_nom_extendable=True, marginal_cost=price)
        n.add("Store", fuel, bus=fuel, e_cyclic=True, capital_cost=tank, **any_size)
    aviation = _DEMAND["oil"] * demand.sum()
    n.add("Load", "aviation", bus=OIL, p_set=aviation)
    n.add("Load", "aviation emissions", bus=AIR, p_set=-_OIL_CO2 * aviation)


def _add_hydrogen(n: pypsa.Network, demand: pd.Series) -> None:
    nodes, hydrogen = demand.index, demand.index + " H2"
    n.add("Load", hydrogen, bus=hydrogen, p_set=_DEMAND["H2"] * demand.to_numpy())
    _link(n, nodes + " SMR", 6e4, GAS, (hydrogen, 0.76), (AIR, _GAS_CO2))
    for name, cost, fuel, carbon, least in (
        ("Sabatier", 6e4, GAS, _GAS_CO2, 0.3),
        ("Fischer-Tropsch", 7.5e4, OIL, _OIL_CO2, 0.7),
    ):
        outputs = (fuel, 0.8), (GROUND, -0.8 * carbon)
        _link(n, nodes + f" {name}", cost, hydrogen, *outputs, p_min_pu=least)
    routes = n.lines.drop_duplicates(["bus0", "bus1"])
    start, end = (pd.Index(routes[bus] + " H2") for bus in ("bus0", "bus1"))
    cost = 28 * routes.length.to_numpy()
    _link(n, routes.index + " H2 pipeline", cost, start, (end, 1.0), p_min_pu=-1.0)


def _add_heat(n: pypsa.Network, demand: pd.Series, system: str) -> None:
    nodes, central = demand.index, system == "central"
    heat, tank = nodes + f" {system} heat", nodes + f" {system} tank"
    day, hour = n.snapshots.day_of_year.to_numpy(), n.snapshots.hour.to_numpy()
    temperature = (
        13 - 9 * np.cos(2 * np.pi * (day - 20) / 365) - 4 * np.cos(np.pi * (hour - 3) / 12)
    )
    need = 1.5 + np.maximum(15 - temperature, 0)  # hot water and space heating
    lift = 55 - temperature
    performance = _outer(n, 6.81 - 0.121 * lift + 0.00063 * lift**2, demand**0, heat + " pump")

    n.add("Bus", heat.append(tank), carrier="heat")
    load = _outer(n, need / need.mean(), _DEMAND[f"{system} heat"] * demand, heat)
    n.add("Load", heat, bus=heat, p_set=load)
    _link(n, heat + " pump", 2.6e5, nodes, (heat, performance))
    _link(n, heat + " resistor", 9e3, nodes, (heat, 0.95))
    _link(n, heat + " boiler", 8e3 if central else 45e3, GAS, (heat, 0.98), (AIR, _GAS_CO2))
    _link(n, tank + " charger", 0.0, heat, (tank, 0.84))
    _link(n, tank + " discharger", 0.0, tank, (heat, 0.84))
    cost, days = (50.0, 180) if central else (1900.0, 3)
    size = {"e_nom_extendable": True, "capital_cost": cost}
    n.add("Store", tank, bus=tank, e_cyclic=True, standing_loss=1 - np.exp(-1 / 24 / days), **size)


def _add_vehicles(n: pypsa.Network, demand: pd.Series) -> None:
    cars, hour = demand.index + " EV", n.snapshots.hour.to_numpy()
    driving = 0.1 + np.exp(-((hour - 8) ** 2) / 6) + np.exp(-((hour - 17) ** 2) / 10)
    mean = _DEMAND["EV"] * demand
    n.add("Bus", cars, carrier="EV")
    n.add("Load", cars, bus=cars, p_set=_outer(n, driving / driving.mean(), mean, cars))
    fleet = {"p_nom_extendable": False, "p_nom": 30 * mean.to_numpy(), "p_max_pu": 0.8}
    _link(n, cars + " charger", 0.0, demand.index, (cars, 0.9), **fleet)
    morning = _outer(n, 0.75 * (hour == 7), demand**0, cars)
    n.add("Store", cars, bus=cars, e_nom=70 * mean.to_numpy(), e_cyclic=True, e_min_pu=morning)
