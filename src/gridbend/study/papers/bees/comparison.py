"""The hybrid against its two parts and the monolith, and against published costs."""

import math
from collections import Counter
from collections.abc import Sequence
from statistics import fmean

from gridbend.study.papers.bees.incumbents import equal_up_to, final_cost, parameters, time_to_reach
from gridbend.study.report.results import Results, SavedRun
from gridbend.study.report.table import Column, Table

_WORDS = "wins", "ties", "loses"


def table(results: Results, pairs: list[list[str]], tree: str, monolith: str) -> Table:
    rows, verdicts = [], []
    for instance in results.instances:
        single = [results[instance, tree], results[instance, monolith]]
        for pair in pairs:
            hybrid, alone = (results.runs(instance, variant) for variant in pair)
            costs = [*_spread(hybrid), *_spread(alone), *map(final_cost, single)]
            bounds = [run.summary["lower_bound"] for run in results.runs(instance)]
            against = [verdict(hybrid, rival) for rival in (alone, single[:1], single[1:])]
            verdicts.append(against)
            rows.append(
                [
                    results.label(instance),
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
        Column("ne nb nre nrb"),
        *(Column(name, ",.2f") for name in (*spreads, "Single tree", "Monolith", "Best bound")),
        *(Column(f"Against {rival}") for rival in rivals),
    ]
    tallies = [
        f"against the {rival}, "
        + ", ".join(f"{word} {sum(word in each for each in words)}" for word in _WORDS)
        for rival, words in zip(rivals, zip(*verdicts, strict=True), strict=True)
    ]
    notes = [
        f"Of {len(rows)} rows, the hybrid: {'; '.join(tallies)}.",
        "It wins where its mean cost is lower by more than the gap at which runs stop. "
        "A tie says whether it reached its cost sooner or later. A dash is a run without a plan. "
        + limits(results.runs()),
    ]
    currency = results.currency(results.instances[0])
    return Table(f"Best cost found ({currency}), over {len(hybrid)} seeds", columns, rows, notes)


def verdict(hybrid: Sequence[SavedRun], rival: Sequence[SavedRun]) -> str:
    ours, theirs = (fmean(map(final_cost, runs)) for runs in (hybrid, rival))
    if theirs > equal_up_to(ours, hybrid[0]):
        return "wins"
    if ours > equal_up_to(theirs, hybrid[0]):
        return "loses"
    if ours == math.inf:
        return "ties"
    ours, theirs = (
        fmean(time_to_reach(run, equal_up_to(final_cost(run), run)) for run in runs)
        for runs in (hybrid, rival)
    )
    return "ties, sooner" if ours < theirs else "ties, later"


def _spread(runs: Sequence[SavedRun]) -> list[float]:
    costs = [final_cost(run) for run in runs]
    return [max(costs), fmean(costs), min(costs)]


def limits(runs: Sequence[SavedRun]) -> str:
    def listed(key: str) -> str:
        values = {run.summary["settings"][key] or math.inf for run in runs}
        return " or ".join(f"{value:,g}" for value in sorted(values))

    return f"Time limit: {listed('time_limit')} s. Cores for each run: {listed('workers')}."


def published(results: Results, known: dict[str, float]) -> Table:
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
