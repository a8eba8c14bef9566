"""The workflow's check on itself: no lower bound may lie above a feasible cost."""

import math
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import Any

from gridbend._util.errors import InputError
from gridbend._util.text import write_csv
from gridbend.study.report.results import Results, SavedRun

TOLERANCE = 1e-6  # relative; the solvers' own tolerances allow about this much


def check_cells(scale: str, cells: list[list[Any]], file: Path) -> None:
    """Check the bounds of these cells against each other."""
    check_bounds(Results(scale, cells, labels={}, styles={}).runs(), file)


def check_bounds(runs: Sequence[SavedRun], file: Path) -> None:
    """Write the closest pair of bound and cost on each instance, or name each pair that crosses."""
    closest: dict[str, tuple[float, list[object]]] = {}
    violations = []
    for below, above in product(runs, repeat=2):
        bound, cost = _lower_bound(below), above.summary["objective"]
        if below.cell.instance != above.cell.instance or bound is None or cost is None:
            continue
        # A relaxed solution may well cost less than the integer problem's bound.
        if above.options.get("relax") and not below.options.get("relax"):
            continue
        margin = (cost - bound) / max(abs(cost), 1)
        if margin < -TOLERANCE:
            violations.append(
                f"the lower bound of {below.cell.name}, {bound:,.10g}, lies above "
                f"the feasible cost of {above.cell.name}, {cost:,.10g}"
            )
        if margin < closest.get(below.cell.instance, (math.inf,))[0]:
            closest[below.cell.instance] = margin, [below.cell.name, bound, above.cell.name, cost]
    if violations:
        raise InputError("\n".join(violations))
    header = ["instance", "bound_cell", "lower_bound", "cost_cell", "cost", "relative_margin"]
    write_csv(file, header, [[name, *pair, margin] for name, (margin, pair) in closest.items()])


def _lower_bound(run: SavedRun) -> float | None:
    return math.inf if run.summary["status"] == "infeasible" else run.summary["lower_bound"]
