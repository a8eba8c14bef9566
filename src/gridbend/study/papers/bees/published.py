"""The classic systems without storage, against their published costs."""

from collections import Counter

from gridbend.study.report.results import Results, SavedRun
from gridbend.study.report.table import Column, Table


def table(results: Results, known: dict[str, float]) -> Table:
    columns = [
        Column("Instance"),
        Column("Method"),
        *(Column(name, ",.3f") for name in ("Published", "Cost", "Lower bound", "Shedding cost")),
        Column("Status"),
        Column("Time (s)", ",.1f"),
        Column("New circuits"),
    ]
    rows = [
        [
            results.label(run.cell.instance),
            run.label,
            known[run.cell.instance],
            *(run.summary[key] for key in ("objective", "lower_bound", "operating_cost", "status")),
            run.summary["times"]["solve"],
            _circuits(run),
        ]
        for run in results.runs()
    ]
    currency = results.currency(results.instances[0])
    return Table(f"Plans for the peak, without storage ({currency})", columns, rows)


def _circuits(run: SavedRun) -> str:
    built = Counter(
        row["name"].partition(" new")[0]
        for row in run.plan
        if row["component"] == "Line" and row["optimal"] > 1e-3
    )
    return ", ".join(name + (f" ({count})" if count > 1 else "") for name, count in built.items())
