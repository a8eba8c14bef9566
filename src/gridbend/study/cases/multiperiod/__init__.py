"""The multi-period model of Pecci and Jenkins, which several cases share, and its options."""

from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

Committed = Literal["coal", "ccgt", "ccgt ccs", "hydrogen ccgt", "nuclear"]

PARAMETERS = "conus_parameters.csv"
LINE_CLASSES = "conus_line_classes.csv"


class Options(BaseModel):
    """The size of the model, and its variant."""

    model_config = ConfigDict(extra="forbid")

    weeks: int = Field(52, ge=1, le=52, description="Sub-periods a year, one for each season.")
    days: int = Field(7, ge=1, le=7, description="Days in each sub-period.")
    step: Literal[1, 2, 3, 4, 6, 8, 12] = Field(1, description="Hours in each snapshot.")
    clusters: int = Field(
        6, ge=1, description="Most resources for each zone and carrier, existing and new apart."
    )
    zones: list[str] | None = Field(None, min_length=1, description="Zones to keep; all if unset.")
    committed: list[Committed] = Field(
        ["coal", "ccgt", "ccgt ccs", "hydrogen ccgt", "nuclear"],
        description="Carriers with unit commitment; the others dispatch freely.",
    )
    not_built: list[str] = Field([], description="Carriers whose candidates are left out.")
    discrete: bool = Field(
        False, description="Build and retire units and lines in integer numbers."
    )
    representative_days: int | None = Field(
        None, ge=1, description="Replace the sub-periods by so many of their days, by k-means."
    )

    @model_validator(mode="after")
    def _enough_days(self) -> Self:
        if (self.representative_days or 0) > self.weeks * self.days:
            raise ValueError(f"representative_days exceeds the {self.weeks * self.days} days kept")
        return self
