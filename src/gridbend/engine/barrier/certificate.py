"""Turns an interior point into a plan and a lower bound, both checked on the whole program."""

import math

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridbend.problem.folding import complete_duals
from gridbend.problem.model import Problem
from gridbend.problem.program import Floats, Mask, Program

_DUAL_TOLERANCE = 1e-9  # of the terms of a reduced cost, and of a typical price


class Certifier:
    def __init__(self, problem: Problem, price: float) -> None:
        self.problem, self._price = problem, price
        program, folding = problem.program, problem.folding
        free = np.isinf(program.lower) & np.isinf(program.upper)
        free &= (folding.lower.row < 0) & (folding.upper.row < 0)
        equations = program.row_lower == program.row_upper
        on_plan = equations & ~problem.is_placed(problem.rows)
        self._operating = _FreeColumns(program, free & problem.operating, equations)
        self._planning = _FreeColumns(program, free & ~problem.operating, on_plan)

    def lower_bound(self, duals: Floats, x: Floats) -> tuple[float, Floats]:
        """Any duals prove a bound, unless a reduced cost points where its column has no limit.

        Returns that bound, or minus infinity, and the duals that prove it.
        """
        program = self.problem.program
        limit = np.where(duals > 0, program.row_lower, program.row_upper)
        duals = self._operating.priced_at_zero(np.where(np.isfinite(limit), duals, 0.0))
        duals = complete_duals(program, self.problem.folding, x, duals)
        duals = self._planning.priced_at_zero(duals)

        reduced = program.cost - duals @ program.matrix
        error = np.abs(reduced) * np.isinf(np.where(reduced > 0, program.lower, program.upper))
        if (suspects := np.flatnonzero(~(error <= _DUAL_TOLERANCE * self._price))).size:
            terms = np.abs(duals) @ abs(program.matrix[:, suspects]) + self._price
            if not (error[suspects] <= _DUAL_TOLERANCE * terms).all():
                return -math.inf, duals
        return program.dual_objective(duals, x) - float(error @ np.abs(x)), duals


class _FreeColumns:
    """The least change in the equations' duals that gives unlimited columns no reduced cost."""

    def __init__(self, program: Program, free: Mask, equations: Mask) -> None:
        self._cost, self._all = program.cost[free], program.matrix[:, free].T.tocsr()
        self._open = self._all @ sparse.diags_array(equations.astype(float))
        normal = self._open @ self._open.T
        steadying = np.where(normal.diagonal() > 0, 1e-12 * normal.diagonal(), 1.0)
        self._lu = splu((normal + sparse.diags_array(steadying)).tocsc()) if free.any() else None

    def priced_at_zero(self, duals: Floats) -> Floats:
        if self._lu is None:
            return duals
        return duals + self._lu.solve(self._cost - self._all @ duals) @ self._open


def without_spare_capacity(problem: Problem, x: Floats) -> Floats:
    """An interior point builds a little more of everything than its dispatch uses."""
    program, x = problem.program, x.copy()
    planning = np.flatnonzero(~problem.operating & ~program.integer & (program.cost >= 0))
    matrix, activity = program.matrix[:, planning].tocsc(), program.matrix @ x
    for at, column in enumerate(planning):
        entries = slice(*matrix.indptr[at : at + 2])
        rows, values = matrix.indices[entries], matrix.data[entries]
        limits = np.where(values > 0, program.row_lower[rows], program.row_upper[rows])
        spare = ((activity[rows] - limits) / values).min(initial=x[column] - program.lower[column])
        if 0 < spare < math.inf:
            x[column] = max(x[column] - spare, program.lower[column])
            activity[rows] -= spare * values
    return x
