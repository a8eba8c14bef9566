"""HiGHS's primal simplex from a given basis, which crossover needs."""

from typing import Literal, NamedTuple

import highspy
import numpy as np
from highspy import HighsBasisStatus
from scipy import sparse
from scipy.sparse import csgraph

from gridbend.backends.highs import Highs
from gridbend.core.clock import Clock
from gridbend.problem.program import Floats, Ints, Mask, Program

Simplex = Literal["primal", "dual"]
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
    # By the largest entries. Unscaled, a grid's loops fail the factorisation's test of its pivots.
    "simplex_scale_strategy": 4,
}


class BasicSolution(NamedTuple):
    x: Floats
    duals: Floats
    basic: Mask  # the columns, then the rows


class WarmSimplex:
    """An LP that keeps its factorised basis between solves.

    Each array has the columns first and then the rows. A free column that is not basic starts at
    zero, and any other variable at the bound that `at_upper` names.
    """

    def __init__(self, program: Program, clock: Clock, basic: Mask, at_upper: Mask) -> None:
        columns, rows = self._columns, self._rows = _triangular_order(program.matrix, basic)
        members = self._members = np.r_[columns, len(columns) + rows]
        lower = self._lower = np.r_[program.lower, program.row_lower][members]
        upper = self._upper = np.r_[program.upper, program.row_upper][members]
        width, is_free = len(columns), np.isinf(lower) & np.isinf(upper)
        statuses = _STATUSES[np.select([basic[members], is_free, at_upper[members]], [3, 2, 1], 0)]
        basis = highspy.HighsBasis()
        basis.col_status, basis.row_status = statuses[:width].tolist(), statuses[width:].tolist()
        basis.valid, basis.alien = True, False

        cost, matrix = program.cost[columns], program.matrix[rows][:, columns]
        limits = lower[width:], upper[width:], lower[:width], upper[:width]
        options = Highs.translate({"algorithm": "simplex", "simplex": "primal"})
        ordered = Program(cost, matrix, *limits, program.integer)
        self._solver = Highs(ordered, clock, **options, **_NEAR_THE_OPTIMUM)
        self._solver.core.setBasis(basis)

    def change(self, cost: Floats, lower: Floats, upper: Floats, at_upper: Mask) -> None:
        members = self._members
        lower, upper, at_upper = lower[members], upper[members], at_upper[members]
        changed = np.flatnonzero((lower != self._lower) | (upper != self._upper))
        columns, rows = np.split(changed, [np.searchsorted(changed, len(cost))])
        # HiGHS does not know from which side a variable was fixed, so it gets that bound first.
        one_sided = np.where(at_upper, -np.inf, lower), np.where(at_upper, upper, np.inf)
        for low, high in (one_sided, (lower, upper)):
            self._solver.set_bounds(columns, low[columns], high[columns])
            self._solver.set_row_limits(rows - len(cost), low[rows], high[rows])
        self._solver.set_costs(cost[self._columns])
        self._lower, self._upper = lower, upper

    def solve(self, simplex: Simplex = "primal") -> BasicSolution | None:
        """Pivot to an optimum, if there is one."""
        solver = self._solver
        other: Simplex = "dual" if simplex == "primal" else "primal"
        for kind in (simplex, other):
            with solver.tuned(simplex=kind):
                if (verdict := solver.run()) != "failed":  # or the other goes on from there
                    break
        if verdict != "optimal" or (basis := solver.basis()) is None:
            return None
        x, duals = solver.primal_and_duals()
        columns, rows, members = map(np.argsort, (self._columns, self._rows, self._members))
        return BasicSolution(x[columns], duals[rows], np.concatenate(basis)[members])


def _triangular_order(matrix: sparse.csr_array, basic: Mask) -> tuple[Ints, Ints]:
    """Order the columns and the rows so that the basis is block triangular.

    HiGHS factorises by passing over the basis until it finds no more pivots. In another order, a
    storage level that never reaches a bound takes a pass for each snapshot.
    """
    height, width = matrix.shape
    columns, rows = np.flatnonzero(basic[:width]), np.flatnonzero(~basic[width:])
    column_rank, row_rank = np.zeros(width, int), np.zeros(height, int)
    if len(rows) == len(columns) > 0:
        square = matrix[rows][:, columns]
        partner = csgraph.maximum_bipartite_matching(square, "column")
        if (partner >= 0).all():
            # SciPy numbers a component after all those that it leads to.
            rank = -csgraph.connected_components(square[:, partner], connection="strong")[1]
            column_rank[columns[partner]] = row_rank[rows] = rank
    return np.argsort(column_rank, kind="stable"), np.argsort(row_rank, kind="stable")
