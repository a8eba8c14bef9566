"""Turns an interior point into a plan and a lower bound, both checked on the whole program."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridbend.problem.model import Problem
from gridbend.problem.program import Floats, Mask, Program
from gridbend.problem.variable_bounds import complete_duals

_DUAL_TOLERANCE = 1e-9  # of the terms of a reduced cost, and of a typical price


class Certifier:
    def __init__(self, problem: Problem, price: float) -> None:
        self.problem, self._price = problem, price
        program, variable_bounds = problem.program, problem.variable_bounds
        free = np.isinf(program.lower) & np.isinf(program.upper)
        free &= (variable_bounds.lower.row < 0) & (variable_bounds.upper.row < 0)
        self._operating = _FreeColumns(program, free & problem.operating)
        self._planning = _FreeColumns(program, free & ~problem.operating)

    def lower_bound(self, duals: Floats, x: Floats) -> tuple[float, Floats]:
        """Any duals prove a bound, unless a reduced cost points where its column has no limit.

        Returns that bound, or minus infinity, and the duals that prove it.
        """
        program = self.problem.program
        equation = program.row_lower == program.row_upper
        # An inequality's dual changes in proportion, so that it keeps its sign.
        duals = self._signed(duals)
        duals = self._operating.priced_at_zero(duals, np.where(equation, self._price, abs(duals)))
        duals = with_bounds_priced(self.problem, x, duals)
        on_plan = self._price * ~self.problem.is_placed(self.problem.rows)
        duals = self._planning.priced_at_zero(duals, np.where(equation, on_plan, abs(duals)))
        duals = self._signed(duals)

        reduced = program.cost - duals @ program.matrix
        error = np.abs(reduced) * np.isinf(np.where(reduced > 0, program.lower, program.upper))
        if (suspects := np.flatnonzero(~(error <= _DUAL_TOLERANCE * self._price))).size:
            terms = np.abs(duals) @ abs(program.matrix[:, suspects]) + self._price
            if not (error[suspects] <= _DUAL_TOLERANCE * terms).all():
                return -math.inf, duals
        return program.dual_objective(duals, x) - float(error @ np.abs(x)), duals

    def _signed(self, duals: Floats) -> Floats:
        program = self.problem.program
        limit = np.where(duals > 0, program.row_lower, program.row_upper)
        return np.where(np.isfinite(limit), duals, 0.0)


def with_bounds_priced(problem: Problem, x: Floats, duals: Floats) -> Floats:
    """Duals for the rows that were bounds. Those that stayed rows keep theirs."""
    program, kept = problem.program, duals * problem.variable_bounds.is_bound
    program = replace(program, cost=program.cost - kept @ program.matrix)
    return np.where(kept != 0, kept, complete_duals(program, problem.variable_bounds, x, duals))


class _FreeColumns:
    """Columns without limits, which must have no reduced cost at all."""

    def __init__(self, program: Program, free: Mask) -> None:
        self._cost, self._rows = program.cost[free], program.matrix[:, free].T.tocsr()

    def priced_at_zero(self, duals: Floats, ease: Floats) -> Floats:
        """The least change that does it, where a row's dual changes as readily as its `ease`."""
        if not len(self._cost):
            return duals
        eased = self._rows @ sparse.diags_array(ease)
        normal = eased @ self._rows.T
        steadying = np.where(normal.diagonal() > 0, 1e-12 * normal.diagonal(), 1.0)
        lu = splu((normal + sparse.diags_array(steadying)).tocsc())
        return duals + lu.solve(self._cost - self._rows @ duals) @ eased


def without_spare_capacity(problem: Problem, x: Floats) -> Floats:
    """An interior point builds a little more of everything than its dispatch uses."""
    program, x = problem.program, x.copy()
    master_problem = np.flatnonzero(~problem.operating & ~program.integer & (program.cost >= 0))
    matrix, activity = program.matrix[:, master_problem].tocsc(), program.matrix @ x
    for at, column in enumerate(master_problem):
        entries = slice(*matrix.indptr[at : at + 2])
        rows, values = matrix.indices[entries], matrix.data[entries]
        limits = np.where(values > 0, program.row_lower[rows], program.row_upper[rows])
        spare = ((activity[rows] - limits) / values).min(initial=x[column] - program.lower[column])
        if 0 < spare < math.inf:
            x[column] = max(x[column] - spare, program.lower[column])
            activity[rows] -= spare * values
    return x
