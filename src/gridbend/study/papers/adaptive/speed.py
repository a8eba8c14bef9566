"""Tables 3 to 5: the work that each method needs to reach a gap."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

from gridbend.study.report.results import Results, SavedRun
from gridbend.study.report.table import Column, Table

if TYPE_CHECKING:
    import pandas as pd

_GAP = Column("Tolerance (%)", ".2f")
_WORK = [
    Column("Iterations", ",d"),
    Column("Exact solves", ",d"),
    Column("Time (s)", ",.1f"),
    Column("Gap reached (%)", ".3f"),
]
_NOTES = [
    "As in the paper, an adaptive method's gap is to the oracles' upper bound, and its solves and "
    "time leave out the final exact evaluation.",
    "A run that stopped short of a tolerance shows its last iteration, and has no speed-up.",
]


class Work(NamedTuple):
    iterations: int | None
    solves: int | None
    time: float
    gap_percent: float
    reached: bool

    def saving(self, other: "Work", part: str, extra: float = 0.0) -> float | None:
        """Say how many times more of `part` the other run needs."""
        own = getattr(self, part)
        return (
            getattr(other, part) / (own + extra) if own and self.reached and other.reached else None
        )


def as_published(run: SavedRun) -> bool:
    return run.options.get("accuracy") == 1


def work_to(run: SavedRun, gap: float) -> Work:
    """Read from the trace what the run needed to reach a gap, or else all that it used."""
    trace = _before_final(run)
    if trace.empty:
        return Work(None, None, run.summary["times"]["solve"], math.nan, False)
    gaps = trace[_gap_column(run)]
    within = gaps <= gap
    at = within.idxmax() if within.any() else gaps.last_valid_index() or trace.index[-1]
    row = trace.loc[at]
    counts = int(row["iteration"]), int(row["block_solves"])
    return Work(*counts, row["time"], 100 * gaps[at], bool(within.any()))


def gap_after(run: SavedRun, solves: float) -> float:
    trace = _before_final(run)
    early = trace[trace["block_solves"] <= solves]
    return min(early[_gap_column(run)].dropna(), default=math.inf)


def _before_final(run: SavedRun) -> "pd.DataFrame":
    return run.trace[run.trace["phase"] != "final"]


def _gap_column(run: SavedRun) -> str:
    return "estimate_gap" if "exact_solves" in run.summary["details"] else "gap"


def speed_ups(results: Results, gaps: list[float], standard: str) -> Table:
    columns = [
        *(Column("Case"), _GAP, Column("Method"), *_WORK),
        *(Column("Speed-up", ".1f"), Column("Times fewer solves", ".1f")),
        *(Column("Final solves", ",d"), Column("Final time (s)", ",.1f")),
        Column("Speed-up with final", ".1f"),
    ]
    rows = []
    for case in dict.fromkeys(run.cell.instance for run in results.runs(variant=standard)):
        for gap in gaps:
            base = work_to(results[case, standard], gap)
            for run in results.runs(case):
                work, (solves, time) = work_to(run, gap), _final(run)
                rows.append(
                    [
                        *(results.label(case), 100 * gap, run.label, *work[:-1]),
                        *(work.saving(base, "time"), work.saving(base, "solves"), solves, time),
                        work.saving(base, "time", time) if time is not None else None,
                    ]
                )
    notes = [*_NOTES, "The final evaluation is that of the last solution, for both tolerances."]
    return Table("Standard, adaptive and stabilised adaptive Benders", columns, rows, notes)


def fixed_levels(results: Results, gaps: list[float]) -> Table:
    rows = [
        [
            results.label(case),
            100 * gap,
            _version(run),
            run.options["gamma"],
            *work_to(run, gap)[:-1],
        ]
        for case in results.instances
        for gap in gaps
        for run in results.runs(case)
    ]
    columns = [Column("Case"), _GAP, Column("Version"), Column("Gamma", ".3f"), *_WORK]
    notes = [
        *_NOTES,
        "At gamma 0 there is no level problem: the step is to the master's optimum.",
    ]
    return Table("Stabilised adaptive Benders with fixed gamma", columns, rows, notes)


def dynamic_levels(results: Results, gaps: list[float]) -> Table:
    columns = [
        *(
            Column("Case"),
            _GAP,
            Column("Version"),
            Column("First gamma", ".3f"),
            Column("Omega", ".1f"),
            *_WORK,
        ),
        *(Column("Speed-up", ".1f"), Column("Times fewer solves", ".1f")),
    ]
    rows: list[list[Any]] = []
    for case in results.instances:
        runs = results.runs(case)
        fixed = {
            (_version(r), r.options["gamma"]): r
            for r in runs
            if r.options["stabilisation"] == "fixed"
        }
        for gap in gaps:
            for run in (run for run in runs if run.options["stabilisation"] == "dynamic"):
                work, start = work_to(run, gap), (_version(run), run.options["gamma"])
                base = work_to(fixed[start], gap) if start in fixed else None
                savings = [base and work.saving(base, part) for part in ("time", "solves")]
                settings = results.label(case), 100 * gap, *start, run.options["omega"]
                rows.append([*settings, *work[:-1], *savings])
    notes = [*_NOTES, "Savings are against gamma fixed at its first value."]
    return Table("Stabilised adaptive Benders with dynamic gamma", columns, rows, notes)


def lag(results: Results, gaps: list[float]) -> Table:
    counts = "until the lower bound is within it", "until the oracles prove it"
    columns = [Column("Case"), Column("Method"), _GAP]
    columns += [Column(f"Exact solves {count}", ",d") for count in counts]
    rows = []
    for run in results.runs():
        trace, cost = _before_final(run), run.summary["objective"]
        for gap in gaps:
            near = trace["lower_bound"] >= (math.inf if cost is None else cost - gap * abs(cost))
            bounded = int(trace["block_solves"][near].min()) if near.any() else None
            proved = work.solves if (work := work_to(run, gap)).reached else None
            rows.append([results.label(run.cell.instance), run.label, 100 * gap, bounded, proved])
    note = "The first count is to the run's final cost. The rest is a wait for the upper oracle."
    return Table("How far the upper oracle lags", columns, rows, [note])


def _version(run: SavedRun) -> str:
    return "as published" if as_published(run) else f"ours (accuracy {run.options['accuracy']:g})"


def _final(run: SavedRun) -> tuple[int | None, float | None]:
    is_final = run.trace["phase"] == "final"
    if not is_final.any():
        return None, None
    return run.summary["details"]["final_solves"], run.trace["time"].diff()[is_final].sum()
