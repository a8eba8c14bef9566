"""The tables and figures of Falugi et al., under the paper's numbers."""

from pydantic import BaseModel, ConfigDict, Field

from gridbend.study.papers.nested import figures, tables
from gridbend.study.report.outputs import FigureOutput, Output, TableOutput, grid


class Options(BaseModel):
    """The study's trees, and the variant that plays each of the paper's parts."""

    model_config = ConfigDict(extra="forbid")

    trees: list[str] = Field(min_length=1, description="Instances of Table II, smallest first.")
    whole: list[str] = Field([], description="Those that are also solved undecomposed.")
    nested_only: list[str] = Field([], description="Those that Benders is not run on.")
    tightened: list[str] = Field([], description="Those that are also solved with tighter cuts.")
    shown: str = Field(description="The instance of Table III and Figure 3.")
    benders: str = Field(description="One master for the whole tree.")
    nested: str = Field(description="Nested Benders as published.")
    ours: str | None = Field(None, description="With our additions, for rows of its own.")
    monolith: str = Field(description="The deterministic equivalent.")
    cuts: list[str] = Field([], description="Nested Benders with tighter cuts.")


def outputs(options: Options) -> list[Output]:
    solves = [
        *grid([t for t in options.trees if t not in options.nested_only], [options.benders]),
        *grid(options.trees, [*filter(None, (options.nested, options.ours))]),
        *grid(options.whole, [options.monolith]),
    ]
    plans = grid([options.shown], [options.benders, options.nested])
    made: list[Output] = [
        TableOutput("table-1", tables.reinforcements, files=[tables.ASSUMPTIONS]),
        TableOutput("table-2", tables.solves, solves),
        TableOutput("table-3", tables.scenarios, plans),
        FigureOutput("figure-3", figures.decisions, plans),
        FigureOutput("figure-time", figures.time_and_gap, solves),
    ]
    if options.tightened and options.cuts:
        cells = grid(options.tightened, [options.ours or options.nested, *options.cuts])
        made.append(TableOutput("table-cuts", tables.gap_closed, cells))
    return made
