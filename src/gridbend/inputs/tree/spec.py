"""The format of a scenario-tree file."""

from typing import Annotated, Any, Literal, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from gridbend._util.errors import InputError, unknown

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
    """Raises `InputError` with the place of the first fault."""
    if not isinstance(content, dict):
        raise InputError("a tree must be a mapping with the keys format_version and stages")
    if isinstance(version := content.get("format_version"), int) and version > FORMAT_VERSION:
        raise InputError(f"format_version {version} needs a newer gridbend")
    if isinstance(stages := content.get("stages"), list) and len(stages) > MOST_STAGES:
        raise InputError(f"{len(stages):,} stages is over the limit of {MOST_STAGES:,}")
    try:
        return TreeSpec.model_validate(content)
    except ValidationError as error:
        # Of the two readings of an amount, the one that got further is the one that was meant.
        faults = error.errors(include_url=False)
        fault = max(faults[:2], key=lambda found: _is_inside_mapping(found["loc"]))
        place = [str(part) for part in fault["loc"] if not _is_type_name(part)]
        if fault["type"] == "extra_forbidden":
            name = str(fault["loc"][-1])
            place = [str(part) for part in fault["loc"][:-1]]
            reason = unknown("key", name, _part_at(place).model_fields)
        elif fault["type"] == "missing":
            reason = f"the key '{place.pop()}' is missing"
        elif fault["input"] is None:
            reason = "the value is blank; give one, or {} for a mapping with nothing in it"
        else:
            reason = f"{fault['msg'][0].lower()}{fault['msg'][1:]}, not {fault['input']!r:.60}"
        raise InputError(f"{'.'.join(place)}: {reason}" if place else reason) from None


def _is_type_name(part: str | int) -> bool:
    return part in ("float", "dict[str,float]", "[key]")


def _is_inside_mapping(place: tuple[str | int, ...]) -> bool:
    return "dict[str,float]" in place[:-1]


def _part_at(place: list[str]) -> type[BaseModel]:
    part: Any = TreeSpec
    for step in place:
        is_model = isinstance(part, type) and issubclass(part, BaseModel)
        part = part.model_fields[step].annotation if is_model else get_args(part)[-1]
    return part
