"""The multi-horizon model of Zhang et al., which several cases share, and its options."""

from pydantic import BaseModel, ConfigDict, Field

UNCERTAINTY = "multihorizon_uncertainty.csv"


class SampledOptions(BaseModel):
    """How much of the year each node operates."""

    model_config = ConfigDict(extra="forbid")

    scenarios: int = Field(4, ge=1, le=16, description="Short-term scenarios in each node.")
    periods: int = Field(24, ge=2, le=2190, description="Snapshots of a scenario in each season.")
    step_hours: int = Field(1, ge=1, le=24, description="Hours averaged into a snapshot.")


class TreeOptions(SampledOptions):
    uncertainties: int = Field(
        0, ge=0, le=3, description="The paper's case: 0 to 3 give 3, 13, 91 and 757 nodes."
    )
