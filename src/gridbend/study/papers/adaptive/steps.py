"""Solving each tree with the first builds of the mean future, for Table 7."""

from dataclasses import replace
from pathlib import Path

from gridbend._util.errors import InputError, some
from gridbend._util.text import read_csv
from gridbend.problem.model import Problem
from gridbend.problem.tree import TreeProblem, load_problem
from gridbend.problem.tree.root import root_builds
from gridbend.study.papers.adaptive.plans import costed_folder
from gridbend.study.report.outputs import Cell, FileStep, SolveStep, problem_file


def costing(cases: list[str], variant: str, by: str | None = None) -> list[FileStep | SolveStep]:
    """Fix the root of each later case as the first case builds it, and solve the rest."""
    plan = Cell(cases[0], variant).file("plan.csv")
    steps: list[FileStep | SolveStep] = []
    for case in cases[1:]:
        fixed = problem_file(f"adaptive/{case}")
        steps.append(FileStep(fixed, fix_first_stage, {"tree": problem_file(case), "plan": plan}))
        steps.append(SolveStep(costed_folder(case), fixed, Cell(case, by or variant)))
    return steps


def fix_first_stage(file: Path, tree: Path, plan: Path) -> None:
    with_first_stage(load_problem(tree), plan).save(file)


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
