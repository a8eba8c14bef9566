"""HiGHS's primal simplex from a given basis, which crossover needs."""

from typing import NamedTuple

import highspy
import numpy as np
from highspy import HighsBasisStatus

from gridbend.backends.highs import Highs
from gridbend.core.clock import Clock
from gridbend.problem.program import Floats, Mask, Program

_STATUSES = np.array(
    [
        HighsBasisStatus.kLower,
        HighsBasisStatus.kUpper,
        HighsBasisStatus.kZero,
        HighsBasisStatus.kBasic,
    ],
    object,
)
_NEAR_THE_OPTIMUM = {
    # Devex: exact steepest-edge weights would take a solve for every row.
    "simplex_dual_edge_weight_strategy": 1,
    # Perturbed bounds would move the optimum further than the start is from it.
    "primal_simplex_bound_perturbation_multiplier": 0.0,
}


class BasicSolution(NamedTuple):
    x: Floats
    duals: Floats
    basic: Mask  # the columns, then the rows


def solve_from_basis(
    program: Program, clock: Clock, basic: Mask, at_upper: Mask
) -> BasicSolution | None:
    """Pivot to an optimum, if there is one. A free column that is not basic starts at zero."""
    width = len(program.cost)
    lower, upper = np.r_[program.lower, program.row_lower], np.r_[program.upper, program.row_upper]
    is_free = np.isinf(lower) & np.isinf(upper)
    statuses = _STATUSES[np.select([basic, is_free, at_upper], [3, 2, 1], 0)]
    basis = highspy.HighsBasis()
    basis.col_status, basis.row_status = statuses[:width].tolist(), statuses[width:].tolist()
    basis.valid, basis.alien = True, False

    options = Highs.translate({"algorithm": "simplex", "simplex": "primal"})
    solver = Highs(program, clock, **options, **_NEAR_THE_OPTIMUM)
    solver.core.setBasis(basis)
    verdict = solver.run()
    if verdict == "failed":  # the dual simplex goes on from where the primal one gave up
        with solver.tuned(simplex="dual"):
            verdict = solver.run()
    if verdict != "optimal" or (found := solver.basis()) is None:
        return None
    return BasicSolution(*solver.primal_and_duals(), np.concatenate(found))
