"""The step that writes a tree as one network's problem, for methods that take no trees."""

from pathlib import Path

from gridbend.problem.tree import load_problem
from gridbend.study.report.outputs import FileStep, problem_file


def flat_file(instance: str) -> str:
    return problem_file(f"flat/{instance}")


def flat_step(instance: str) -> FileStep:
    return FileStep(flat_file(instance), flatten, {"problem": problem_file(instance)})


def flatten(file: Path, problem: Path) -> None:
    load_problem(problem).monolithic().save(file)
