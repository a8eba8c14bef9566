"""A second reference value, for small networks beside whose demand "no limit" is vast."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

_PEAK = 1000.0
_HUGE = 1e6  # times the peak demand
_TOLERANCES = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}


def precise_optimum(problem):
    """The simplex's optimum at tight tolerances, in a unit that makes peak demand about 1,000.

    All limits grow by one factor, so the optimum does too. Huge limits are left out, as a vertex
    on them has lost its digits. None if the simplex fails or if one of them was needed.
    """
    program, matrix = problem.program, problem.program.matrix
    peak = np.abs(program.row_lower[problem.balance]).max()
    factor, huge = 2.0 ** np.round(np.log2(_PEAK / peak)), _HUGE * peak
    row_lower, row_upper, lower, upper = (
        factor * np.where(np.abs(limit) < huge, limit, np.copysign(np.inf, limit))
        for limit in (program.row_lower, program.row_upper, program.lower, program.upper)
    )
    equal = row_lower == row_upper
    below, above = ~equal & np.isfinite(row_upper), ~equal & np.isfinite(row_lower)
    result = linprog(
        program.cost,
        A_ub=sparse.vstack([matrix[below], -matrix[above]]),
        b_ub=np.concatenate([row_upper[below], -row_lower[above]]),
        A_eq=matrix[equal],
        b_eq=row_lower[equal],
        bounds=np.column_stack([lower, upper]),
        method="highs-ds",
        options=_TOLERANCES,
    )
    if not result.success:
        return None
    x = result.x / factor
    for values, least, most in (
        (matrix @ x, program.row_lower, program.row_upper),
        (x, program.lower, program.upper),
    ):
        if np.maximum(least - values, values - most).max() > 1e-9 * peak:
            return None
    return float(program.cost @ x)
