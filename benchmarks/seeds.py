"""Judges methods on the seeded networks of tests/habit_networks.py, against PyPSA's simplex.

It fails on any wrong answer, and if a method proves the gap on too few seeds.
"""

import argparse
import json
import sys
import time
from functools import cache
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np
from tabulate import tabulate

from gridbend.driver.runner import solve_problem
from gridbend.driver.settings import Settings
from gridbend.problem.model import Problem

sys.path.append(str(Path(__file__).parents[1] / "tests"))

VIOLATION = 1e-6  # of the peak demand
BELOW = 1e-6  # of the optimum: what violations within the tolerance may save
ROUNDING = 1e-8  # of the optimum: the simplex's own error
# The share of seeds on which a method must prove a gap. At other gaps it must only be right.
REQUIRED = {("barrier", 1e-3): 0.99, ("auto", 1e-3): 1.0}


class Answer(NamedTuple):
    status: str
    iterations: int
    objective: float  # computed from the solution, and infinite without one
    lower_bound: float  # the highest that was ever claimed
    violation: float


def faults(answer: Answer, optimum: float, gap: float) -> list[str]:
    """What is untrue in an answer. Giving up is no fault."""
    size, solved = abs(optimum), np.isfinite(answer.objective)
    excess = answer.objective - optimum
    within_gap = solved and excess <= gap * abs(answer.objective) + ROUNDING * size
    checks = {
        "false bound": answer.lower_bound > optimum + ROUNDING * size,
        "below optimum": excess < -BELOW * size,
        "violation": not answer.violation <= VIOLATION,
        "false status": answer.status in ("infeasible", "unbounded", "crash")
        or (answer.status == "optimal" and not within_gap),
    }
    return [name for name, failed in checks.items() if failed]


def violation(problem: Problem, x: np.ndarray) -> float:
    """The worst violation, against the limit or the peak demand, whichever is larger."""
    program, matrix = problem.program, problem.program.matrix
    peak = np.abs(program.row_lower[problem.balance]).max()
    activity = matrix.astype(np.longdouble) @ x.astype(np.longdouble)
    largest = abs(matrix).max(axis=1).toarray().ravel()
    worst = 0.0 if np.isfinite(x).all() else np.inf
    for values, lower, upper, unit in (
        (activity, program.row_lower, program.row_upper, peak * np.where(largest, largest, 1)),
        (x, program.lower, program.upper, np.full(len(x), peak)),
    ):
        for limit, excess in ((lower, lower - values), (upper, values - upper)):
            over = excess > 0
            scale = np.maximum(np.abs(limit[over]), unit[over])
            worst = max(worst, float((excess[over] / scale).max(initial=0.0)))
    return worst


def solve_compiled(problem: Problem, **settings: Any) -> Answer:
    solutions = []
    result = solve_problem(
        problem, Settings(**settings), deliver=lambda run, _: solutions.append(run.solution)
    )
    if (x := solutions[0]) is None:
        return _answer(result, np.inf, 0.0)
    return _answer(result, float(problem.program.cost @ x), violation(problem, x))


def solve_network(n: Any, **settings: Any) -> Answer:
    import written_solution

    import gridbend

    result = gridbend.solve(n, log_to_console=False, **settings)
    if not np.isfinite(result.objective):
        return _answer(result, np.inf, 0.0)
    return _answer(result, written_solution.cost(n), max(written_solution.violations(n).values()))


def _answer(result: Any, objective: float, worst: float) -> Answer:
    # The result's own bound is capped at its objective, which would hide a false one.
    claimed = max([result.lower_bound, *(row.lower_bound for row in result.trace_rows)])
    return Answer(result.status, result.summary["iterations"], objective, claimed, worst)


@cache
def _precise(path: Path) -> float | None:
    from precise_optimum import precise_optimum

    return precise_optimum(Problem.load(path))


def confirmed(answer: Answer, optimum: float, gap: float, path: Path) -> float:
    """The optimum to judge by. One that an answer contradicts is computed again, more precisely."""
    if set(faults(answer, optimum, gap)) <= {"violation"}:
        return optimum
    return optimum if (precise := _precise(path)) is None else precise


def judge(seed: int, optimum: float, method: str, gap: float, given: Any) -> dict[str, Any]:
    settings = {"method": method, "gap": gap, "time_limit": given.time_limit, "workers": 1}
    path, start = given.cache / f"{seed}.npz", time.process_time()
    try:
        if given.written:
            from habit_networks import habit_network

            answer = solve_network(habit_network(seed), **settings)
        else:
            answer = solve_compiled(Problem.load(path), **settings)
    except Exception as error:  # one seed's crash must not hide the others
        print(f"seed {seed}: {error!r}")
        answer = Answer("crash", 0, np.inf, -np.inf, 0.0)
    if answer.status == "interrupted":
        raise KeyboardInterrupt
    seconds = time.process_time() - start
    cached, optimum = optimum, confirmed(answer, optimum, gap, path)
    moved = (optimum - cached) / abs(cached)
    run = {"seed": seed, "method": method, "gap": gap, "optimum": optimum, **answer._asdict()}
    run |= {"faults": faults(answer, optimum, gap), "cpu_seconds": seconds, "moved": moved}
    if given.verbose or run["faults"] or answer.status != "optimal":
        print(
            f"seed {seed}, {method}, gap {gap:g}: {answer.status} after {answer.iterations}; "
            f"cost {(answer.objective - optimum) / abs(optimum):+.1e} and "
            f"bound {(answer.lower_bound - optimum) / abs(optimum):+.1e} from the optimum; "
            f"violation {answer.violation:.0e} {' '.join(run['faults']).upper()}",
            flush=True,
        )
    return run


def summarise(runs: list[dict[str, Any]]) -> tuple[str, bool]:
    """The table, and whether every method passes."""
    rows = []
    for method, gap in dict.fromkeys((run["method"], run["gap"]) for run in runs):
        own = [run for run in runs if (run["method"], run["gap"]) == (method, gap)]
        proved = sum(run["status"] == "optimal" and not run["faults"] for run in own)
        wrong = sum(bool(run["faults"]) for run in own)
        iterations = [run["iterations"] for run in own]
        rows.append(
            {
                "method": method,
                "gap": f"{gap:g}",
                "seeds": len(own),
                "proved": proved,
                "wrong": wrong,
                "median iterations": median(iterations),
                "most iterations": max(iterations),
                "worst violation": f"{max(run['violation'] for run in own):.0e}",
                "CPU, s": f"{sum(run['cpu_seconds'] for run in own):.1f}",
                "passes": not wrong and proved >= REQUIRED.get((method, gap), 0) * len(own),
            }
        )
    passes = bool(rows) and all(row["passes"] for row in rows)
    return tabulate(rows, "keys", "github", disable_numparse=True), passes


def seed_range(text: str) -> range:
    first, _, last = text.partition("-")
    return range(int(first), int(last or first) + 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--seeds", nargs="+", type=seed_range, default=[range(500)], help="such as 0-99 or 7 12")
    add("--method", nargs="+", default=["barrier", "auto"])
    add("--gap", nargs="+", type=float, default=[1e-2, 1e-3, 1e-6])
    add("--time-limit", type=float, default=120.0, help="seconds for each solve")
    add("--cache", type=Path, default=Path("results/seeds"))
    add("--cached-only", action="store_true", help="trust the cache, and skip the seeds it lacks")
    add("--written", action="store_true", help="solve each network, and check its result tables")
    add("--json", type=Path, help="a file for the details of every run")
    add("--verbose", action="store_true", help="also print the runs that went well")
    given = parser.parse_args()

    runs = []
    for seed in (seed for seeds in given.seeds for seed in seeds):
        if not given.cached_only:
            from seed_cache import reference

            known = reference(seed, given.cache)
        elif (path := given.cache / f"{seed}.json").exists():
            known = json.loads(path.read_text())
        else:
            continue
        if known["optimum"] is None:
            print(f"seed {seed}: left out, as the simplex ended '{known['status']}'")
            continue
        for method in given.method:
            runs += [judge(seed, known["optimum"], method, gap, given) for gap in given.gap]
    if given.json:
        given.json.write_text(json.dumps(runs, indent=1))
    table, passes = summarise(runs)
    print(table or "No seed was judged.")
    moved = {run["seed"]: run["moved"] for run in runs if abs(run["moved"]) > ROUNDING}
    listed = "".join(f"; seed {seed} by {change:+.1e}" for seed, change in moved.items())
    print(f"\nOptima that moved when solved more precisely: {len(moved)}{listed}")
    sys.exit(not passes)


if __name__ == "__main__":
    main()
