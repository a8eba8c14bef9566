"""The transmission planning model of `tep` on pypower's IEEE grids, which need no download."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from gridbend.study.cases.tep import ModelOptions

if TYPE_CHECKING:
    import pypsa

ASSUMPTIONS = ("tep.csv", "tep_profiles.csv")
DOWNLOADS: tuple[str, ...] = ()


class Options(ModelOptions):
    grid: Literal[6, 24] = Field(description="Number of buses.")


def build(options: Options, resources: Path) -> "pypsa.Network":
    # Imported late, so that checking a config loads neither PyPSA nor pandas.
    import pandas as pd

    from gridbend.study.cases.ieee.grids import read_grid
    from gridbend.study.cases.tep.network import (
        BASE_MVA,
        TransmissionSystem,
        assumed,
        build_network,
    )

    grid = read_grid(options.grid)
    capacity = grid.units.groupby("bus")["p_nom"].sum().reindex(grid.load.index, fill_value=0)
    buses = pd.DataFrame({"generation": capacity, "demand": grid.load})
    corridors = grid.circuits.groupby(["bus0", "bus1"], as_index=False, sort=False).agg(
        existing=("x_pu", "size"), x=("x_pu", "first"), rating=("s_nom", "first")
    )
    corridors["x"] *= BASE_MVA
    corridors["cost"] = assumed(resources, "circuit_cost") * corridors["x"] * corridors["rating"]
    system = TransmissionSystem(f"IEEE {options.grid}-bus", buses, corridors)
    return build_network(system, options, resources)
