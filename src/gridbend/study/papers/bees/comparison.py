"""The hybrid against its two parts and the monolith, and against published costs."""

import math
from collections import Counter
from collections.abc import Sequence
from statistics import fmean

from gridbend.study.papers.bees.incumbents import (
    equal_up_to,
    final_cost,
    parameters,
    solves_made,
    solves_to_reach,
)
from gridbend.study.report.results import Results, SavedRun
from gridbend.study.report.table import Column, Table

OUTCOMES = "wins", "ties", "loses"


def table(results: Results, lineups: list[list[str]], monolith: str, published: int) -> Table:
    """Make Table 3. A lineup is a hybrid, its bees and its tree; the first few are as published."""
    rows, verdicts = [], []
    for instance in results.instances:
        for number, (*pair, tree) in enumerate(lineups):
            single = [results[instance, tree], results[instance, monolith]]
            hybrid, alone = (results.runs(instance, variant) for variant in pair)
            costs = [*_spread(hybrid), *_spread(alone), *map(final_cost, single)]
            bounds = [run.summary["lower_bound"] for run in results.runs(instance)]
            against = [verdict(hybrid, rival) for rival in (alone, single[:1], single[1:])]
            verdicts += [against] if number < published else []
            rows.append(
                [
                    results.label(instance),
                    hybrid[0].label,
                    parameters(hybrid[0]),
                    *(cost if math.isfinite(cost) else None for cost in costs),
                    max((bound for bound in bounds if bound is not None), default=None),
                    *against,
                ]
            )

    rivals = ["bees alone", "single tree", "monolith"]
    spreads = [f"{who} {what}" for who in ("Hybrid", "Bees") for what in ("worst", "mean", "best")]
    columns = [
        Column("Instance"),
        Column("Method"),
        Column("ne nb nre nrb"),
        *(Column(name, ",.2f") for name in (*spreads, "Single tree", "Monolith", "Best bound")),
        *(Column(f"Against {rival}") for rival in rivals),
    ]
    tallies = [
        f"against the {rival}, "
        + ", ".join(f"{word} {sum(word in each for each in words)}" for word in OUTCOMES)
        for rival, words in zip(rivals, zip(*verdicts, strict=True), strict=True)
    ]
    notes = [
        f"Of the {len(verdicts)} rows of {rows[0][1]}: {'; '.join(tallies)}.",
        "It wins where its mean cost is lower by more than the gap at which runs stop. "
        "A tie says whether it reached its cost sooner or later, in solves. "
        "A dash is a run without a solution. " + limits(results.runs()),
    ]
    currency = results.currency(results.instances[0])
    return Table(f"Best cost found ({currency}), over {len(hybrid)} seeds", columns, rows, notes)


def outcome(ours: float, theirs: float, run: SavedRun) -> str:
    """Compare two costs, which tie within the gap at which the run stops."""
    if theirs > equal_up_to(ours, run):
        return "wins"
    return "loses" if ours > equal_up_to(theirs, run) else "ties"


def verdict(hybrid: Sequence[SavedRun], rival: Sequence[SavedRun]) -> str:
    """Compare the mean costs at the end, and for a tie the solves to reach them."""
    ours, theirs = (fmean(map(final_cost, runs)) for runs in (hybrid, rival))
    if (word := outcome(ours, theirs, hybrid[0])) != "ties" or ours == math.inf:
        return word
    if not any(map(solves_made, rival)):  # the monolith has no subproblems
        return word
    ours, theirs = (
        fmean(solves_to_reach(run, equal_up_to(final_cost(run), run)) for run in runs)
        for runs in (hybrid, rival)
    )
    if ours == theirs:
        return word
    return "ties, sooner" if ours < theirs else "ties, later"


def _spread(runs: Sequence[SavedRun]) -> list[float]:
    costs = [final_cost(run) for run in runs]
    return [max(costs), fmean(costs), min(costs)]


def limits(runs: Sequence[SavedRun]) -> str:
    settings = [run.summary["settings"] for run in runs]
    listed = {
        f"{most:,} {kind.replace('_', ' ')}"
        for each in settings
        for kind, most in each.get("work_limit", {}).items()
    }
    timed = (each["time_limit"] for each in settings if not each.get("deterministic"))
    listed |= {f"{seconds:,g} s" for seconds in timed if seconds}
    return f"Limits: {', '.join(sorted(listed)) or 'none'}."


def published(results: Results, known: dict[str, float]) -> Table:
    columns = [
        Column("Instance"),
        Column("Method"),
        *(Column(name, ",.3f") for name in ("Published", "Cost", "Lower bound", "Shedding cost")),
        Column("Status"),
        Column("Subproblem solves", ",d"),
        Column("Time (s)", ",.1f"),
        Column("New circuits"),
    ]
    rows = [
        [
            results.label(run.cell.instance),
            run.label,
            known[run.cell.instance],
            *(run.summary[key] for key in ("objective", "lower_bound", "operating_cost", "status")),
            solves_made(run),
            run.summary["times"]["solve"],
            _circuits(run),
        ]
        for run in results.runs()
    ]
    currency = results.currency(results.instances[0])
    return Table(f"Investments for the peak, without storage ({currency})", columns, rows)


def _circuits(run: SavedRun) -> str:
    built = Counter(
        row["name"].partition(" new")[0]
        for row in run.plan
        if row["component"] == "Line" and row["optimal"] > 1e-3
    )
    return ", ".join(name + (f" ({count})" if count > 1 else "") for name, count in built.items())
