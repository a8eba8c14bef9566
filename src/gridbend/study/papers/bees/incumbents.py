"""A run's best cost over time."""

import math
from collections.abc import Sequence

import numpy as np

from gridbend.study.report.results import SavedRun

PARAMETERS = ("ne", "nb", "nre", "nrb")


def final_cost(run: SavedRun) -> float:
    cost = run.summary["objective"]
    return math.inf if cost is None else float(cost)


def solves_made(run: SavedRun) -> int:
    return int(run.trace["block_solves"].max()) if len(run.trace) else 0


def cost_after(run: SavedRun, solves: float) -> float:
    """Return the best cost known after so many subproblem solves. It is infinite without one."""
    costs = run.trace["upper_bound"][run.trace["block_solves"] <= solves].dropna()
    return float(costs.min()) if len(costs) else math.inf


def parameters(run: SavedRun) -> str:
    return " ".join(str(run.options[name]) for name in PARAMETERS)


def moments(runs: Sequence[SavedRun]) -> np.ndarray:
    """List the times at which any run found a better solution, and the end of the last run."""
    found = [run.trace.dropna(subset="upper_bound").drop_duplicates("upper_bound") for run in runs]
    end = max(run.summary["times"]["solve"] for run in runs)
    return np.unique(np.concatenate([[end], *(rows["time"].to_numpy(float) for rows in found)]))


def incumbent(run: SavedRun, times: np.ndarray) -> np.ndarray:
    """Return the best cost known at each time. It is infinite before the first solution."""
    costs = np.nan_to_num(run.trace["upper_bound"].to_numpy(float), nan=np.inf)
    rows = np.searchsorted(run.trace["time"].to_numpy(float), times, side="right")
    return np.append(np.inf, costs)[rows]


def time_to_reach(run: SavedRun, cost: float) -> float:
    reached = run.trace["time"][run.trace["upper_bound"] <= cost]
    return float(reached.min()) if len(reached) else math.inf


def equal_up_to(cost: float, run: SavedRun) -> float:
    """Return the highest cost that the run's gap does not tell apart from this one."""
    return cost + float(run.summary["settings"]["gap"]) * abs(cost)
