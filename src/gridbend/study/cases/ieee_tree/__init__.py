"""The IEEE 24-bus grid under a binary tree of growth in one wind farm, after Falugi et al."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Literal

from pydantic import BaseModel, ConfigDict, Field

if TYPE_CHECKING:
    import pypsa

ASSUMPTIONS = ("ieee_tree_parameters.csv",)
DOWNLOADS: tuple[str, ...] = ()
GB_FILES = tuple(
    f"downloads/uk-zones-2012/model_config/data/{name}_r.csv" for name in ("demand", "wind_onshore")
)


class Options(BaseModel):
    model_config = ConfigDict(extra="forbid")

    stages: int = Field(4, ge=1, le=12, description="The tree has 2^stages - 1 nodes.")
    series: Literal["rts", "gb"] = Field(
        "rts", description="Demand and wind of RTS-GMLC, or of Great Britain in 2012 (a download)."
    )


def more_inputs(options: Options) -> list[str]:
    return [f"resources/{file}" for file in GB_FILES] if options.series == "gb" else []


def build(options: Options, resources: Path) -> pypsa.Network:
    # Imported late, so that checking a config loads neither PyPSA nor pandas.
    from gridbend.study.cases.ieee_tree.network import build_network

    return build_network(options, resources)
