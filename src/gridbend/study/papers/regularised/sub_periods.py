"""How the number of sub-periods in a year changes what a block for each of them is worth."""

import math

from gridbend.study.report.judging import Span, iterations_to_gap
from gridbend.study.report.results import Results, SavedRun
from gridbend.study.report.table import Column, Table


def blocks_of(run: SavedRun) -> int:
    return int(run.steps["block_solves"].iloc[0])


def in_sequence(run: SavedRun, years: int, sub_periods: int) -> Span:
    """Count the sub-periods that must be solved one after another, given a core for each of a year.

    Dual dynamic programming solves whole years in turn, forwards and then backwards.
    """
    if run.summary["settings"]["method"] == "nested":
        each = (2 * years - 1) * sub_periods
    else:  # a block for each year leaves cores idle
        each = years if blocks_of(run) > years else sub_periods
    return Span(*(each * count for count in iterations_to_gap(run)))


def least_gap(run: SavedRun, iterations: int) -> float:
    """Give the gap after so many iterations, also where the cost includes penalised slack."""
    early = run.trace[run.trace["iteration"] <= iterations]
    return float(early[["gap", "estimate_gap"]].fillna(math.inf).to_numpy().min())


def table(results: Results, by_year: str, by_sub_period: str) -> Table:
    columns = [
        Column("Sub-periods in a year", "d"),
        Column("Method"),
        Column("Status"),
        Column("Iterations", ",d"),
        Column("Gap (%)", ".2f"),
        Column("Sub-periods in sequence", ",d"),
        Column("Time (s)", ",.1f"),
    ]
    rows = []
    for instance in results.instances:
        years = blocks_of(results[instance, by_year])
        count = blocks_of(results[instance, by_sub_period]) // years
        for run in results.runs(instance):
            summary = run.summary
            gap = least_gap(run, summary["iterations"])
            rows.append(
                [
                    *(count, run.label, summary["status"], summary["iterations"]),
                    100 * gap if gap < math.inf else None,
                    int(in_sequence(run, years, count).low),
                    summary["times"]["solve"],
                ]
            )
    note = (
        "The gap's cost may include penalised slack. The count in sequence gives each sub-period "
        "of a year a core, as the paper does, and leaves out the master."
    )
    return Table("The methods as a year gets more sub-periods", columns, rows, [note])
