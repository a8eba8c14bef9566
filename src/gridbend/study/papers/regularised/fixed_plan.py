"""Costing a given plan: the problem with its capacities fixed."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from gridbend._util.errors import InputError, some
from gridbend._util.text import read_csv
from gridbend.problem.model import Problem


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
