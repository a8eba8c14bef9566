"""A block's LP, which goes to the simplex or to our interior point by the pivots that it takes.

A warm simplex solve can be ten times as fast as an interior one, or a hundred times as slow. So
the simplex has an account of pivots. Each of its solves pays in what an interior solve would cost.
"""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack, cast

import numpy as np
from scipy import sparse

from gridbend.backends import Backend
from gridbend.backends.interior import Interior
from gridbend.backends.solver import Solver, Tuning, Verdict
from gridbend.problem.guess import Guess
from gridbend.problem.labels import ends_of_rows
from gridbend.problem.program import Floats, Ints, Mask, Program

_LEAST_ENTRIES = 20_000  # of the matrix. The simplex solves a smaller block within moments
_PIVOTS_BY_ROOT = 8  # times the root of the entries: so many take as long as an interior solve
_FULL = 4  # of such solves: what the account holds at first, and at most
_COLD_PIVOTS = 0.5  # for each constraint, that a first solve is expected to take
_FIRST_WAIT = 32  # interior solves before the simplex tries again. It doubles with each failure


def load_block(backend: Backend, program: Program, snapshot: Ints, threads: int) -> Solver:
    """`snapshot` is each variable's. `threads` are for the interior point alone."""
    is_large = program.matrix.nnz >= _LEAST_ENTRIES and backend.name == "highs"
    if backend.subproblems.block_solver == "barrier" or is_large:
        return BlockLP(backend, program, snapshot, threads)
    return backend.load(program, algorithm="simplex")


class BlockLP(Solver):
    """Its options are a `Tuning`, for the simplex. `run_cold` is the simplex without a limit."""

    def __init__(self, backend: Backend, program: Program, snapshot: Ints, threads: int) -> None:
        super().__init__(program, backend.clock)
        self._backend, self._program, self._snapshot = backend, program, snapshot
        self.interior, self._tuning = Interior(self.clock, threads), dict[str, Any]()
        self._simplex: Solver | None = None
        self._found: Guess | None = None  # by the last solve, if that was an interior one
        self._is_solved = False  # as it stands
        self._allowance = math.ceil(_PIVOTS_BY_ROOT * math.sqrt(program.matrix.nnz))
        self._account = self._full = _FULL * self._allowance
        is_hopeless = _COLD_PIVOTS * len(program.row_lower) > self._full
        choice = backend.subproblems.block_solver
        self._waits = math.inf if choice == "barrier" or (choice == "auto" and is_hopeless) else 0
        self._next_wait = _FIRST_WAIT

    @classmethod
    def translate(cls, tuning: Tuning) -> dict[str, Any]:
        return dict(tuning)

    def set(self, **options: Any) -> None:
        self._tuning = {name: v for name, v in (self._tuning | options).items() if v is not None}

    def get(self, option: str) -> Any:
        return self._tuning.get(option)

    def run(self) -> Verdict:
        """Infeasibility may be a suspicion only. `run_cold` settles that."""
        if self._is_solved:
            return "optimal"
        if self._backend.subproblems.block_solver == "simplex":
            return self._by_simplex_alone()
        if not self._waits:
            if (verdict := self._by_simplex(self._account)) != "failed":
                left = self._account - self._loaded().last_pivots
                self._account = min(left + self._allowance, self._full)
                return verdict
            self._waits, self._next_wait = self._next_wait, 2 * self._next_wait
            self._account = self._full
        self._waits -= 1
        return self._by_interior()

    def run_cold(self, **tuning: Unpack[Tuning]) -> Verdict:
        self.clock.count(failed_interior_solves=self._simplex is None)
        self.clear()
        with self.tuned(**tuning):
            return self._by_simplex(None)

    def _by_simplex_alone(self) -> Verdict:
        """Give up a warm start that takes more pivots than the last cold one."""
        if self._simplex is not None:
            if (verdict := self._by_simplex(self._account)) != "failed":
                return verdict
            self.clear()
        verdict = self._by_simplex(None)
        self._account = max(self._loaded().last_pivots, self._full)
        return verdict

    def _by_simplex(self, pivots: int | None) -> Verdict:
        simplex, self._found = self._loaded(), None
        limit = {} if pivots is None else {"pivot_limit": pivots}
        with simplex.tuned(**cast(Tuning, self._tuning | limit)):
            verdict = simplex.run()
        self._is_solved = verdict == "optimal"
        return verdict

    def _by_interior(self) -> Verdict:
        self._simplex = None  # its basis would soon be of no use, and it takes much memory
        guess, self._found = self._found, None
        found = self.interior.solve(self._program, self._snapshot, guess)
        cost, _, duals = found.certificate
        if found.x is None or duals is None or math.isinf(cost):
            return "infeasible" if found.suspicion == "infeasible" else "failed"
        self._found, self._is_solved = Guess(found.x, duals), True
        return "optimal"

    @property
    def was_interior(self) -> bool:
        return self._found is not None

    def _loaded(self) -> Solver:
        if self._simplex is None:
            self._simplex = self._backend.load(self._program, algorithm="simplex")
        return self._simplex

    def clear(self) -> None:
        self._simplex, self._found, self._is_solved = None, None, False

    def has_solution(self) -> bool:
        return self._is_solved

    def primal_and_duals(self) -> tuple[Floats, Floats]:
        if self._found is None:
            return self._loaded().primal_and_duals()
        return self._found[0].copy(), self._program.proving(self._found[1])

    def primal(self) -> Floats:
        return self.primal_and_duals()[0]

    def duals(self) -> Floats:
        return self.primal_and_duals()[1]

    def objective(self) -> float:
        if self._found is None:
            return self._loaded().objective()
        return self._program.objective(self._found[0])

    def dual_bound(self) -> float:
        return -math.inf

    def set_costs(self, cost: Floats) -> None:
        self._change(slice(None), cost=cost)
        if self._simplex and not self._is_solved:
            self._simplex.set_costs(cost)

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._change(columns, lower=lower, upper=upper)
        if self._simplex and not self._is_solved:
            self._simplex.set_bounds(columns, lower, upper)

    def set_row_limits(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        self._change(rows, row_lower=lower, row_upper=upper)
        if self._simplex and not self._is_solved:
            self._simplex.set_row_limits(rows, lower, upper)

    def _change(self, at: Ints | slice, **fields: Floats) -> None:
        for name, values in fields.items():
            if not np.array_equal((old := getattr(self._program, name))[at], values):
                (new := old.copy())[at] = values
                self._program, self._is_solved = replace(self._program, **{name: new}), False

    def add_rows(self, matrix: sparse.csr_array, lower: Floats) -> None:
        self._program = self._program.with_rows(matrix, lower, np.full(len(lower), np.inf))
        self._found, self._is_solved = None, False
        if self._simplex:
            self._simplex.add_rows(matrix, lower)

    def add_columns(self, cost: Floats, entries: sparse.csr_array) -> None:
        of_row = ends_of_rows(self._program.matrix, self._snapshot)[1]
        self._snapshot = np.append(self._snapshot, ends_of_rows(entries, of_row)[1].clip(0))
        self._program = self._program.with_columns(cost, matrix=entries.T)
        self._found, self._is_solved = None, False
        if self._simplex:
            self._simplex.add_columns(cost, entries)

    def write(self, path: Path) -> None:
        self._loaded().write(path)

    def basis(self) -> tuple[Mask, Mask] | None:
        return self._simplex.basis() if self._simplex else None

    def suggest_basis(self, columns: Mask, rows: Mask) -> None:
        if not self._waits:
            self._loaded().suggest_basis(columns, rows)
