"""The paper's fidelities and kinds of asset, and Tables 2, 3 and B.7: what is solved."""

from collections import Counter

from gridbend.study.report.results import Results
from gridbend.study.report.table import Column, Table

FIDELITIES = ("daily", "weekly", "monthly", "yearly")
DAYS = {"daily": 1, "weekly": 7, "monthly": 30}
KINDS = ("Lines", "Generators", "Renewables", "Storage")
MILLION = 1e6


def kind_of(component: str, carrier: str) -> str | None:
    """Return one of `KINDS`, or None for the generators that stand for unserved demand."""
    if component in ("Line", "Link", "Transformer"):
        return "Lines"
    if component in ("StorageUnit", "Store"):
        return "Storage"
    if carrier == "unserved":
        return None
    weather = "wind" in carrier.lower() or "solar" in carrier.lower()
    return "Renewables" if weather else "Generators"


_NOT_REACHED = "A fidelity that the solve did not reach, or that equals the next, is left out."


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
    rows = []
    for run in results.runs():
        network = results.description(run.cell.instance)
        horizon = network["snapshots"]
        day = run.summary["settings"]["block_length"] or round(24 * horizon / network["hours"])
        for name, count in run.steps.groupby("phase", sort=False)["block_solves"].first().items():
            length = max(day, 1) * DAYS[name] if name in DAYS else horizon
            rows.append([results.label(run.cell.instance), name.capitalize(), length, int(count)])
    notes = ["The last subproblem takes the remaining time steps. Yearly is the whole horizon."]
    return Table("Subproblem fidelities", columns, rows, [*notes, _NOT_REACHED])


def sizes(results: Results) -> Table:
    names = {"whole": "Monolithic MILP", "master": "Master"}
    names |= {name: f"Subproblem ({name})" for name in FIDELITIES}
    counts = ("Constraints", "Continuous", "Integer", "Variables", "Non-zeros")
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
    notes = [
        "Each subproblem is the largest of its fidelity; the master has no cuts yet.",
        "A limit on one variable counts as its bound, not as a constraint.",
    ]
    return Table("Problem sizes before presolve", columns, rows, [*notes, _NOT_REACHED])
