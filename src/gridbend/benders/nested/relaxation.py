"""A node's LP, which keeps its basis from visit to visit."""

from typing import Any

import numpy as np

from gridbend._util.matrices import diagonal
from gridbend.backends import Backend
from gridbend.backends.block_lp import load_block
from gridbend.backends.solver import Algorithm, Solver, Verdict
from gridbend.problem.program import Floats, Ints, Mask, Program

_INTERIOR_FROM = 200_000  # matrix entries
_BROKEN = 1e-7  # the solvers' own tolerance


class Relaxation:
    """Solves a program whose bounds move, and which gains cuts.

    The solver gets a `lazy` row only once a solution breaks it. Those and the cuts are one-sided.
    Our interior point solves it on request, given each variable's `snapshot`.
    """

    def __init__(
        self, program: Program, lazy: Mask, backend: Backend, snapshot: Ints | None = None
    ) -> None:
        self.backend = backend
        self._snapshot = snapshot if backend.subproblems.block_solver == "barrier" else None
        self.uses_simplex = program.matrix.nnz < _INTERIOR_FROM and self._snapshot is None
        self._first, self._waiting = np.flatnonzero(~lazy), np.flatnonzero(lazy)
        self._added: Ints = np.empty(0, int)  # the solver's rows after the first ones
        self._program = program  # of the last solve
        self._solver: Solver | None = None
        self._basis: Any = None
        self.x: Floats = np.empty(0)  # of the last solve that was optimal

    def solve(self, program: Program) -> Verdict:
        solver, last = self._solver or self._load(), self._program
        self._solver, self._program = solver, program
        moved = np.flatnonzero((program.lower != last.lower) | (program.upper != last.upper))
        solver.set_bounds(moved, program.lower[moved], program.upper[moved])
        rows = np.arange(len(last.row_lower), len(program.row_lower))
        while True:
            self._give(solver, rows)
            self._added = np.append(self._added, rows)
            if (verdict := solver.solve_warm()) == "infeasible":
                return verdict
            broken = np.ones(len(self._waiting), bool)  # without an optimum, any may be missed
            if verdict == "optimal":
                self.x = solver.primal()
                broken = program.row_breach(self.x)[self._waiting] > _BROKEN
            if not broken.any():
                return "infeasible" if verdict == "infeasible or unbounded" else verdict
            rows, self._waiting = self._waiting[broken], self._waiting[~broken]

    def duals(self) -> Floats:
        assert self._solver is not None
        duals = np.zeros(len(self._program.row_lower))
        duals[np.append(self._first, self._added)] = self._solver.duals()
        duals[self._added] *= self._signs(self._added)
        return duals

    def release(self) -> None:
        """Free the solver, which takes many times the program's memory, if it gives its basis."""
        if self._solver is not None and (basis := self._solver.save_basis()) is not None:
            self._basis, self._solver = basis, None

    def _load(self) -> Solver:
        program = self._program.relaxed().restricted(self._first)
        if self._snapshot is None:
            algorithm: Algorithm = "simplex" if self.uses_simplex else "parallel interior"
            solver = self.backend.load(program, algorithm=algorithm, crossover="choose")
        else:
            others = len(program.cost) - len(self._snapshot)
            snapshot = np.pad(self._snapshot, (0, others), constant_values=-1)
            solver = load_block(self.backend, program, snapshot, threads=1)
        self._give(solver, self._added)
        if self._basis is not None:
            solver.restore_basis(self._basis)
        return solver

    def _give(self, solver: Solver, rows: Ints) -> None:
        if len(rows):
            program, signs = self._program, self._signs(rows)
            lower = np.where(signs > 0, program.row_lower[rows], -program.row_upper[rows])
            solver.add_rows((diagonal(signs) @ program.matrix[rows]).tocsr(), lower)

    def _signs(self, rows: Ints) -> Floats:
        """A solver takes a new row with a lower limit only."""
        return np.where(np.isinf(self._program.row_lower[rows]), -1.0, 1.0)
