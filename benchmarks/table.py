"""The benchmark's table."""

from pathlib import Path
from typing import Any

from tabulate import tabulate

Results = dict[str, dict[str, dict[str, Any]]]  # by problem, then contender
_HEADER = (
    *("problem", "contender", "time, s", "over gridbend's", "memory, MB", "iterations"),
    *("gap", "above our bound", "worst row", "build, s", "blocks, s", "master, s", "idle"),
)


def is_finished(run: dict[str, Any]) -> bool:
    """A peer that stalls near the optimum has finished: its gap is shown."""
    return run["status"] != "time_limit" and run.get("gap") is not None


def write_table(results: Results, path: Path) -> str:
    rows = [
        _row(problem, contender, run, runs["gridbend"])
        for problem, runs in results.items()
        for contender, run in runs.items()
    ]
    text = tabulate(rows, _HEADER, "github", disable_numparse=True)
    path.write_text(text + "\n")
    return text


def _row(problem: str, contender: str, run: dict[str, Any], ours: dict[str, Any]) -> list[str]:
    def shown(value: float | None, layout: str) -> str:
        return "" if value is None else format(value, layout)

    seconds, times, cost = run["seconds"], run.get("times", {}), run.get("objective")
    at_least = "" if is_finished(run) or contender == "floor" else "at least "
    return [
        problem,
        contender,
        f"{at_least}{seconds:.1f}",
        f"{at_least}{seconds / ours['seconds']:.2f}",
        f"{run['memory_mb']:.0f}",
        shown(run.get("iterations"), "d"),
        shown(run.get("gap"), ".3%"),
        shown(cost and 1 - ours["lower_bound"] / cost, ".3%"),
        shown(run.get("max_violation"), ".0e"),
        shown(seconds - times["solve"] if times else None, ".1f"),
        shown(times.get("blocks"), ".1f"),
        shown(times.get("master"), ".1f"),
        f"{max(1 - run['cpu_seconds'] / seconds / run['cores'], 0):.0%}",
    ]
