"""Ways to cut the snapshots into runs. A partition gives each snapshot the number of its run."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gridbend.problem.model import Problem
from gridbend.problem.program import Ints, entry_rows


def by_length(problem: Problem, length: int) -> Ints:
    """Cut runs of `length` snapshots. The last run of each period takes the remainder."""
    sizes = np.bincount(problem.period)
    runs = np.maximum(sizes // length, 1)
    position = np.arange(len(problem.period)) - (np.cumsum(sizes) - sizes)[problem.period]
    first_run = (np.cumsum(runs) - runs)[problem.period]
    return first_run + np.minimum(position // length, runs[problem.period] - 1)


def snapshots_per_day(problem: Problem) -> int:
    hours = float(np.median(problem.hours))
    return max(1, round(24 / hours)) if hours > 0 else 24


def default_partition(problem: Problem, block_length: int | None) -> Ints:
    """Cut at the given length, or else weeks; days where a period is shorter than two weeks."""
    if block_length is not None:
        return by_length(problem, block_length)
    # Heavy weights, as on sampled hours, would make a "day" one snapshot and every level a state.
    day = max(snapshots_per_day(problem), 8)
    return by_length(problem, 7 * day if np.bincount(problem.period).max() >= 14 * day else day)


def full_horizon(problem: Problem) -> Ints:
    """Cut one run per period, joined where a snapshot's row reads another period's column."""
    matrix = problem.program.matrix
    rows = entry_rows(matrix)
    placed = problem.is_placed(problem.rows)[rows] & problem.operating[matrix.indices]
    reader = problem.period[problem.rows.step[rows[placed]]]
    read = problem.period[problem.columns.step[matrix.indices[placed]]]
    apart, count = reader != read, problem.period.max() + 1
    links = sparse.coo_array((np.ones(apart.sum()), (reader[apart], read[apart])), (count, count))
    return connected_components(links, directed=False)[1][problem.period]
