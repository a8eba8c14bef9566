"""Improves a solution in windows, with all that lies outside them as it is."""

from dataclasses import replace

import numpy as np

from gridbend.core.run import Run
from gridbend.integer.diving import dive, holding
from gridbend.integer.fixing import with_whole_limits
from gridbend.integer.window_search import Effort, side_by_side
from gridbend.integer.windows import Timeline, Window
from gridbend.problem.program import Floats, Mask

_REACH = 2  # units by which an integer may change: wide limits make a search slow


def improve(
    run: Run, timeline: Timeline, windows: list[Window], is_free: Mask, duals: Floats, nodes: int
) -> None:
    """Search these windows at once. Of the leading integers, only the free ones may change."""
    assert run.solution is not None
    program, x = timeline.program, run.solution
    # Windows that meet in a row share its slack, so that any of their changes fit together.
    sharers, activity = np.zeros(len(duals)), program.matrix @ x
    for window in windows:
        sharers[timeline.rows_reading(timeline.columns(window))] += 1
    below = np.maximum(activity - program.row_lower, 0) / sharers.clip(1)
    above = np.maximum(program.row_upper - activity, 0) / sharers.clip(1)

    def solve(window: Window, effort: Effort) -> Floats | None:
        rows = timeline.rows_reading(columns := timeline.columns(window))
        part, start, leading = timeline.part(rows, columns), x[columns], timeline.leading[columns]
        own = part.matrix @ start
        part = replace(part, row_lower=own - below[rows], row_upper=own + above[rows])
        reach = np.clip([start - _REACH, start + _REACH], part.lower, part.upper)
        near = holding(with_whole_limits(part, reach), leading & ~is_free[columns], start)
        found = effort.search(near, leading, start, duals[rows], timeline.share(window)).x
        if found is None or np.abs(found - start)[leading].max() < 0.5:
            return None
        found = dive(holding(part, leading, found), leading, effort.backend)
        return None if found is None or part.objective(found) >= part.objective(start) else found

    def report(answers: dict[Window, Floats | None]) -> None:
        if better := {window: found for window, found in answers.items() if found is not None}:
            joined = np.array(run.solution)
            for window, found in better.items():
                joined[timeline.columns(window)] = found
            run.offer(joined)
        run.record_best("improve")

    side_by_side(run, windows, nodes, solve, report)
