"""Gives a problem that knows little or nothing of time the structure that its matrix shows."""

from dataclasses import replace

import numpy as np

from gridbend.ipm import Structure
from gridbend.problem.model import Problem


def with_structure(problem: Problem) -> Problem:
    """Keep the problem's own snapshots, unless it has none or the matrix shows far better ones.

    Those that the matrix gives have no names.
    """
    program = problem.program
    if problem.snapshots:
        given = Structure.of(problem).border_size(program)
        if given**2 <= program.matrix.nnz:  # such a border costs next to nothing
            return problem
    found = Structure.in_matrix(program)
    if problem.snapshots and 2 * found.border_size(program) >= given:
        return problem
    count = len(found.period)
    return replace(
        problem,
        columns=replace(problem.columns, step=found.snapshot, scenario=found.scenario),
        rows=replace(
            problem.rows, step=found.row_snapshot, scenario=np.full_like(found.row_snapshot, -1)
        ),
        snapshots=[""] * count,
        hours=np.ones(count),
        period=found.period,
        scenarios=[],
    )


def describe_structure(problem: Problem) -> str:
    count, first, last = len(problem.snapshots), problem.snapshots[0], problem.snapshots[-1]
    segments = f"{count:,} segments" if count > 1 else "one segment"
    steps = f"{count:,} time steps, from {first} to {last}"
    found = steps if first else f"{segments}, found from the matrix"
    return f"structure: {(~problem.operating).sum():,} linking variables, and {found}"
