"""The study of Pecci and Jenkins: regularised Benders on a multi-period zonal model."""

from pydantic import BaseModel, ConfigDict, Field

from gridbend.study.papers.regularised import maps, plots, solar_ranges, steps, sub_periods, tables
from gridbend.study.papers.regularised.plans import PLANS
from gridbend.study.report.outputs import (
    Cell,
    FigureOutput,
    FileStep,
    Output,
    SolveStep,
    TableOutput,
    grid,
)


class SubPeriods(BaseModel):
    """An experiment: one system, with ever more sub-periods in a year."""

    model_config = ConfigDict(extra="forbid")

    instances: list[str] = Field(min_length=1)
    by_year: str = Field(description="Benders with a block for each year.")
    by_sub_period: str = Field(description="Benders with a block for each sub-period.")
    others: list[str] = Field([], description="More variants for the table.")


class Options(BaseModel):
    """The study's instances and variants, by name."""

    model_config = ConfigDict(extra="forbid")

    continuous: str = Field(description="The instance of Table I.")
    discrete: str = Field(description="The same, with integer units and lines.")
    full: str = Field(description="The instance at full resolution in Figure 4.")
    representative: str = Field(description="The same, on representative days.")
    methods: list[str] = Field(min_length=1, description="The variants of Table I.")
    two_stage: list[str] = Field(min_length=1, description="The variants of Figure 2.")
    staged: str | None = Field(None, description="The instance of Figure 2, if not `discrete`.")
    planner: str = Field(description="The variant whose plans are compared.")
    ranges: str | None = Field(None, description="The variant that finds Figure 4's error bars.")
    priced_ranges: bool = Field(
        False, description="Price the cost, not cap it: wider error bars, but far quicker solves."
    )
    sub_periods: SubPeriods | None = Field(None, description="For the table `sub-periods`.")

    def in_two_stages(self) -> list[Cell]:
        return grid([self.staged or self.discrete], self.two_stage)

    def planned(self) -> dict[str, Cell]:
        """Return the cells whose plans are compared, by their role."""
        roles = ("continuous", "discrete", "full", "representative")
        return {role: Cell(getattr(self, role), self.planner) for role in roles}


def outputs(options: Options) -> list[Output]:
    # These list their cells too, so that the workflow checks those cells' bounds.
    planned, files = list(dict.fromkeys(options.planned().values())), [PLANS]
    ranges = solar_ranges.FILES if options.ranges else []
    bars = {"with_ranges": True} if ranges else {}
    made: list[Output] = [
        TableOutput("table-1", tables.methods, grid([options.continuous], options.methods)),
        FigureOutput("figure-1", maps.system, files=files),
        FigureOutput("figure-2", plots.stages, options.in_two_stages()),
        FigureOutput("figure-3", maps.differences, planned, files=files),
        FigureOutput("figure-4", plots.solar, planned, bars, files=files + ranges),
        TableOutput("resolution", tables.resolution, planned, files=files),
        TableOutput("capacities", tables.capacities, planned, files=files),
        TableOutput("operation", tables.operation, planned, files=files),
    ]
    if ranges:
        made.append(TableOutput("solar-ranges", solar_ranges.table, files=ranges))
    if growth := options.sub_periods:
        roles = {"by_year": growth.by_year, "by_sub_period": growth.by_sub_period}
        cells = grid(growth.instances, [*roles.values(), *growth.others])
        made.append(TableOutput("sub-periods", sub_periods.table, cells, roles))
    return made


def extra_steps(options: Options) -> list[FileStep | SolveStep]:
    made = steps.costing(options.planned())
    if options.ranges:
        made += solar_ranges.steps(options.planned(), options.ranges, options.priced_ranges)
    return made
