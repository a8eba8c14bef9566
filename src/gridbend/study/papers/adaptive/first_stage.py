"""A tree whose first decisions are given, for the value of the stochastic solution."""

from dataclasses import replace
from pathlib import Path

from gridbend._util.errors import InputError, some
from gridbend._util.text import read_csv
from gridbend.problem.model import Problem
from gridbend.problem.tree import TreeProblem
from gridbend.problem.tree.root import root_builds


def with_first_stage(tree: Problem | TreeProblem, plan: Path) -> TreeProblem:
    """Fix the root's builds at those of another tree's plan.csv. Later builds stay free."""
    rows = read_csv(plan)
    if not rows:
        raise InputError(f"{plan} holds no feasible plan to cost: give its solve more time")
    if not isinstance(tree, TreeProblem) or "node" not in rows[0]:
        raise InputError("the value of the stochastic solution is for scenario trees only")
    first = (row for row in rows if row["node"] == rows[0]["node"])
    built = {(row["component"], row["name"]): float(row["built"]) for row in first}
    builds = root_builds(tree)
    if unclear := [key[1] for key, own in builds.items() if len(own) > 1 or key not in built]:
        raise InputError(f"{plan} does not say what each option builds of {some(unclear)}")
    lower, upper = tree.program.lower.copy(), tree.program.upper.copy()
    for asset, columns in builds.items():
        lower[columns] = upper[columns] = built[asset]
    return replace(tree, program=replace(tree.program, lower=lower, upper=upper))
