"""Fixes the integer investments of a fractional solution at integers nearby."""

from dataclasses import replace

import numpy as np

from gridbend._util.matrices import hstack, identity
from gridbend.backends import Backend
from gridbend.problem.model import Problem
from gridbend.problem.program import Floats, Program, entry_rows

_MOST_NODES = 1000


def rounded(problem: Problem, values: Floats, caution: float, backend: Backend) -> Program | None:
    """Meet the investments' own constraints, and move as little money as possible.

    `values` are the linking variables'. Building less counts `caution` times. Return the program
    that is left, or None.
    """
    investments = _investments(problem)
    costs, moves = np.abs(investments.cost), identity(len(values))
    weights = 1024 * (costs / (costs.mean() or 1) + 1e-4)
    nearest = replace(investments, cost=np.zeros(len(values)))
    nearest = nearest.with_columns(np.concatenate([weights, caution * weights]))
    nearest = nearest.with_rows(hstack([moves, -moves, moves]), values, values)
    solver = backend.load(nearest, gap=0.01, node_limit=_MOST_NODES)
    solver.run()
    if not solver.has_solution():
        return None
    x = np.zeros(len(problem.operating))
    x[~problem.operating] = solver.primal()[: len(values)]
    return problem.program.with_integers_at(x)


def unit_costs(problem: Problem) -> Floats:
    """Estimate the money that a unit of each linking variable moves, also through others."""
    investments = _investments(problem)
    sizes, costs = abs(investments.matrix), np.abs(investments.cost)
    sizes.eliminate_zeros()
    row_prices = np.zeros(sizes.shape[0])
    np.maximum.at(row_prices, entry_rows(sizes), costs[sizes.indices] / sizes.data)
    np.maximum.at(costs, sizes.indices, row_prices[entry_rows(sizes)] * sizes.data)
    return costs + 1e-4 * (costs.mean() or 1)


def _investments(problem: Problem) -> Program:
    program, linking = problem.program, np.flatnonzero(~problem.operating)
    own_rows = np.flatnonzero(program.magnitudes @ problem.operating.astype(float) == 0)
    return replace(program, hessian=None).restricted(own_rows, linking)
