"""The five papers' methods, the interior point and the monolith, on the same instances."""

from pydantic import BaseModel, ConfigDict, Field

from gridbend.study.report.compare import outcome, outcome_columns
from gridbend.study.report.outputs import Output, TableOutput, grid
from gridbend.study.report.results import Results
from gridbend.study.report.table import Column, Table


class Options(BaseModel):
    model_config = ConfigDict(extra="forbid")

    instances: list[str] = Field(description="In one currency.")
    variants: dict[str, str] = Field(min_length=1, description="Each with the name of its row.")


def outputs(options: Options) -> list[Output]:
    cells = grid(options.instances, list(options.variants))
    return [TableOutput("side-by-side", table, cells, {"names": options.variants})] if cells else []


def table(results: Results, names: dict[str, str]) -> Table:
    currency = results.currency(results.instances[0])
    columns = [Column("Instance"), Column("Method"), *outcome_columns(currency)]
    rows = [
        [results.label(run.cell.instance), names[run.cell.variant], *outcome(run)]
        for run in results.runs()
    ]
    note = (
        "Each paper's method was made for another kind of problem, so this ranks them on these "
        "instances only. A subproblem is a day for some methods and a year for others."
    )
    return Table("All methods on the same instances", columns, rows, [note])
