"""Rewrites a program on a tree so that each node reads its parent alone.

A row may read any ancestor's columns, as a lead time of several stages makes it do. Each distinct
sum of ancestors' columns that a node or its descendants read becomes one entry of that node's
state. For lead times and exclusive options this is the extended state of Falugi et al.
(equations 14 to 22): what has been chosen, the rights not yet used, and the capacity that will be
in service at each stage ahead.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gridbend._util.matrices import hstack, vstack
from gridbend.problem.model import Problem
from gridbend.problem.program import Floats, Ints, Program, entry_rows, lowest_value


@dataclass(frozen=True)
class NodeProgram:
    """Its columns are the node's own, then its state, whose bounds hold whatever came before."""

    program: Program
    columns: Ints  # of the monolithic program, for its own
    unit: Floats
    parent: int
    reads: sparse.csr_array  # the state, from the parent's columns


def node_programs(
    monolithic: Program, owner: Ints, parents: list[int], unit: Floats
) -> list[NodeProgram]:
    """Give each row to the deepest node that it reads, all on one path. Parents come first."""
    row_owner = _over_rows(np.maximum, monolithic.matrix, owner, 0)
    children: list[list[int]] = [[] for _ in parents]
    for node, parent in enumerate(parents[1:], 1):
        children[parent].append(node)
    sums: dict[int, sparse.csr_array] = {}
    reads: dict[int, sparse.csr_array] = {0: sparse.csr_array((0, 0))}
    local: dict[int, sparse.csr_array] = {}
    for node in reversed(range(len(parents))):
        own, rows = np.flatnonzero(owner == node), np.flatnonzero(row_owner == node)
        parts = [monolithic.matrix[rows], *(sums[child] for child in children[node])]
        read = vstack(parts)
        earlier = read.copy()
        earlier.data[owner[earlier.indices] == node] = 0
        earlier.eliminate_zeros()
        sums[node], multiples = _distinct_sums(earlier)
        matrix = hstack([read[:, own], multiples])
        ends = np.cumsum([part.shape[0] for part in parts])
        local[node] = matrix[: ends[0]]
        reads |= {c: matrix[ends[at] : ends[at + 1]] for at, c in enumerate(children[node])}

    found: list[NodeProgram] = []
    for node, parent in enumerate(parents):
        own, rows = np.flatnonzero(owner == node), np.flatnonzero(row_owner == node)
        state = sums[node]
        low, high = _range(found[parent].program, reads[node]) if node else np.empty((2, 0))
        program = Program(
            cost=np.pad(monolithic.cost[own], (0, len(low))),
            matrix=local[node],
            row_lower=monolithic.row_lower[rows],
            row_upper=monolithic.row_upper[rows],
            lower=np.concatenate([monolithic.lower[own], low]),
            upper=np.concatenate([monolithic.upper[own], high]),
            integer=np.pad(monolithic.integer[own], (0, len(low))),
        )
        units = unit[np.concatenate([own, state.indices[state.indptr[:-1]]])]
        found.append(NodeProgram(program, own, units, parent, reads[node]))
    return found


def period_of_columns(problem: Problem) -> Ints:
    """Place each column. An investment goes to the first period whose operation reads it."""
    matrix, unknown = problem.program.matrix, problem.period.max() + 1
    period = np.where(problem.operating, problem.period[problem.columns.step], -1)
    for _ in range(2):  # the second round places what is only read beside other investments
        row_period = _over_rows(np.maximum, matrix, period, -1)
        row_period[row_period < 0] = unknown
        first = _over_rows(np.minimum, matrix.T.tocsr(), row_period, unknown)
        period = np.where((period < 0) & (first < unknown), first, period)
    return np.maximum(period, 0)


def _over_rows(pick: np.ufunc, matrix: sparse.csr_array, values: Ints, start: int) -> Ints:
    picked = np.full(matrix.shape[0], start)
    pick.at(picked, entry_rows(matrix), values[matrix.indices])
    return picked


def _distinct_sums(matrix: sparse.csr_array) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Find distinct rows that start with a one, and their multiples that give the matrix."""
    rows, scales, keys = _shapes(matrix)
    numbers: dict[bytes, int] = {}
    which = np.array([numbers.setdefault(key, len(numbers)) for key in keys], int)
    first = np.unique(which, return_index=True)[1]
    distinct = matrix[rows[first]]
    distinct.data = distinct.data / scales[first][entry_rows(distinct)]
    return distinct, sparse.csr_array((scales, (rows, which)), (matrix.shape[0], len(numbers)))


def _shapes(matrix: sparse.csr_array) -> tuple[Ints, Floats, list[bytes]]:
    """List the non-empty rows, their first entries, and keys that parallel rows share."""
    matrix.sort_indices()
    rows = np.flatnonzero(np.diff(matrix.indptr))
    starts, ends = matrix.indptr[rows], matrix.indptr[rows + 1]
    scales = matrix.data[starts]
    entries = np.column_stack([matrix.indices, matrix.data / np.repeat(scales, ends - starts)])
    text, size = entries.tobytes(), 2 * entries.itemsize
    spans = zip(
        (starts.astype(int) * size).tolist(), (ends.astype(int) * size).tolist(), strict=True
    )
    return rows, scales, [text[start:end] for start, end in spans]


def _range(parent: Program, reads: sparse.csr_array) -> tuple[Floats, Floats]:
    """Bound a state by the parent's bounds, and by its rows that limit that state outright."""
    low = lowest_value(reads, parent.lower, parent.upper)
    high = -lowest_value(-reads, parent.lower, parent.upper)
    unread = np.bincount(reads.indices, minlength=len(parent.cost)) == 0
    rows = np.flatnonzero(abs(parent.matrix) @ unread == 0)
    state_of = {key: (at, scale) for at, scale, key in zip(*_shapes(reads), strict=True)}
    for at, scale, key in zip(*_shapes(parent.matrix[rows]), strict=True):
        if key in state_of:
            state, factor = state_of[key][0], state_of[key][1] / scale
            ends = parent.row_lower[rows[at]] * factor, parent.row_upper[rows[at]] * factor
            low[state], high[state] = max(low[state], min(ends)), min(high[state], max(ends))
    return low, high
