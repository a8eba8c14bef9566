"""The first integer operation: one window after another, each guided by the relaxation."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gridbend._util.matrices import hstack
from gridbend.backends import Backend
from gridbend.core.run import Run
from gridbend.integer.diving import dive, holding
from gridbend.integer.windows import Timeline
from gridbend.problem.program import Floats, Ints, Mask, Program, selection

_AHEAD = 0.5  # of a window is looked at beyond it
_MOST_NODES = 500
_ROUGH_GAP = 0.01
_STRAYING = 0.3  # of its price is charged on top, where a window leaves the relaxation's path
_REPAIR_PENALTY = 1e4  # times that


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
        timeline = self._timeline
        for number, window in enumerate(windows := [*timeline.windows(length)], 1):
            self._run.check_limits()
            if len(own := timeline.columns(window)) and not any(
                self._settle(*attempt) for attempt in self._attempts(own)
            ):
                return None
            self._run.block_solves += 1
            self._run.record("dive", counts=False, note=f"window {number} of {len(windows)}")
        return self._x

    def _attempts(self, own: Ints) -> Iterator[tuple[Ints, Mask | None]]:
        yield own, None
        # The windows before may have left no way on.
        is_settled = self._run.problem.operating & ~self._is_pending
        own = self._timeline.grown(own, is_settled, len(own))
        for breakable in (None, *self._repairable):
            yield own, breakable

    def _settle(self, own: Ints, breakable: Mask | None) -> bool:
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
        with self._run.timed("blocks"):
            found = _any_solution(elastic, leading, Backend.of(self._run))
        if found is not None:
            self._x[own], self._is_pending[own] = found[: len(columns)][is_own], False
        return found is not None


def _any_solution(program: Program, leading: Mask, backend: Backend) -> Floats | None:
    if (found := dive(program, leading, backend)) is not None or not program.integer.any():
        return found
    solver = backend.load(program, gap=_ROUGH_GAP, node_limit=_MOST_NODES)
    solver.run()
    if not solver.has_solution():
        return None
    return dive(holding(program, program.integer, solver.primal()), leading, backend)
