"""Turns an interior point into a solution and a lower bound, both checked on the given program."""

import math

import numpy as np

from gridbend.problem.program import Floats, Mask, Program

PRIMAL_TOLERANCE = 1e-7  # of a constraint's size
_LEAST_SIZE = 1e-2  # of a high demand: no constraint counts as smaller
_DUAL_TOLERANCE = 1e-10  # of the highest price


def lower_bound(program: Program, x: Floats, duals: Floats, price: float) -> float:
    tolerance = _DUAL_TOLERANCE * price * program.column_sizes(np.ones(len(duals)))
    return program.dual_objective(duals, x, tolerance)


def is_feasible(program: Program, x: Floats) -> bool:
    least = min(_LEAST_SIZE * (program.typical_size or 1 / _LEAST_SIZE), 100)
    return program.violation(x, least).relative <= PRIMAL_TOLERANCE


def without_spare_capacity(program: Program, operating: Mask, x: Floats) -> Floats:
    """An interior point builds a little more of everything than its dispatch uses."""
    x, linking = x.copy(), np.flatnonzero(~operating)
    matrix = program.matrix[:, linking].tocsc()
    # Apart, so that a capacity of 1e9 does not round the dispatch away.
    dispatch, built = program.matrix @ (x * operating), matrix @ x[linking]
    shrinks = ~program.integer & (program.cost >= 0) & (program.curvature() == 0)
    for at in np.flatnonzero(shrinks[linking]):
        column, entries = linking[at], slice(*matrix.indptr[at : at + 2])
        rows, values = matrix.indices[entries], matrix.data[entries]
        others = built[rows] - values * x[column]
        limits = np.where(values > 0, program.row_lower[rows], program.row_upper[rows])
        needed = ((limits - others - dispatch[rows]) / values).max(initial=program.lower[column])
        if -math.inf < needed < x[column]:
            x[column], built[rows] = needed, others + values * needed
    return x
