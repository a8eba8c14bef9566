"""Compares the default result with HiGHS's optimal vertex: cost, residue and prices."""

import argparse
import logging
from pathlib import Path
from typing import Any

import numpy as np
from tabulate import tabulate

import gridbend
from gridbend.backends import Backend
from gridbend.compile.network import compile_network
from gridbend.core.clock import Clock, Stop
from gridbend.driver.runner import solve_problem
from gridbend.driver.settings import Settings
from gridbend.problem.model import Problem

SIMPLEX_UP_TO = 80_000  # coefficients; from there on, HiPO and crossover
UNBUILT = 1e-6  # MW or MWh above the minimum, at the vertex
Point = tuple[np.ndarray, np.ndarray]  # values and duals


def vertex(problem: Problem, cache: Path, seconds: float) -> Point | None:
    """HiGHS's vertex, which is kept under the problem's hash. None if the time runs out."""
    path = cache / f"{problem.digest}.npz"
    if not path.exists():
        is_small = problem.size.nonzeros < SIMPLEX_UP_TO
        algorithm: Any = "simplex" if is_small else "parallel interior"
        solver = Backend(Clock(seconds)).load(problem.program, algorithm=algorithm, crossover="on")
        try:
            if solver.run() != "optimal" or solver.basis() is None:
                return None
        except Stop:
            return None
        cache.mkdir(parents=True, exist_ok=True)
        np.savez(path, x=solver.primal(), duals=solver.duals())
    with np.load(path) as saved:
        return saved["x"], saved["duals"]


def differences(problem: Problem, ours: Point, theirs: Point) -> dict[str, str]:
    (x, duals), (best, prices), program = ours, theirs, problem.program
    assets = np.array([asset["column"] for asset in problem.assets], int)
    unbuilt = assets[(best - program.lower)[assets] < UNBUILT]
    demand = np.abs(program.row_lower[problem.balance])
    if not demand.any():  # the model has no loads, so weigh by what passes through each bus
        demand = (program.magnitudes @ np.abs(best))[problem.balance]
    paid, due = (demand * values[problem.balance] for values in (duals, prices))
    groups = [at for at, name in enumerate(problem.rows.names) if name.startswith("GlobalConstr")]
    limits = np.isin(problem.rows.group, groups)
    size = np.maximum(np.abs(duals[limits]), np.abs(prices[limits]))
    errors = np.abs(duals - prices)[limits] / np.where(size, size, 1)
    return {
        "cost": f"{program.objective(x) / program.objective(best) - 1:.0e}",
        "built, of the unbuilt": f"{(x != program.lower)[unbuilt].sum()} of {len(unbuilt)}",
        "mean price": f"{abs(paid.sum() / due.sum() - 1):.0e}",
        "hourly prices": f"{np.abs(paid - due).sum() / np.abs(due).sum():.0e}",
        "shadow prices": ", ".join(f"{error:.0e}" if error else "0" for error in errors),
    }


def row(path: Path, cache: Path, seconds: float) -> dict[str, str]:
    problem, ours = compile_network(gridbend.read_network(path)).problem, []
    result = solve_problem(
        problem,
        Settings(method="barrier"),
        wants_prices=True,
        deliver=lambda run, _: ours.extend([run.solution, run.duals]),
    )
    times = result.summary["details"]["barrier"]["times"]
    found = {"network": f"`{path.stem}`", "iterations": str(result.summary["iterations"])}
    if result.status != "optimal":
        return found | {"gap": result.status}
    found["gap"] = f"{result.gap:.0e}"
    found["cleaning"] = f"{times.get('cleaning', 0) / sum(times.values()):.0%}"
    if (theirs := vertex(problem, cache, seconds)) is None:
        return found | {"cost": "no vertex"}
    return found | differences(problem, (ours[0], ours[1]), theirs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", nargs="+", type=Path, help="files or CSV folders")
    parser.add_argument("--cache", type=Path, default=Path("results/accuracy"))
    parser.add_argument("--time-limit", type=float, default=3600.0, help="seconds for HiGHS")
    given = parser.parse_args()
    logging.disable(logging.WARNING)
    rows = [row(path, given.cache, given.time_limit) for path in given.networks]
    print(tabulate(rows, "keys", "github", disable_numparse=True))


if __name__ == "__main__":
    main()
