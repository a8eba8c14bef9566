"""The network for one year, with its tree attached."""

from pathlib import Path
from typing import Any

import pandas as pd
import pypsa

from gridbend.compile.extensions import request_extension
from gridbend.inputs.tree.scenario_tree import attach_tree
from gridbend.study.cases.ieee.grids import read_grid
from gridbend.study.cases.ieee_tree import ASSUMPTIONS, Options
from gridbend.study.cases.ieee_tree.days import british_year, five_days, rts_year
from gridbend.study.cases.totals import check_no_nan

_FUELS = {"nuclear": (400,), "coal": (76, 155, 350), "oil": (12, 20, 100, 197)}  # by unit size
_WIND_BUS, _DOUBLED = "24", ("7", "8")
_VOLTAGE = 230.0


def build_network(options: Options, resources: Path) -> pypsa.Network:
    table = resources / "assumptions" / ASSUMPTIONS[0]
    assumed = pd.read_csv(table, index_col=["subject", "parameter"])["value"]
    grid, stages = read_grid(24), options.stages
    n = pypsa.Network(name=f"IEEE 24-bus, {2**stages - 1} nodes")
    n.meta["currency"] = "GBP"
    year = british_year(resources) if options.series == "gb" else rts_year(assumed)
    days = five_days(year, assumed)
    n.set_snapshots(days.index)
    n.snapshot_weightings["objective"] = n.snapshot_weightings["generators"] = days["weight"]
    n.add("Carrier", ["AC", "demand", "unserved", "wind", "store", *_FUELS])
    n.add("Bus", grid.load.index, v_nom=_VOLTAGE, carrier="AC")

    peak = grid.load[grid.load > 0]
    share = pd.DataFrame(dict.fromkeys(peak.index, days["demand"]))
    n.add("Load", peak.index, bus=peak.index, carrier="demand", p_set=share * peak)
    unserved = {"carrier": "unserved", "marginal_cost": assumed["all", "unserved_cost"]}
    n.add("Generator", peak.index, " unserved", bus=peak.index, p_nom=peak, **unserved)
    for fuel, sizes in _FUELS.items():
        plant = (
            grid.units[grid.units["p_nom"].isin(sizes)].groupby("bus", sort=False)["p_nom"].sum()
        )
        running = {"carrier": fuel, "marginal_cost": assumed[fuel, "marginal_cost"]}
        n.add("Generator", plant.index, f" {fuel}", bus=plant.index, p_nom=plant, **running)
    n.add("Generator", "wind", bus=_WIND_BUS, carrier="wind", p_max_pu=days["wind"])
    hours = assumed["store", "energy"] / assumed["store", "power"]
    storing = {"carrier": "store", "max_hours": hours, "cyclic_state_of_charge": True}
    n.add("StorageUnit", "store", bus=_WIND_BUS, **storing)
    request_extension(n, "wrapped_storage", length=24, carriers=["store"])

    twin = grid.circuits[(grid.circuits[["bus0", "bus1"]] == list(_DOUBLED)).all(axis="columns")]
    lines = pd.concat([grid.circuits, twin], ignore_index=True).rename(index=lambda at: str(at + 1))
    reactance = lines.pop("x_pu") * _VOLTAGE**2
    # DC flow ignores resistance, but PyPSA warns of a zero.
    lines = lines.assign(x=reactance, r=reactance / 10, length=assumed["line", "length"])
    n.add("Line", lines.index, carrier="AC", **lines)
    check_no_nan(n)
    attach_tree(n, _tree(stages, assumed))
    return n


def _tree(stages: int, assumed: pd.Series) -> dict[str, Any]:
    years, chance = assumed["all", "stage_length"], assumed["wind", "probability"]
    step = {"capacity": {"Generator": {"wind": assumed["wind", "step"]}}}
    branches = {"up": {"probability": chance, "add": step}, "flat": {"probability": 1 - chance}}
    options: dict[str, Any] = {
        name: {
            "component": "Line",
            "per_length": True,
            "paid": "from_decision",
            "variable_cost": assumed["line", "variable_cost"],
            **assumed[name].to_dict(),
        }
        for name in "ABC"
    }
    power = assumed["store", "power"]
    options["store"] = {
        "component": "StorageUnit",
        "variable_cost": assumed["store", "cost"] / power,
        "unit_size": power,
        "max_capacity": power,
    }
    return {
        "format_version": 1,
        "discount_rate": assumed["all", "discount_rate"],
        "stages": [{"years": years}] + [{"years": years, "branches": branches}] * (stages - 1),
        "options": options,
        "exclusive": [{"options": list("ABC"), "per_asset": True}],
    }
