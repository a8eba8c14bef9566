"""Finds what ties blocks together: states and budgets."""

import numpy as np

from gridbend.problem.labels import Labels
from gridbend.problem.model import Problem
from gridbend.problem.program import Ints, entry_rows


class Coupling:
    """Where each column and row goes under a partition.

    `segments` is a partition at least as fine. Each has its budget shares and a cost-to-go, so
    that partitions with the same segments share one master.
    """

    def __init__(self, problem: Problem, partition: Ints, segments: Ints, free: bool) -> None:
        self.segments = segments
        matrix = problem.program.matrix
        height = matrix.shape[0]
        scenarios = max(len(problem.scenarios), 1)
        self.block_count = scenarios * int(partition.max() + 1)
        self.segment_count = scenarios * int(segments.max() + 1)
        self.column_segment = _place(problem, problem.columns, segments)
        self.column_block = _place(problem, problem.columns, partition)
        run_of_segment = np.zeros(segments.max() + 1, int)
        run_of_segment[segments] = partition
        offsets = np.arange(scenarios)[:, None] * (partition.max() + 1)
        self.segment_block = (offsets + run_of_segment).ravel()

        # The matrix entries in operating columns.
        entries = problem.operating[matrix.indices]
        self.entry_row = entry_rows(matrix)[entries]
        self.entry_column = matrix.indices[entries]
        self.entry_value = matrix.data[entries]

        def spread(place: Ints) -> tuple[Ints, np.ndarray]:
            """Find one place that each row reads, and whether it reads others too."""
            read = place[self.entry_column]
            one = np.full(height, -1, np.int32)
            one[self.entry_row] = read
            several = np.zeros(height, bool)
            several[self.entry_row[read != one[self.entry_row]]] = True
            return one, several

        home = _place(problem, problem.rows, partition)
        self.is_budget = spread(self.column_segment)[1] & (home < 0)
        self.is_budget |= spread(problem.columns.scenario)[1]
        one_block, crosses = spread(self.column_block)
        self.row_block = np.where(self.is_budget, -1, np.where(crosses, home, one_block))

        # A block keeps a copy of each column of another block that its rows read.
        reader = self.row_block[self.entry_row]
        self.is_foreign = (reader >= 0) & (reader != self.column_block[self.entry_column])
        self.copy_block, self.copy_column, self.entry_copy = _distinct_pairs(
            reader[self.is_foreign], self.entry_column[self.is_foreign]
        )
        self.states = np.unique(self.copy_column[:0] if free else self.copy_column)
        self.exact = not (free and len(self.copy_column))

        self.in_budget = self.is_budget[self.entry_row]
        self.share_row, self.share_segment, self.entry_share = _distinct_pairs(
            self.entry_row[self.in_budget], self.column_segment[self.entry_column[self.in_budget]]
        )
        # A block has one row per budget, against the sum of its segments' shares.
        self.quota_row, self.quota_block, self.share_quota = _distinct_pairs(
            self.share_row, self.segment_block[self.share_segment]
        )

        self.investments = np.flatnonzero(~problem.operating)
        self.first_share = len(self.investments) + len(self.states)
        self.master_width = self.first_share + len(self.share_row)


def _place(problem: Problem, labels: Labels, partition: Ints) -> Ints:
    place = np.maximum(labels.scenario, 0) * int(partition.max() + 1) + partition[labels.step]
    return np.where(problem.is_placed(labels), place, -1).astype(np.int32)


def _distinct_pairs(first: Ints, second: Ints) -> tuple[Ints, Ints, Ints]:
    """List the distinct pairs in order, and the position among them of each given pair."""
    base = int(second.max(initial=0)) + 1
    keys, position = np.unique(first.astype(np.int64) * base + second, return_inverse=True)
    return keys // base, keys % base, position
