"""Cuts the operation into windows of snapshots, and makes the program of one."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gridbend.problem.labels import Labels
from gridbend.problem.model import Problem
from gridbend.problem.program import Floats, Ints, Mask, Program, entry_rows, selection

_MOST_TIMES = 50  # that a row of a window may read, as one on a minimum up time does


class Window(NamedTuple):
    scenario: int
    start: int
    end: int

    def holds(self, other: "Window") -> bool:
        return self.scenario == other.scenario and self.start <= other.start < self.end


class Timeline:
    def __init__(self, problem: Problem, program: Program) -> None:
        """`program` has the problem's rows and columns, and may be tighter."""
        self.program = program
        self.length = len(problem.snapshots)
        self._scenarios = max(len(problem.scenarios), 1)
        times = self._times(problem.columns, problem.operating)
        self._columns = _in_order(times)
        if (is_labelled := problem.is_placed(problem.rows)).any():
            times = self._times(problem.rows, is_labelled)
        else:
            times = _last_times(program, times)
        self._rows = _in_order(times)
        self.is_placed = times >= 0  # the other rows are budgets, or belong to planning
        self._by_column = program.matrix.tocsc()
        self.leading = _leading(problem.program)

    def windows(self, length: int, shift: int = 0) -> Iterator[Window]:
        """Cover the horizon. A short rest joins the last window."""
        edges = [0, *range(shift or length, self.length - length // 3, length), self.length]
        for scenario in range(self._scenarios):
            yield from (Window(scenario, *span) for span in pairwise(edges))

    def share(self, window: Window) -> float:
        return (window.end - window.start) / (self.length * self._scenarios)

    def columns(self, window: Window) -> Ints:
        return self._within(window, *self._columns)

    def rows(self, window: Window) -> Ints:
        return self._within(window, *self._rows)

    def rows_reading(self, columns: Ints) -> Ints:
        return np.unique(self._by_column[:, columns].indices)

    def columns_read_by(self, rows: Ints) -> Ints:
        return np.unique(self.program.matrix[rows].indices)

    def beside(self, columns: Ints) -> Ints:
        """Give the columns that share a row with these, other than a budget."""
        rows = self.rows_reading(columns)
        return self.columns_read_by(rows[self.is_placed[rows]])

    def grown(self, columns: Ints, is_allowed: Mask, count: float) -> Ints:
        """Add the allowed columns that are nearest by the rows they share: `count`, or a few more.

        So the snapshots need not be in the order of time, and may wrap around.
        """
        edge, enough = columns, len(columns) + count
        while len(edge) and len(columns) < enough:
            reached = self.beside(edge)
            edge = np.setdiff1d(reached[is_allowed[reached]], columns, assume_unique=True)
            columns = np.union1d(columns, edge)
        return columns

    def part(self, rows: Ints, columns: Ints) -> Program:
        """Keep these rows and columns, at a cost that does not grow with the horizon."""
        whole = self.program
        return Program(
            whole.cost[columns],
            self._by_column[:, columns].tocsr()[rows],
            whole.row_lower[rows],
            whole.row_upper[rows],
            whole.lower[columns],
            whole.upper[columns],
            whole.integer[columns],
        )

    def around(self, x: Floats, rows: Ints, columns: Ints) -> Program:
        """Give the part in which all other columns keep their values."""
        part = self.part(rows, columns)
        others = self.program.matrix[rows] @ x - part.matrix @ x[columns]
        return replace(part, row_lower=part.row_lower - others, row_upper=part.row_upper - others)

    def _times(self, labels: Labels, is_placed: Mask) -> Ints:
        """Number the snapshots of all scenarios through, and give the rest -1."""
        scenario = np.maximum(labels.scenario, 0).astype(int)
        return np.where(is_placed, scenario * self.length + labels.step, -1)

    def _within(self, window: Window, members: Ints, times: Ints) -> Ints:
        span = np.clip(window[1:], 0, self.length) + window.scenario * self.length
        return np.sort(members[slice(*np.searchsorted(times, span))])


def _in_order(times: Ints) -> tuple[Ints, Ints]:
    order = np.argsort(times, kind="stable")
    return order, times[order]


def _last_times(program: Program, times: Ints) -> Ints:
    """Place each row with its last variable, unless it reads so many times that it is a budget."""
    placed = np.flatnonzero(times >= 0)
    reads = program.magnitudes[:, placed] @ selection(times[placed], int(times.max()) + 1)
    last = np.full(reads.shape[0], -1)
    np.maximum.at(last, entry_rows(reads), reads.indices)
    return np.where(np.diff(reads.indptr) > _MOST_TIMES, -1, last)


def _leading(program: Program) -> Mask:
    """Find the integers that share a row with a continuous variable, as a unit's status does.

    The others, such as start-ups, mostly follow from those.
    """
    sizes = program.magnitudes
    leading = program.integer & ((sizes @ ~program.integer > 0) @ sizes > 0)
    return leading if leading.any() else program.integer
