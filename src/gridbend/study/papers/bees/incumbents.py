"""A run's best cost over its subproblem solves."""

import math
from collections.abc import Sequence

import numpy as np

from gridbend.study.report.results import SavedRun

PARAMETERS = ("ne", "nb", "nre", "nrb")


def final_cost(run: SavedRun) -> float:
    """Return the cost at the limit on solves, which a round of bees may overshoot."""
    limit = run.summary["settings"].get("work_limit", {}).get("subproblem_solves")
    if limit and solves_made(run) > limit:
        return cost_after(run, limit)
    cost = run.summary["objective"]
    return math.inf if cost is None else float(cost)


def solves_made(run: SavedRun) -> int:
    traced = int(run.trace["block_solves"].max()) if len(run.trace) else 0
    return run.work.get("subproblem_solves", traced)


def cost_after(run: SavedRun, solves: float) -> float:
    """Return the best cost known after so many subproblem solves. It is infinite without one."""
    costs = run.trace["upper_bound"][run.trace["block_solves"] <= solves].dropna()
    return float(costs.min()) if len(costs) else math.inf


def parameters(run: SavedRun) -> str:
    return " ".join(str(run.options[name]) for name in PARAMETERS)


def moments(runs: Sequence[SavedRun]) -> np.ndarray:
    """List the solves after which any run found a better solution, and the most that one made."""
    found = [run.trace.dropna(subset="upper_bound").drop_duplicates("upper_bound") for run in runs]
    solves = (rows["block_solves"].to_numpy(float) for rows in found)
    return np.unique(np.concatenate([[max(map(solves_made, runs))], *solves]))


def incumbent(run: SavedRun, solves: np.ndarray) -> np.ndarray:
    """Return the best cost known after each count of solves. It is infinite without a solution."""
    costs = np.nan_to_num(run.trace["upper_bound"].to_numpy(float), nan=np.inf)
    rows = np.searchsorted(run.trace["block_solves"].to_numpy(float), solves, side="right")
    return np.append(np.inf, costs)[rows]


def solves_to_reach(run: SavedRun, cost: float) -> float:
    reached = run.trace["block_solves"][run.trace["upper_bound"] <= cost]
    return float(reached.min()) if len(reached) else math.inf


def equal_up_to(cost: float, run: SavedRun) -> float:
    """Return the highest cost that the run's gap does not tell apart from this one."""
    return cost + float(run.summary["settings"]["gap"]) * abs(cost)
