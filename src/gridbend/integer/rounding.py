"""Fixes the integer investments of a fractional solution at integers nearby."""

from dataclasses import replace

import numpy as np

from gridbend._util.matrices import hstack, identity
from gridbend.backends import Backend
from gridbend.integer.fixing import with_whole_limits
from gridbend.problem.model import Problem
from gridbend.problem.program import Floats, Program, entry_rows

_MOST_NODES = 1000


def rounded(
    investments: Program, values: Floats, slopes: Floats, backend: Backend
) -> Floats | None:
    """Meet the investments' own constraints, and lose as little money as possible.

    `slopes` has the loss for each unit above the values, and then that for each unit below.
    """
    weights, moves = 1024 * slopes / np.median(slopes), identity(len(values))
    beside = np.clip([np.floor(values), np.ceil(values)], investments.lower, investments.upper)
    # The integers beside the values mostly do, and are searched far sooner.
    for program in (with_whole_limits(investments, beside), investments):
        nearest = replace(program, cost=np.zeros(len(values))).with_columns(weights.ravel())
        nearest = nearest.with_rows(hstack([moves, -moves, moves]), values, values)
        solver = backend.load(nearest, gap=0.01, node_limit=_MOST_NODES)
        solver.run()
        if solver.has_solution():
            found = solver.primal()[: len(values)]
            return np.where(investments.integer, np.round(found) + 0.0, found)  # never minus zero
    return None


def unit_costs(investments: Program) -> Floats:
    """Estimate the money that a unit of each linking variable moves, also through others."""
    sizes, costs = abs(investments.matrix), np.abs(investments.cost)
    sizes.eliminate_zeros()
    row_prices = np.zeros(sizes.shape[0])
    np.maximum.at(row_prices, entry_rows(sizes), costs[sizes.indices] / sizes.data)
    np.maximum.at(costs, sizes.indices, row_prices[entry_rows(sizes)] * sizes.data)
    return costs + 1e-4 * (costs.mean() or 1)


def investments_of(problem: Problem) -> Program:
    """Give the linking variables, with the constraints on them alone."""
    program, linking = problem.program, np.flatnonzero(~problem.operating)
    own_rows = np.flatnonzero(program.magnitudes @ problem.operating.astype(float) == 0)
    return replace(program, hessian=None).restricted(own_rows, linking)
