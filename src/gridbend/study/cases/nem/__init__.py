"""Australia's National Electricity Market in five regions, after Mitchell et al."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal

from pydantic import BaseModel, ConfigDict, Field

from gridbend.study.cases.nem.inputs import ASSUMPTIONS, DOWNLOADS

if TYPE_CHECKING:
    import pypsa

__all__ = ["ASSUMPTIONS", "DOWNLOADS", "Options", "build"]


class Options(BaseModel):
    """A scenario of the NEM, and how much of its detail to keep."""

    model_config = ConfigDict(extra="forbid")

    scenario: Literal["central", "slow-change", "step-change", "high-der", "fast-change"] = Field(
        "central", description="A row of resources/assumptions/nem_scenarios.csv."
    )
    weeks: int | None = Field(
        None, ge=1, le=52, description="Weeks spread over the year; null for all 8,760 hours."
    )
    step_hours: Literal[1, 2, 3, 4, 6] = Field(1, description="Hours averaged into a snapshot.")
    sites: Literal["plant", "zone", "region"] = Field(
        "plant",
        description="Keep each plant, merge farms by renewable energy zone, or merge by region.",
    )


def build(options: Options, resources: Path) -> "pypsa.Network":
    """Build the network from the downloads and assumptions under `resources`."""
    # Imported late, so that checking a config loads neither PyPSA nor pandas.
    from gridbend.study.cases.nem.network import build_network

    return build_network(options, resources)
