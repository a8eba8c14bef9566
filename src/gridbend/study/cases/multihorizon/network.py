"""A multi-horizon system as a PyPSA network that carries its scenario tree."""

from typing import Any

import numpy as np
import pandas as pd
import pypsa

from gridbend._util.errors import InputError, unknown
from gridbend.compile.extensions import request_extension
from gridbend.inputs.tree.scenario_tree import attach_tree
from gridbend.study.cases.multihorizon.system import STAGE_YEARS, YEAR_HOURS, MultiHorizonSystem
from gridbend.study.cases.totals import add_checked, check_no_nan

_NODE_VALUES = ["co2_cap", "demand", "co2_price"]


def build_network(system: MultiHorizonSystem, built: list[str] | None = None) -> pypsa.Network:
    """Build the network and its tree, which can build the carriers in `built`, or else all.

    Short-term scenarios lie end to end, so the CO2 cap holds on their mean (equation 8j).
    """
    n = pypsa.Network(name=system.name)
    n.meta["currency"] = system.currency
    n.set_snapshots(system.demand.index.rename("snapshot"))
    n.snapshot_weightings[["objective", "generators"]] = YEAR_HOURS / len(n.snapshots)
    n.snapshot_weightings["stores"] = float(system.step_hours)

    emissions = system.plant.groupby("carrier")["emissions"].first()
    n.add("Carrier", emissions.index, co2_emissions=emissions)
    n.add("Carrier", ["AC", "transmission", "unserved"])
    regions = system.regions.index
    add_checked(n, "Bus", system.regions.assign(carrier="AC"))
    n.add("Load", regions, bus=regions, p_set=system.demand)
    most = system.demand.max() * max(stage["demand"].max() for stage in system.stages)
    shedding = {"carrier": "unserved", "marginal_cost": system.shed_cost, "p_nom": most.to_numpy()}
    n.add("Generator", regions + " unserved", bus=regions, **shedding)
    # Spilling is free: output that a ramp limit holds up need not find a use.
    spilling: dict[str, Any] = {"carrier": "unserved", "p_nom": np.inf, "sign": -1.0}
    n.add("Generator", regions + " spill", bus=regions, **spilling)

    assets = _add_assets(n, system)
    check_no_nan(n)
    if built is not None:
        offered = {carrier for table in assets.values() for carrier in _carriers(table)}
        for name in sorted(set(built) - offered):
            raise InputError(unknown("carrier", name, offered))
        for plant in (n.generators, n.storage_units, n.links):
            plant["p_nom_extendable"] &= plant["carrier"].isin(built)
    attach_tree(n, _tree(system, assets, built))
    return n


def _add_assets(n: pypsa.Network, system: MultiHorizonSystem) -> dict[str, pd.DataFrame]:
    """Add the assets, and return each component's rows of the system."""
    plant, corridors = system.plant, system.corridors
    generators, stores = plant[plant["kind"] != "storage"], plant[plant["kind"] == "storage"]
    fuel = generators["fuel_price"] / generators["efficiency"]
    running = _sized(generators).assign(
        bus=generators["region"],
        efficiency=generators["efficiency"],
        marginal_cost=generators["variable_cost"] + fuel,
    )
    add_checked(n, "Generator", running)
    n.generators_t["p_max_pu"] = system.availability.rename_axis(index="snapshot", columns="name")
    ramps = generators["ramp"] * system.step_hours
    request_extension(n, "wrapped_ramps", length=system.wrap, limits=ramps[ramps < 1].to_dict())

    if len(stores):
        storing = _sized(stores).assign(
            bus=stores["region"],
            max_hours=stores["hours"],
            efficiency_store=stores["efficiency"],
            cyclic_state_of_charge=True,
        )
        add_checked(n, "StorageUnit", storing)
        carriers = list(stores["carrier"].unique())
        request_extension(n, "wrapped_storage", length=system.wrap, carriers=carriers)
    if len(corridors):
        links = _sized(corridors.assign(carrier="transmission")).join(corridors[["bus0", "bus1"]])
        add_checked(n, "Link", links.assign(p_min_pu=-1.0))
    tables = {"Generator": generators, "StorageUnit": stores, "Link": corridors}
    return {component: table for component, table in tables.items() if len(table)}


def _sized(assets: pd.DataFrame) -> pd.DataFrame:
    names = {"existing_1": "p_nom", "limit": "p_nom_max", "fixed_cost": "fom_cost"}
    return assets[["carrier", *names]].rename(columns=names).assign(p_nom_extendable=True)


def _carriers(assets: pd.DataFrame) -> pd.Series:
    return assets.reindex(columns=["carrier"])["carrier"].astype(object).fillna("transmission")


def _tree(
    system: MultiHorizonSystem, assets: dict[str, pd.DataFrame], built: list[str] | None
) -> dict[str, Any]:
    every = pd.concat(table.assign(component=component) for component, table in assets.items())
    if built is not None:
        every = every[_carriers(every).isin(built)]
    options = {
        name: {
            "component": asset["component"],
            "assets": [name],
            "variable_cost": asset["build_cost_1"],
            "paid": "once",
            "lead_time": 1,
        }
        for name, asset in every.to_dict("index").items()
    }
    stages: list[dict[str, Any]] = [{"years": STAGE_YEARS, "operated": False}]
    nodes: dict[str, dict[str, Any]] = {"root": {}}
    parents = ["root"]
    for number, table in enumerate(system.stages, 1):
        capacity = {name: own[f"existing_{number}"].to_dict() for name, own in assets.items()}
        changes: dict[str, Any] = {"capacity": capacity}
        if number < len(system.stages):
            later = every[f"build_cost_{number + 1}"] / every["build_cost_1"]
            changes["build_cost"] = later.to_dict()
        stages.append({"years": STAGE_YEARS, "set": changes})

        names = []
        for at, values in enumerate(table.to_dict("records")):
            parent, branch = divmod(at, len(table) // len(parents))
            names.append(f"{parents[parent]}.{branch + 1}".removeprefix("root."))
            own = {name: values.pop(name) for name in _NODE_VALUES}
            fuels = {"fuel_cost": values} if values else {}
            nodes[names[-1]] = {"parent": parents[parent], "set": own | fuels}
        parents = names
    return {"format_version": 1, "stages": stages, "nodes": nodes, "options": options}
