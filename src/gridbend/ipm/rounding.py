"""Fixes the integer investments of a fractional solution at integers nearby."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from gridbend.backends import Backend
from gridbend.problem.model import Problem
from gridbend.problem.program import Floats, Program

_MOST_NODES = 1000


def rounded(problem: Problem, x: Floats, caution: float, backend: Backend) -> Program | None:
    """Meet the investments' own constraints, and move as little money as possible.

    Building less counts `caution` times. Return the program that is left, or None.
    """
    program, linking = problem.program, np.flatnonzero(~problem.operating)
    own_rows = np.flatnonzero(program.magnitudes @ problem.operating.astype(float) == 0)
    investments = replace(program, hessian=None).restricted(own_rows, linking)
    costs, moves = np.abs(investments.cost), sparse.eye_array(len(linking))
    weights = 1024 * (costs / (costs.mean() or 1) + 1e-4)
    nearest = replace(investments, cost=np.zeros(len(linking)))
    nearest = nearest.with_columns(np.concatenate([weights, caution * weights]))
    nearest = nearest.with_rows(sparse.hstack([moves, -moves, moves]), x[linking], x[linking])
    solver = backend.load(nearest, gap=0.01, node_limit=_MOST_NODES)
    solver.run()
    if not solver.has_solution():
        return None
    x = x.copy()
    x[linking] = solver.primal()[: len(linking)]
    return program.with_integers_at(x)
