"""Tighter rows for ramps and start-ups, wherever the matrix shows a committed unit.

A unit has an output p and a status u, with L u <= p <= U u. A ramp row limits p_b - p_a, where b is
the snapshot after a, or the one before it. A marker m >= u_b - u_a is then a start-up or a
shut-down. If nothing gains from a higher marker, some optimum has m = u_b (1 - u_a), and so:

    p_b        <=  U u_b - (U - S) m
    p_b - p_a  <=  R (u_b - m) + S m + D (u_a - u_b + m)

R, S and D are the most that p_b - p_a can be with both on, with b alone on, and with a alone on.
These rows imply those that they replace, so their solutions are the given program's too.

Damci-Kurt, Kucukyavuz, Rajan and Atamturk, "A polyhedral study of production ramping" (2016).
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridbend._util.matrices import diagonal
from gridbend.problem.program import Floats, Ints, Mask, Program, entry_rows


class Tightened(NamedTuple):
    program: Program  # with the rows in their places, and empty ones where they are implied
    markers: Ints  # three rows, of the columns m, u_a and u_b

    def tidied(self, x: Floats) -> Floats:
        """Lower the markers, which makes a solution of the given program one of this too."""
        x, (marker, before, after) = x.copy(), self.markers
        x[marker] = np.maximum(x[after] - x[before], 0)
        return x


class _Units(NamedTuple):
    """For each column that is an output. The others have the status -1."""

    status: Ints
    row: Ints  # with the upper limit
    scale: Floats  # of that row
    least: Floats
    most: Floats


def tightened(program: Program) -> Tightened:
    # From here on, each row with one limit reads `matrix @ x <= limit`.
    has_lower, has_upper = np.isfinite(program.row_lower), np.isfinite(program.row_upper)
    sign = has_upper * 1.0 - has_lower
    matrix = sparse.csr_array(diagonal(sign) @ program.matrix)
    matrix.eliminate_zeros()
    limit = np.where(sign > 0, program.row_upper, -program.row_lower)
    is_binary = program.integer & (program.lower >= 0) & (program.upper <= 1)
    units = _units(program, matrix, limit, is_binary)
    rows, (p_a, p_b), (limit_a, limit_b, limit_both) = _ramps(matrix, limit, units.status)
    u_a, u_b = units.status[p_a], units.status[p_b]
    m = _markers(program, matrix, limit, has_lower & has_upper, u_a, u_b)

    most, least = units.most[p_b], units.least[p_a]
    both, start = np.minimum(limit_both, most - least), np.minimum(limit_b, most)
    stop = np.minimum(limit_a, -least)
    is_idle = (both == most - least) & (stop == -least)  # given the first inequality
    is_capped = _may_share_a_row(program, matrix, limit, p_b, u_a, m)
    is_dropped = is_idle & is_capped
    is_new = (m >= 0) & ~is_dropped & (is_idle | (start - both + stop <= 0))

    def entries(at: Mask, row: Ints, column: Ints, value: Floats | float) -> sparse.csr_array:
        values = np.broadcast_to(value, len(at))[at]
        return sparse.csr_array((values, (row[at], column[at])), matrix.shape)

    gate = units.row[p_b]
    added = entries(is_capped, gate, m, sign[gate] * units.scale[p_b] * (most - start))
    terms = (p_b, 1.0), (p_a, -1.0), (u_b, stop - both), (u_a, -stop), (m, both - start - stop)
    for column, value in terms:
        added += entries(is_new, rows, column, value)
    is_kept, lower, upper = np.ones(len(sign)), program.row_lower.copy(), program.row_upper.copy()
    gone = rows[is_new | is_dropped]
    is_kept[gone], lower[gone], upper[gone] = 0, -np.inf, 0
    tight = sparse.csr_array(diagonal(is_kept) @ program.matrix + added)
    tight.eliminate_zeros()
    tight.sort_indices()
    program = replace(program, matrix=tight, row_lower=lower, row_upper=upper)
    return Tightened(program, np.array([m, u_a, u_b])[:, m >= 0])


def _short_rows(matrix: sparse.csr_array, is_wanted: Mask, size: int) -> tuple[Ints, Ints, Floats]:
    """Give the wanted rows that have this many entries, with those in the order of their values."""
    rows = np.flatnonzero(is_wanted & (np.diff(matrix.indptr) == size))
    at = matrix.indptr[rows, None] + np.arange(size)
    at = np.take_along_axis(at, np.argsort(matrix.data[at], axis=1), axis=1).T
    return rows, matrix.indices[at], matrix.data[at]


def _units(program: Program, matrix: sparse.csr_array, limit: Floats, is_binary: Mask) -> _Units:
    width = len(is_binary)
    status, row, (scale, most) = np.full(width, -1), np.zeros(width, int), np.zeros((2, width))
    rows, (low, high), (negative, positive) = _short_rows(matrix, limit == 0, 2)
    is_opposed = (negative < 0) & (positive > 0)
    at = np.flatnonzero(is_opposed & is_binary[low] & ~program.integer[high])
    at = at[np.unique(high[at], return_index=True)[1]]
    status[high[at]], row[high[at]] = low[at], rows[at]
    scale[high[at]], most[high[at]] = positive[at], -negative[at] / positive[at]
    least = np.where(program.lower >= 0, 0.0, np.nan)
    at = np.flatnonzero(is_opposed & (status[low] == high))
    least[low[at]] = (-positive / negative)[at]
    return _Units(np.where(np.isnan(least), -1, status), row, scale, least, most)


def _ramps(matrix: sparse.csr_array, limit: Floats, status: Ints) -> tuple[Ints, Ints, Floats]:
    """Give the rows, their p_a and p_b, and their limit with a, with b, and with both on."""
    is_output, counts = status >= 0, np.diff(matrix.indptr)
    outputs = sparse.csr_array(matrix @ diagonal(is_output * 1.0))
    outputs.eliminate_zeros()
    rows, ends, (negative, size) = _short_rows(outputs, (counts <= 4) & (limit >= 0), 2)
    part, on = matrix[rows], np.zeros((2, len(rows)))
    for side, wanted in enumerate(status[ends]):
        is_wanted = part.indices == wanted[entry_rows(part)]
        on[side] = np.bincount(entry_rows(part), part.data * is_wanted, len(rows))
    is_ramp = (negative == -size) & (counts[rows] == 2 + (on != 0).sum(axis=0))
    is_ramp &= status[ends[0]] != status[ends[1]]
    limits = (limit[rows] - np.array([*on, on.sum(axis=0)])) / size
    return rows[is_ramp], ends[:, is_ramp], limits[:, is_ramp]


def _markers(
    program: Program, matrix: sparse.csr_array, limit: Floats, is_range: Mask, u_a: Ints, u_b: Ints
) -> Ints:
    """Give each pair of statuses a marker that nothing else holds up, or -1."""
    width = len(program.cost)
    holds = np.bincount(matrix.indices[matrix.data < 0], minlength=width)
    is_free = (holds == 1) & (program.column_sizes(is_range.astype(float)) == 0)
    is_free &= program.integer & (program.cost >= 0) & (program.lower == 0)
    _, (first, second, after), values = _short_rows(matrix, limit == 0, 3)
    marker, before = np.where(is_free[first], [first, second], [second, first])
    at = (values.T == [-1, -1, 1]).all(axis=1) & is_free[marker]
    return _looked_up(before[at], after[at], marker[at], u_a, u_b, width)


def _may_share_a_row(
    program: Program, matrix: sparse.csr_array, limit: Floats, p_b: Ints, u_a: Ints, m: Ints
) -> Mask:
    """Choose each output's first marker, and a second where a minimum up time keeps them apart."""
    order = np.flatnonzero(m >= 0)[np.argsort(p_b[m >= 0], kind="stable")]
    starts, counts = np.unique(p_b[order], return_index=True, return_counts=True)[1:]
    is_chosen, pair = np.zeros(len(m), bool), starts[counts > 1]
    one, other = order[pair], order[pair + 1]
    is_chosen[order[starts]] = True
    # A row with one negative term, -u, and none that can be below zero, says m <= u for each other.
    row, is_negative = entry_rows(matrix), matrix.data < 0
    is_odd = np.where(is_negative, matrix.data != -1, program.lower[matrix.indices] < 0)
    fits = (limit == 0) & (np.bincount(row, is_negative + 2.0 * is_odd, len(limit)) == 1)
    above = np.zeros(len(limit), int)
    above[row[is_negative]] = matrix.indices[is_negative]
    at = fits[row] & (matrix.data > 0)
    pairs = matrix.indices[at], above[row[at]], row[at]
    asked = np.append(m[one], m[other]), np.append(u_a[other], u_a[one])
    is_chosen[other] = (_looked_up(*pairs, *asked, len(program.cost)) >= 0).reshape(2, -1).any(0)
    return is_chosen


def _looked_up(first: Ints, second: Ints, values: Ints, a: Ints, b: Ints, width: int) -> Ints:
    """Give the value of each pair (a, b) among the pairs (first, second), or -1."""
    keys, asked = first.astype(np.int64) * width + second, a.astype(np.int64) * width + b
    keys = np.append(keys[order := np.argsort(keys)], np.iinfo(np.int64).max)
    at = np.searchsorted(keys, asked)
    return np.where(keys[at] == asked, np.append(values[order], -1)[at], -1)
