"""Dispatching the representative days' capacities over all days, and summing up each solution."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from gridbend._util.errors import InputError, some
from gridbend._util.text import read_csv
from gridbend.problem.model import Problem
from gridbend.study.papers.regularised.plans import PLANS
from gridbend.study.report.outputs import Cell, FileStep, SolveStep, network_file, problem_file

_FIXED = problem_file("regularised/fixed-plan")
_COSTED = "steps/regularised/costed"


def costing(cells: dict[str, Cell]) -> list[FileStep | SolveStep]:
    """List the steps from the cells of each role to the file that the tables read."""
    full, plan = cells["full"], cells["representative"].file("plan.csv")
    solves = {
        role: [network_file(cell.instance), problem_file(cell.instance), cell.file("summary.json")]
        for role, cell in cells.items()
    }
    solves["costed"] = [*solves["full"][:2], f"results/{{scale}}/{_COSTED}/summary.json"]
    return [
        FileStep(_FIXED, fix_capacities, {"problem": problem_file(full.instance), "plan": plan}),
        SolveStep(_COSTED, _FIXED, full),
        FileStep(PLANS, sum_up, solves),
    ]


def fix_capacities(file: Path, problem: Path, plan: Path) -> None:
    with_plan(Problem.load(problem), plan).save(file)


def sum_up(file: Path, **solves: list[Path]) -> None:
    """Write each asset's capacity, energy and emissions, so that tables need not load PyPSA."""
    from gridbend.study.papers.regularised.period_plans import write_plans  # imports PyPSA

    write_plans(solves, file)


def with_plan(problem: Problem, plan: Path) -> Problem:
    """Fix every extendable asset at its capacity in a plan.csv, which must hold just those."""
    sizes = {(row["component"], row["name"]): float(row["optimal"]) for row in read_csv(plan)}
    if not sizes:
        raise InputError(f"{plan} holds no feasible plan to cost: give its solve more time")
    columns = {(asset["component"], asset["name"]): asset["column"] for asset in problem.assets}
    if unmatched := sorted(sizes.keys() ^ columns.keys()):
        names = some(name for _, name in unmatched)
        raise InputError(f"{plan} is for other assets: only one of plan and problem has {names}")

    program, fixed = problem.program, list(columns.values())
    given = np.array([sizes[asset] for asset in columns])
    allowed = given.clip(program.lower[fixed], program.upper[fixed])
    outside = ~np.isclose(given, allowed, rtol=1e-6, atol=1e-6)
    if outside.any():
        names = some(name for (_, name), out in zip(columns, outside, strict=True) if out)
        raise InputError(f"{plan} breaks the limits of {names}")
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[fixed] = upper[fixed] = allowed
    return replace(problem, program=replace(program, lower=lower, upper=upper))
