"""The first integer operation: one window after another, each guided by the relaxation."""

import math
from dataclasses import replace

import numpy as np

from gridbend._util.matrices import hstack
from gridbend.core.run import Run
from gridbend.integer.diving import dive, holding
from gridbend.integer.window_search import Effort, side_by_side
from gridbend.integer.windows import Timeline, Window
from gridbend.problem.program import Floats, Ints, Mask, Program, selection

_AHEAD = 0.5  # of a window is looked at beyond it
_SHORTEST_STRETCH, _MOST_STRETCHES = 24, 16  # the first in windows
_MOST_NODES = 500
_ROUGH_GAP = 0.01
_STRAYING = 0.3  # of its price is charged on top, where a window leaves the relaxation's path
_REPAIR_PENALTY = 1e4  # times that

_Settled = tuple[Ints, Floats]  # columns and their values


class Sweep:
    """What lies ahead of a window keeps the relaxation's values, and is valued at its prices."""

    def __init__(self, run: Run, timeline: Timeline, x: Floats, duals: Floats) -> None:
        self._run, self._timeline = run, timeline
        program, operating = timeline.program, run.problem.operating
        self._x = np.where(program.integer & ~operating, np.round(x), x)
        self._is_pending = operating.copy()
        sizes = self._sizes = program.magnitudes
        # Where these rows fall short, the LP with fixed integers can still make up for it.
        self._repairable = sizes @ ~operating > 0, sizes @ ~program.integer > 0
        costs = np.abs(program.cost[operating & (program.cost != 0)])
        largest = np.maximum(sizes.max(axis=1).toarray().ravel(), 1e-9)
        self._duals = duals
        self._penalty = (np.median(costs) if len(costs) else 1.0) / largest
        self._penalty += _STRAYING * np.abs(duals)

    def through(self, length: int) -> Floats | None:
        """Give values that are integer, and all but feasible. None if a window has none."""
        run, windows = self._run, [*self._timeline.windows(length)]
        # Stretches of the horizon are swept side by side. The last window meets the budgets.
        stretch = max(_SHORTEST_STRETCH, math.ceil((len(windows) - 1) / _MOST_STRETCHES))
        rounds = [*filter(None, (windows[at:-1:stretch] for at in range(stretch))), windows[-1:]]
        for number, group in enumerate(rounds, 1):
            if not self._settle(group):
                return None
            run.record("dive", counts=False, note=f"step {number} of {len(rounds)}")
        return self._x

    def _settle(self, group: list[Window]) -> bool:
        answers: dict[Window, _Settled | None] = {}
        side_by_side(self._run, group, _MOST_NODES, self._try_all, answers.update)
        is_changed, timeline, again = np.zeros_like(self._is_pending), self._timeline, []
        for window in group:
            if (answer := answers[window]) is None:
                return False
            own, values = answer
            if is_changed[timeline.beside(own)].any():  # it has met another window after all
                again.append(window)
            else:
                self._x[own], self._is_pending[own], is_changed[own] = values, False, True
        return not again or self._settle(again)

    def _try_all(self, window: Window, effort: Effort) -> _Settled | None:
        if not len(own := self._timeline.columns(window)):
            return own, np.zeros(0)
        if found := self._try(own, None, effort):
            return found
        # The windows before may have left no way on.
        own = self._timeline.grown(own, self._run.problem.operating & ~self._is_pending, len(own))
        tries = (self._try(own, breakable, effort) for breakable in (None, *self._repairable))
        return next(filter(None, tries), None)

    def _try(self, own: Ints, breakable: Mask | None, effort: Effort) -> _Settled | None:
        timeline = self._timeline
        columns = timeline.grown(own, self._is_pending, _AHEAD * len(own))
        is_own, rows = np.isin(columns, own), timeline.rows_reading(columns)
        is_beyond = self._is_pending.copy()
        is_beyond[columns] = False
        is_open = self._sizes[rows] @ is_beyond > 0

        soft = np.flatnonzero(is_open if breakable is None else is_open | breakable[rows])
        penalty = self._penalty[rows[soft]] * np.where(is_open[soft], 1, _REPAIR_PENALTY)
        price = self._duals[rows[soft]]
        slack, part = selection(soft, len(rows)).T, timeline.around(self._x, rows, columns)
        elastic = replace(part, integer=part.integer & is_own).with_columns(
            np.append(penalty + price, penalty - price),
            matrix=hstack([slack, -slack]),
        )
        leading = np.append(timeline.leading[columns], np.zeros(2 * len(soft), bool))
        found = _any_solution(elastic, leading, effort)
        return None if found is None else (own, found[: len(columns)][is_own])


def _any_solution(program: Program, leading: Mask, effort: Effort) -> Floats | None:
    backend = effort.backend
    if (found := dive(program, leading, backend)) is not None or not program.integer.any():
        return found
    solver = backend.load(program, gap=_ROUGH_GAP, node_limit=effort.nodes)
    solver.run()
    if not solver.has_solution():
        return None
    return dive(holding(program, program.integer, solver.primal()), leading, backend)
