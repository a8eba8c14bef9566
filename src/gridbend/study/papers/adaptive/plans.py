"""Tables 2, 6 and 7, and the published optima: the trees, their plans and their costs."""

import math
from collections import Counter
from dataclasses import replace
from typing import Any

from gridbend._util.text import read_csv
from gridbend.study.report.results import Results, SavedRun, scaled
from gridbend.study.report.table import Column, Table

_MILLION = 1e6
_STAGES = ("Present", "In 5 years", "In 10 years")


def costed_folder(instance: str) -> str:
    return f"steps/adaptive/{instance}"


def costed_file(instance: str) -> str:
    """Name the summary of a solve whose first builds are those planned without uncertainty."""
    return f"results/{{scale}}/{costed_folder(instance)}/summary.json"


def sizes(results: Results) -> Table:
    counts = ("Operational periods a node", "Long-term scenarios", *_STAGES, "Nodes")
    columns = [Column(name, ",d") for name in (*counts, "Variables", "Constraints", "Nonzeros")]
    rows = []
    for run in results.runs():
        case, size = run.cell.instance, run.summary["sizes"]["whole"]
        stages = Counter(
            int(node["stage"]) for node in (read_csv(run.folder / "nodes.csv") if run.plan else [])
        )
        nodes = [stages[max(stages, default=0)], *map(stages.get, range(3)), stages.total()]
        rows.append(
            [
                *(results.label(case), results.description(case)["snapshots"]),
                *(count or None for count in nodes),
                *(size["continuous"] + size["integer"], size["rows"], size["nonzeros"]),
            ]
        )
    note = "Periods count all short-term scenarios. Sizes are those of the undecomposed problem."
    return Table("The cases", [Column("Case"), *columns], rows, [note])


def first_builds(results: Results, carrier: str) -> Table:
    built = [_first_stage(run, "bus", carrier) for run in results.runs()]
    regions = list(dict.fromkeys(region for own in built for region in own))
    columns = [Column("Case"), *(Column(f"{name} (GW)", ".2f") for name in (*regions, "Total"))]
    rows = [
        [
            results.label(run.cell.instance),
            *map(own.get, regions),
            sum(own.values()) if own else None,
        ]
        for run, own in zip(results.runs(), built, strict=True)
    ]
    note = "Solutions within the gap of the optimum can differ by more than their costs do."
    return Table(f"Investment in {carrier} in the first stage", columns, rows, [note, _by(results)])


def stochastic_value(results: Results) -> Table:
    first, *others = results.runs()
    money = f"million {results.currency(first.cell.instance)}"
    names = "Cost", "Cost with the first case's first builds", "VSS", "VSS at least", "VSS at most"
    columns = [Column("Case"), *(Column(f"{name} ({money})", ",.0f") for name in names)]
    rows = [[results.label(first.cell.instance), _bounds(first)[1], None, None, None, None]]
    for run in others:
        costed = replace(run, folder=results.path(costed_file(run.cell.instance)).parent)
        (low, high), (fixed_low, fixed_high) = _bounds(run), _bounds(costed)
        values = high, fixed_high, fixed_high - high, max(fixed_low - high, 0), fixed_high - low
        rows.append([results.label(run.cell.instance), *values])
    note = (
        "The value of the stochastic solution (VSS) is the cost of making the first decisions for "
        "the mean future. Its range follows from both solves' bounds."
    )
    return Table(
        "Costs and the value of the stochastic solution", columns, rows, [note, _by(results)]
    )


def published(results: Results, optima: dict[str, float | None]) -> Table:
    money = f"million {results.currency(results.instances[0])}"
    columns = [
        Column("Case"),
        *(Column(f"{name} ({money})", ",.0f") for name in ("Published", "Lower bound", "Cost")),
        *(Column(name, ",d") for name in ("Iterations", "Exact solves", "Final solves")),
        *(Column("Time (s)", ",.0f"), Column("Status"), Column("First builds (GW)")),
    ]
    rows: list[list[Any]] = []
    for run in results.runs():
        summary, built = run.summary, _first_stage(run, "carrier")
        rows.append(
            [
                results.label(run.cell.instance),
                *(scaled(optima[run.cell.instance], 1 / _MILLION), *_bounds(run)),
                summary["iterations"],
                *map(summary["details"].get, ("exact_solves", "final_solves")),
                *(summary["times"]["solve"], summary["status"]),
                ", ".join(f"{name} {size:.1f}" for name, size in built.items() if size >= 0.05),
            ]
        )
    note = "Mazzi et al. publish four digits."
    return Table(
        "The one-node cases against their published optima", columns, rows, [note, _by(results)]
    )


def _by(results: Results) -> str:
    return f"Solved by: {results.runs()[0].label}."


def _bounds(run: SavedRun) -> list[float]:
    """Return the lower bound and the cost, in millions."""
    values = run.summary["lower_bound"], run.summary["objective"]
    return [math.nan if value is None else value / _MILLION for value in values]


def _first_stage(run: SavedRun, by: str, carrier: str | None = None) -> dict[str, float]:
    """Return the root's builds in GW."""
    built: dict[str, float] = {}
    for row in run.plan:
        if row["node"] == run.plan[0]["node"] and carrier in (None, row["carrier"]):
            built[row[by]] = built.get(row[by], 0.0) + float(row["built"]) / 1e3
    return built
