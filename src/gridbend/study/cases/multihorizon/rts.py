"""Multi-horizon systems with RTS-GMLC's demand, weather and fleet."""

from pathlib import Path

import numpy as np
import pandas as pd

from gridbend.study.cases import rts
from gridbend.study.cases.multihorizon import SampledOptions, TreeOptions
from gridbend.study.cases.multihorizon.system import MultiHorizonSystem, sample, uncertain_stages
from gridbend.study.cases.multiperiod.system import read_assumptions
from gridbend.study.cases.rts_periods import read_system


def three_areas(options: TreeOptions, resources: Path) -> MultiHorizonSystem:
    assumed, areas = read_assumptions(resources, "rts_tree.csv")["value"], read_system(resources)
    units, regions = rts.generators(), areas.zones
    fleet = units.groupby(["area " + units["area"], "carrier"])["p_nom"].sum()
    plant = _plant(resources, regions.index, fleet)
    varying = plant[plant["kind"] == "renewable"]
    availability = areas.shapes[list(zip(varying["carrier"], varying["region"], strict=True))]
    ties = areas.corridors.rename(columns={"zone0": "bus0", "zone1": "bus1"})
    demand = rts.area_demand().add_prefix("area ")
    base_cap = assumed["cap_intensity"] * demand.sum().sum()
    return MultiHorizonSystem(
        name=f"RTS-GMLC, three areas, case {options.uncertainties}",
        currency="USD",
        regions=regions,
        demand=sample(demand, options),
        availability=sample(availability.set_axis(varying.index, axis=1), options),
        plant=plant,
        corridors=_corridors(ties, assumed["line_cost"]),
        wrap=options.periods,
        step_hours=options.step_hours,
        shed_cost=assumed["shed_cost"],
        stages=uncertain_stages(resources, options.uncertainties, base_cap),
    )


def two_plants(case: str, options: SampledOptions, resources: Path) -> MultiHorizonSystem:
    """Make a case with one decision, between gas turbines and diesel.

    It is made in one region (A), in two of 60% and 40% of its size (B), and in those with a line
    that can be built (C).
    """
    assumed = read_assumptions(resources, "rts_tree.csv")["value"]
    shares = pd.Series({"whole": 1.0} if case == "A" else {"larger": 0.6, "smaller": 0.4})
    total = sample(rts.area_demand(), options).sum(axis=1)
    cap = assumed["two_plant_intensity"] * total.mean() * rts.HOURS
    ties = pd.DataFrame({"bus0": ["larger"], "bus1": "smaller", "capacity": 0.0})
    return MultiHorizonSystem(
        name=f"Illustrative case {case}",
        currency="USD",
        regions=pd.DataFrame({"x": np.arange(len(shares), dtype=float), "y": 0.0}, shares.index),
        demand=total.to_frame().dot(shares.to_frame().T),
        availability=pd.DataFrame(index=total.index),
        plant=_plant(resources, shares.index, pd.Series()).query("carrier in ['ocgt', 'oil']"),
        corridors=_corridors(ties, assumed["line_cost"]) if case == "C" else pd.DataFrame(),
        wrap=options.periods,
        step_hours=options.step_hours,
        shed_cost=assumed["shed_cost"],
        stages=[pd.DataFrame({"co2_cap": [cap], "demand": 1.0, "co2_price": 0.0})],
    )


def _plant(resources: Path, regions: pd.Index, fleet: pd.Series) -> pd.DataFrame:
    table = read_assumptions(resources, "rts_tree_technologies.csv")
    table = table.assign(carrier=table.index, build_cost_2=table["build_cost_1"] / 2, limit=np.inf)
    plant = pd.concat(table.assign(region=name).add_prefix(f"{name} ", axis=0) for name in regions)
    today = [fleet.get(key, 0.0) for key in zip(plant["region"], plant["carrier"], strict=True)]
    return plant.assign(**{f"existing_{at}": plant[f"surviving_{at}"] * today for at in (1, 2)})


def _corridors(ties: pd.DataFrame, cost: float) -> pd.DataFrame:
    sizes = {"existing_1": ties["capacity"], "existing_2": ties["capacity"], "limit": np.inf}
    table = ties.assign(**sizes, build_cost_1=cost, build_cost_2=cost / 2, fixed_cost=0.0)
    return table.set_axis(ties["bus0"] + " to " + ties["bus1"])
