"""Where each variable lies in time. That is a hint: a poor one costs time, and never truth."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridbend.ipm.structure.partition import linking_columns, segments_of_columns
from gridbend.problem.huge_limits import INFINITE, beyond_reach
from gridbend.problem.labels import ends_of_rows, row_steps
from gridbend.problem.model import Problem
from gridbend.problem.program import Ints, Mask, Program


class Timeline(NamedTuple):
    """The snapshots of all scenarios, numbered through."""

    snapshot: Ints  # of each variable, or -1 for a linking one
    cut_priority: Ints  # before each snapshot: 2 where a scenario starts, 1 where a period does

    @property
    def snapshots(self) -> int:
        return len(self.cut_priority)


@dataclass(frozen=True)
class Structure:
    """An operating variable belongs to one snapshot of one scenario. The others are linking."""

    operating: Mask
    snapshot: Ints  # of each variable, within its scenario
    scenario: Ints  # of each variable, or -1
    row_snapshot: Ints  # of each constraint, or -1
    period: Ints  # of each snapshot
    scenarios: int = 1
    huge_limit: float = INFINITE  # from here on, a limit most likely stands for none

    @classmethod
    def of(cls, problem: Problem) -> "Structure":
        columns, scenarios = problem.columns, max(len(problem.scenarios), 1)
        labels = problem.operating, columns.step, columns.scenario, problem.rows.step
        return cls(*labels, problem.period, scenarios, beyond_reach(problem))

    @classmethod
    def in_matrix(cls, program: Program) -> "Structure":
        """Find the linking variables, and segments that stand in for the snapshots."""
        matrix, operating = program.matrix, ~linking_columns(program.matrix)
        snapshot = np.full(len(operating), -1, np.int32)
        snapshot[operating], count = segments_of_columns(matrix[:, np.flatnonzero(operating)])
        rows = row_steps(matrix, snapshot, count)
        return cls(operating, snapshot, np.full_like(snapshot, -1), rows, np.zeros(count, int))

    def border_size(self, program: Program) -> int:
        """Count the linking variables, and the constraints that join the two halves in time."""
        snapshot = self.timeline().snapshot
        middle = np.median(snapshot[self.operating]) if self.operating.any() else 0
        first, last = ends_of_rows(program.matrix, snapshot)
        return int((~self.operating).sum() + ((first < middle) & (last >= middle)).sum())

    def timeline(self) -> Timeline:
        length = max(len(self.period), self.snapshot.max() + 1)  # a tree's nodes can differ in it
        snapshot = np.maximum(self.scenario, 0) * length + self.snapshot
        priority = np.zeros((self.scenarios, length), np.int8)
        priority[:, 1 : len(self.period)], priority[:, 0] = np.diff(self.period) != 0, 2
        return Timeline(np.where(self.operating, snapshot, -1), priority.ravel())
