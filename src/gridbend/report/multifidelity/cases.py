"""Tables 2, 3 and B.7: what is solved."""

from collections import Counter

from gridbend.report.multifidelity.terms import FIDELITIES, KINDS, kind_of
from gridbend.report.results import Results
from gridbend.report.table import Column, Table

_NOT_REACHED = "A fidelity that the solve did not reach is left out."


def test_cases(results: Results) -> Table:
    groups = [(kind, extendable) for kind in KINDS for extendable in (False, True)]
    columns = [
        Column("Test case"),
        Column("Nodes", "d"),
        *(Column(f"{kind}, {'candidate' if new else 'initial'}", "d") for kind, new in groups),
        Column("Flow"),
        Column("Time steps", ",d"),
    ]
    rows = []
    for instance in results.instances:
        network = results.description(instance)
        counts: Counter[tuple[str | None, bool]] = Counter()
        for group in network["assets"]:
            kind = kind_of(group["component"], group["carrier"])
            counts[kind, group["extendable"]] += group["count"]
        flow = (
            "DC" if any(each["component"] == "Line" for each in network["assets"]) else "transport"
        )
        counted = (counts[group] for group in groups)
        rows.append(
            [results.label(instance), network["buses"], *counted, flow, network["snapshots"]]
        )
    note = "Renewables are wind and solar. Storage includes hydro with a reservoir."
    return Table("Test cases", columns, rows, [note])


def fidelities(results: Results) -> Table:
    columns = [
        Column("Test case"),
        Column("Fidelity"),
        Column("Time steps in a subproblem", ",d"),
        Column("Subproblems", ",d"),
    ]
    rows = [
        [results.label(run.cell.instance), name.capitalize(), size["snapshots"], size["count"]]
        for run in results.runs()
        for name in FIDELITIES
        if (size := run.summary["sizes"].get(name))
    ]
    notes = ["The last subproblem takes the remaining time steps. Yearly is the whole horizon."]
    return Table("Subproblem fidelities", columns, rows, [*notes, _NOT_REACHED])


def sizes(results: Results) -> Table:
    names = {"whole": "Monolithic MILP", "master": "Master"}
    names |= {name: f"Subproblem ({name})" for name in FIDELITIES}
    counts = ("Rows", "Continuous", "Integer", "Columns", "Non-zeros")
    columns = [Column("Test case"), Column("Problem"), *(Column(name, ",d") for name in counts)]
    rows = [
        [
            results.label(run.cell.instance),
            label,
            *(size[key] for key in ("rows", "continuous", "integer")),
            size["continuous"] + size["integer"],
            size["nonzeros"],
        ]
        for run in results.runs()
        for name, label in names.items()
        if (size := run.summary["sizes"].get(name))
    ]
    note = "A limit on one variable counts as its bound, not as a row."
    return Table("Problem sizes before presolve", columns, rows, [note, _NOT_REACHED])
