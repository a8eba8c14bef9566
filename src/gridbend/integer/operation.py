"""Finds a feasible solution where operation is integer, as with unit commitment or maintenance.

The relaxation gives the lower bound and the investments. With those fixed, small MILPs make the
operation integer, one window of snapshots after another. With the integers fixed, one more LP
sizes the investments again and gives the prices.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from gridbend._util.matrices import hstack
from gridbend.backends import Backend
from gridbend.core.clock import Stop
from gridbend.core.run import Run
from gridbend.problem.model import Problem
from gridbend.problem.program import Floats, Ints, Mask, Program, selection

_WINDOW = 24  # snapshots that a MILP settles; it also looks half as far ahead
_MOST_NODES = 500
_PASSES = 3  # each after the first starts from the best solution, with its investments
_LONGEST = 8  # times the window, where shorter ones find no feasible solution


def has_integer_operation(problem: object) -> bool:
    return isinstance(problem, Problem) and bool(
        (problem.program.integer & problem.operating).any()
    )


def operate_in_windows(run: Run, solve_continuous: Callable[[Run], None]) -> None:
    """Bound the cost and seek a solution. `solve_continuous` takes any continuous operation."""
    problem, program = run.problem, run.problem.program
    relaxation = replace(program, integer=program.integer & ~problem.operating)
    relaxed = _solve_part(run, relaxation, solve_continuous, "relaxed")
    if relaxed.solution is None:
        return
    x, duals, length, passes = relaxed.solution, relaxed.duals, run.block_length or _WINDOW, 0
    longest, tolerance = length * _LONGEST, run.target * abs(relaxed.upper_bound) / 4
    while run.gap > run.target and passes < _PASSES and length <= longest:
        before = run.upper_bound
        found = _Windows(run, x, duals, tolerance).sweep(length, shifted=passes % 2 == 1)
        if found is not None:
            run.offer(found)
            run.record_best("windows")
            fixed = _solve_part(run, program.with_integers_at(found), solve_continuous, "fixed")
            if fixed.solution is not None:
                run.offer(np.where(program.integer, found, fixed.solution))
                if run.upper_bound >= fixed.lower_bound:  # no other integers do better
                    run.duals = fixed.duals
                run.record_best("fixed", counts=False)
        if run.solution is None:
            if length >= len(problem.snapshots):
                return
            length *= 2
        elif before - run.upper_bound <= tolerance:
            return
        else:
            x, passes = run.solution, passes + 1


def _solve_part(run: Run, program: Program, solve: Callable[[Run], None], phase: str) -> Run:
    """Solve the relaxation or a restriction, with its iterations in the run's trace."""
    part = run.subrun(replace(run.problem, program=program), run.goal.gap / 4)
    part.goal.sunk_cost = run.goal.sunk_cost
    is_bound = phase == "relaxed"
    part.wants_prices, part.cleaning = True, "none" if is_bound else run.cleaning
    run.follow(part, phase, is_bound)
    try:
        solve(part)
    except Stop as stop:
        is_final = is_bound and stop.status in ("infeasible", "unbounded")
        if is_final or stop.status not in ("stalled", "infeasible", "unbounded"):
            raise
    finally:
        if is_bound:
            run.raise_bound(part.lower_bound)
    return part


class _Windows:
    """One sweep through time. What lies ahead of a window keeps the values it started with."""

    def __init__(self, run: Run, x: Floats, duals: Floats | None, tolerance: float) -> None:
        self.run, self.problem, self.tolerance = run, run.problem, tolerance
        program = self.program = run.problem.program
        self.x = np.where(program.integer & ~run.problem.operating, np.round(x), x)
        self.is_pending = run.problem.operating.copy()
        self.by_column, sizes = program.matrix.tocsc(), abs(program.matrix)
        self.reads_planning = sizes @ ~run.problem.operating > 0
        self.reads_continuous = sizes @ ~program.integer > 0
        costs = np.abs(program.cost[run.problem.operating & (program.cost != 0)])
        largest = np.maximum(sizes.max(axis=1).toarray().ravel(), 1e-9)
        # Straying from the relaxation's storage levels and budgets costs a few times their price.
        self.penalty = (np.median(costs) if len(costs) else 1.0) / largest
        if duals is not None:
            self.penalty += 4 * np.abs(duals)

    def sweep(self, length: int, shifted: bool) -> Floats | None:
        """Give values that are integer, and all but feasible. None if a window has none."""
        for columns, settled, end in self._windows(length, shifted):
            self.is_pending[columns] = False
            found = self._solve(columns, end, len(columns) / self.problem.operating.sum())
            if found is None:
                return None
            self.x[columns[settled]] = found[settled]
            self.is_pending[columns[~settled]] = True
        return self.x

    def _windows(self, length: int, shifted: bool) -> Iterator[tuple[Ints, Mask, int]]:
        """Give each window's columns, those of them that it settles, and the step after those."""
        labels, count = self.problem.columns, len(self.problem.snapshots)
        ahead = math.ceil(length / 2)
        edges = [0, *range(ahead if shifted else length, count - ahead, length), count]
        for scenario in np.unique(labels.scenario[self.problem.operating]):
            own = np.flatnonzero(self.problem.operating & (labels.scenario == scenario))
            own = own[np.argsort(labels.step[own], kind="stable")]
            steps = labels.step[own]
            for start, end in pairwise(edges):
                span = slice(*np.searchsorted(steps, [start, end + ahead]))
                if len(own[span]):
                    yield own[span], steps[span] < end, end

    def _solve(self, columns: Ints, end: int, share: float) -> Floats | None:
        program, part = self.program, self.by_column[:, columns]
        rows = np.unique(part.indices)
        whole, matrix = program.matrix[rows], part.tocsr()[rows]
        others = whole @ self.x - matrix @ self.x[columns]
        window = Program(
            program.cost[columns],
            matrix,
            program.row_lower[rows] - others,
            program.row_upper[rows] - others,
            program.lower[columns],
            program.upper[columns],
            program.integer[columns],
        )
        step = self.problem.rows.step[rows]
        is_open = (abs(whole) @ self.is_pending > 0) & ((step < 0) | (step >= end))
        # Where the fixed investments fall short, the last LP can still make up for it.
        for extra in (False, self.reads_planning[rows], self.reads_continuous[rows]):
            soft = is_open | extra
            at = np.flatnonzero(soft)
            penalty = self.penalty[rows[at]] * np.where(is_open[at], 1, 1000)
            slack = selection(at, len(rows)).T
            elastic = window.with_columns(np.tile(penalty, 2), matrix=hstack([slack, -slack]))
            solver = Backend.of(self.run).load(
                elastic,
                gap=self.run.target / 4,
                absolute_gap=self.tolerance * share,
                node_limit=_MOST_NODES,
            )
            with self.run.timed("blocks"):
                solver.run()
            self.run.block_solves += 1
            if solver.has_solution():
                found = solver.primal()[: len(columns)]
                if elastic.violation(solver.primal()).relative <= 1e-5:
                    return np.where(window.integer, np.round(found), found)
        return None
