"""The format of a scenario-tree file."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from gridbend._util.errors import InputError
from gridbend._util.validation import validated

FORMAT_VERSION = 1
MOST_STAGES = 1000

Component = Literal["Generator", "StorageUnit", "Store", "Link", "Line", "Transformer"]
Amounts = float | dict[str, float]
Positive = Annotated[float, Field(gt=0)]


class _Part(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)


class Values(_Part):
    """One number is for all; a mapping picks by name or carrier, and a name beats a carrier."""

    model_config = ConfigDict(frozen=True)  # so nodes can share the default, uncopied

    demand: Amounts | None = Field(default=None, description="A factor on loads.")
    co2_cap: float | None = Field(default=None, description="Tonnes a year.")
    co2_price: float | None = Field(default=None, description="On each tonne that generators emit.")
    fuel_cost: Amounts | None = Field(
        default=None, description="Per MWh of fuel, on top of generators' marginal cost."
    )
    build_cost: Amounts | None = Field(default=None, description="A factor on options' costs.")
    availability: Amounts | None = Field(
        default=None, description="A factor on generators' p_max_pu."
    )
    capacity: dict[Component, dict[str, float]] | None = Field(
        default=None, description="What exists without being built, by component."
    )


class Changes(_Part):
    """Applied in this order to the parent's values."""

    set: Values = Values()
    scale: Values = Values()
    add: Values = Values()


class Branch(Changes):
    probability: float | None = Field(
        default=None, gt=0, le=1, description="Given the parent. Those left out share what remains."
    )


class NodeSpec(Branch):
    parent: str | None = Field(default=None, description="Left out at the root.")


class Stage(Changes):
    """Its changes come before those of its nodes."""

    years: float = Field(ge=0, le=1000)
    operated: bool = Field(default=True, description="False for a stage that only invests.")
    branches: dict[str, Branch] = Field(
        default={},
        description="The children of each node of the stage before, in place of `nodes`.",
    )


class Option(_Part):
    """A way to add capacity. Each of its assets has it for itself."""

    component: Component
    assets: list[str] | None = Field(
        default=None, description="Names or carriers; all if left out."
    )
    variable_cost: float = Field(default=0, ge=0, description="Per unit of nominal capacity.")
    fixed_cost: float = Field(default=0, ge=0, description="For the right to build, now or later.")
    per_length: bool = Field(
        default=False, description="Multiply both costs by the asset's length."
    )
    paid: Literal["in_service", "from_decision", "once"] = Field(
        default="in_service", description="Each year in service, also each year before it, or once."
    )
    lead_time: int = Field(default=0, ge=0, description="Stages from the decision to service.")
    lifetime: Positive | None = Field(
        default=None, description="Years in service; no end if left out."
    )
    max_capacity: Positive | None = Field(
        default=None, description="The most built along any path."
    )
    unit_size: Positive | None = Field(default=None, description="Build integer multiples of this.")
    stages: list[int] | None = Field(
        default=None, description="When it is on offer; the root's is 0."
    )


class Exclusive(_Part):
    """At most one of these options is taken along any path."""

    options: list[str] = Field(min_length=1)
    per_asset: bool = Field(default=False, description="One for each asset, not one in all.")


class TreeSpec(_Part):
    """A scenario tree over a PyPSA network."""

    format_version: Literal[1]
    network: str | None = Field(
        default=None, description="The path of a PyPSA network, from this file."
    )
    discount_rate: float = Field(default=0, ge=0, le=1, description="A year.")
    stages: list[Stage] = Field(min_length=1)
    nodes: dict[str, NodeSpec] = {}
    options: dict[str, Option] = {}
    exclusive: list[Exclusive] = []


def parse_spec(content: Any) -> TreeSpec:
    """Raises `InputError` with the place of each fault."""
    if not isinstance(content, dict):
        raise InputError("a tree must be a mapping with the keys format_version and stages")
    if isinstance(version := content.get("format_version"), int) and version > FORMAT_VERSION:
        raise InputError(f"format_version {version} needs a newer gridbend")
    if isinstance(stages := content.get("stages"), list) and len(stages) > MOST_STAGES:
        raise InputError(f"{len(stages):,} stages is over the limit of {MOST_STAGES:,}")
    return validated(TreeSpec, content)
