"""The IEEE 6, 14 and 24-bus grids with RTS-GMLC's hourly series and on/off candidates."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Literal

from pydantic import BaseModel, ConfigDict, Field

if TYPE_CHECKING:
    import pypsa

ASSUMPTIONS = (
    "ieee_parameters.csv",
    "ieee_fleet.csv",
    "ieee_candidate_lines.csv",
    "ieee_candidate_plant.csv",
)
DOWNLOADS: tuple[str, ...] = ()


class Options(BaseModel):
    model_config = ConfigDict(extra="forbid")

    grid: Literal[6, 14, 24] = Field(description="Number of buses.")
    days: int = Field(365, ge=1, le=365, description="Days, spread evenly over the year.")
    step_hours: Literal[1, 2, 3, 4, 6] = Field(1, description="Hours averaged into a snapshot.")
    flow: Literal["dc", "transport"] = Field("dc", description="How power divides among lines.")


def build(options: Options, resources: Path) -> pypsa.Network:
    # Imported late, so that checking a config loads neither PyPSA nor pandas.
    from gridbend.study.cases.ieee.network import build_network

    return build_network(options, resources / "assumptions")
