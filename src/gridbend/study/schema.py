"""The keys of the workflow's config. config/schema.json is generated from these models."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

Scale = Literal["default", "regional", "paper"]
NAME = r"[A-Za-z0-9][A-Za-z0-9_.+-]*"  # names become folders
Name = Annotated[str, Field(pattern=f"^{NAME}$")]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Solve(Section):
    """How a cell is solved. A variant's values override an instance's, and those the scale's."""

    gap: float = Field(1e-3, ge=0, lt=1, description="Relative gap at which a cell stops.")
    time_limit: float | None = Field(None, gt=0, description="Seconds for a cell.")
    iteration_limit: int | None = Field(None, ge=1, description="Iterations for a cell.")
    block_length: int | None = Field(None, ge=1, description="Snapshots in a block.")
    workers: int = Field(1, ge=1, description="Cores for a cell, at most Snakemake's --cores.")


class Variant(Solve):
    """A method with its options."""

    method: str = Field(description="One of the names that `gridbend methods` lists.")
    options: dict[str, Any] = Field({}, description="The method's options.")
    label: str | None = Field(None, description="Its name in tables and figures.")
    colour: str | None = Field(
        None, pattern="^#[0-9A-Fa-f]{6}$", description="'#rrggbb'; the method's colour if unset."
    )


class Instance(Section):
    """A problem to solve: a case with its options, or a network of your own."""

    case: str | None = Field(None, description="A module of gridbend.study.cases.")
    options: dict[str, Any] = Field({}, description="The case's options.")
    network: Path | None = Field(
        None, description="A PyPSA netCDF file or CSV folder, or a scenario tree's YAML file."
    )
    label: str | None = Field(None, description="Its name in tables and figures.")
    solve: Solve = Field(Solve.model_validate({}), description="For its cells.")
    memory_mb: int | None = Field(
        None, ge=1, description="For each of its jobs; estimated from file sizes if unset."
    )
    keep_solution: bool = Field(False, description="Whether its cells write solution.npz.")
    compare: list[str] | None = Field(
        None,
        description="Variants for the target `compare`. If unset: monolith and auto for a "
        "network, none for a case.",
    )

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.case is None) == (self.network is None):
            raise ValueError("give either `case` or `network`")
        if self.network and self.options:
            raise ValueError("`options` belong to a case; a method's options go in a variant")
        return self


class Config(Section):
    """The config of the gridbend workflow."""

    scale: Scale = Field("default", description="Chooses the defaults and the results' folder.")
    solve: Solve = Field(Solve.model_validate({}), description="For all cells.")
    instances: dict[Name, Instance] = {}
    variants: dict[Name, Variant] = {}
    studies: dict[Name, dict[str, Any] | None] = Field(
        {}, description="Each study's options; null leaves the study out."
    )


class Defaults(Section):
    """config/common.yaml or a study's file: parts of a `Config`, for every scale and for each."""

    all: dict[str, Any] = {}
    default: dict[str, Any] = {}
    regional: dict[str, Any] = {}
    paper: dict[str, Any] = {}
