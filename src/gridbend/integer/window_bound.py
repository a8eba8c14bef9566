"""A lower bound from windows: Lagrangian decomposition, after Guignard and Kim (1987).

Each window keeps its own rows, with a copy of every variable that they read. A copy costs what
those rows pay for it at the relaxation's duals y, and the variable's own window has the rest:

    cost in window w  =  y_w' A_w  +  (c - y'A) on the variables of w

Rows of no window, such as an emission cap, are priced. The costs add up to c, so the windows'
bounds add up to a bound. As LPs they give the relaxation's, and as MILPs more.
"""

import math
from dataclasses import replace

import numpy as np

from gridbend.core.run import Run
from gridbend.integer.window_search import Effort, Found, side_by_side
from gridbend.integer.windows import Timeline, Window
from gridbend.problem.program import Floats, Ints, Program


class WindowBound:
    def __init__(self, run: Run, timeline: Timeline, x: Floats, duals: Floats, length: int) -> None:
        """The duals must prove a bound on the whole relaxation, of which `x` is a solution."""
        self._run, self._timeline, program = run, timeline, timeline.program
        duals = self._duals = program.proving(duals)
        self._reduced = program.cost - duals @ program.matrix
        self.choices = x.copy()  # what each window would do if it were alone
        self._bounds: dict[Window, float] = {}
        rest = program.cost.copy()
        for window in timeline.windows(length):
            part, rows, columns = self._part(window)
            self._bounds[window] = part.dual_objective(duals[rows], x[columns])
            rest[columns] -= part.cost
        priced = np.where(timeline.is_placed, 0.0, duals)
        self._rest = replace(program, cost=rest).dual_objective(priced, x)

    def raise_in(self, length: int, nodes: int) -> None:
        """`length` is the first one times a power of two, so windows join and are never split."""
        run, timeline, x = self._run, self._timeline, self._run.solution
        assert x is not None

        def solve(window: Window, effort: Effort) -> Found:
            part, rows, columns = self._part(window)
            given = timeline.leading[columns], x[columns], self._duals[rows]
            bound, found = effort.search(part, *given, timeline.share(window))
            own = np.searchsorted(columns, timeline.columns(window))
            return Found(bound, None if found is None else found[own])

        def report(answers: dict[Window, Found]) -> None:
            for window, found in answers.items():
                self._note(window, found.bound)
                if found.x is not None:
                    self.choices[timeline.columns(window)] = found.x
            run.raise_bound(math.fsum([self._rest, *self._bounds.values()]))
            run.record_best("bound")

        side_by_side(run, [*timeline.windows(length)], nodes, solve, report)

    def _note(self, window: Window, bound: float) -> None:
        parts = [part for part in self._bounds if window.holds(part)]
        if bound > math.fsum(self._bounds[part] for part in parts):
            for part in parts:
                del self._bounds[part]
            self._bounds[window] = bound

    def _part(self, window: Window) -> tuple[Program, Ints, Ints]:
        timeline = self._timeline
        rows, own = timeline.rows(window), timeline.columns(window)
        columns = np.union1d(own, timeline.columns_read_by(rows))
        part = timeline.part(rows, columns)
        cost = self._duals[rows] @ part.matrix + self._reduced[columns] * np.isin(columns, own)
        return replace(part, cost=cost), rows, columns
