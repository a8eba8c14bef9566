"""Takes the traces of rounding and of the barrier out of values and duals."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from gridbend.problem.program import Floats, Ints, Mask, Program, entry_rows
from gridbend.problem.slices import rows_of

# Of a high demand, for any variable and for an investment. The second pair is for small assets.
_NEAR_BOUND = (1e-11, 1e-7), (1e-14, 1e-12)
_AT_LIMIT = 1e-9  # of a constraint's size
_MATERIAL = 1e-3  # of a usual price


class Capacities:
    """Where a program's linking variables stand in its constraints."""

    def __init__(self, program: Program, operating: Mask) -> None:
        self.linking, found = np.flatnonzero(~operating), program.entries_of(~operating)
        number = np.zeros(len(operating), np.int32)
        number[self.linking] = np.arange(len(self.linking))
        found, is_alone = found._replace(column=number[found.column]), found.is_alone
        self.alone, shared = found.take(is_alone), found.take(~is_alone)
        self.shared_rows, rows = np.unique(shared.row, return_inverse=True)
        shape = len(self.shared_rows), len(self.linking)
        self.shared = sparse.csc_array((shared.value, (rows, shared.column)), shape)
        self.shrinks = (~program.integer & (program.cost >= 0) & program.is_linear)[self.linking]


def without_traces(program: Program, capacities: Capacities, x: Floats) -> Iterator[Floats]:
    """Give the solution with what is all but unbuilt at its minimum, then a more cautious one."""
    size, linking = program.typical_size or 1.0, capacities.linking
    for rounding, trace in _NEAR_BOUND:
        cleaned = on_near_bounds(program, x, rounding * size)
        cleaned = without_spare_capacity(program, capacities, cleaned)
        cleaned[linking] = _snapped(program, cleaned, linking, trace * size)
        for _ in range(2):  # as a store's power follows its level
            lone = _lone_terms(program, cleaned)
            cleaned[lone] = np.clip(0.0, program.lower[lone], program.upper[lone])
            if not len(lone):
                break
        yield cleaned


def without_spare_capacity(program: Program, capacities: Capacities, x: Floats) -> Floats:
    """An interior point builds a little more of everything than its dispatch uses."""
    slicer, linking, shared = program.slicer, capacities.linking, capacities.shared
    x = slicer.joined(x.__getitem__, len(x))
    sizes, least = x[linking], program.lower[linking].astype(float)
    x[linking] = 0  # so that a capacity of 1e9 does not round the dispatch away
    dispatch, built = slicer.product(program.matrix, x), shared @ sizes

    def needs(rows: Ints, values: Floats, others: Floats | float = 0.0) -> Floats:
        limits = np.where(values > 0, program.row_lower[rows], program.row_upper[rows])
        return (limits - others - dispatch[rows]) / values

    row, column, value = capacities.alone
    own = slicer.joined(lambda at: needs(row[at].astype(np.intp), value[at]), len(row))
    np.maximum.at(least, column, own)
    may_shrink, is_shared = capacities.shrinks & (least < sizes), np.diff(shared.indptr) > 0
    np.copyto(sizes, least, where=may_shrink & ~is_shared & (least > -math.inf))
    for at in np.flatnonzero(may_shrink & is_shared):
        entries = slice(*shared.indptr[at : at + 2])
        rows, values = shared.indices[entries], shared.data[entries]
        others = built[rows] - values * sizes[at]
        needed = needs(capacities.shared_rows[rows], values, others).max(initial=least[at])
        if -math.inf < needed < sizes[at]:
            sizes[at], built[rows] = needed, others + values * needed
    x[linking] = sizes
    return x


def on_near_bounds(program: Program, x: Floats, near: float) -> Floats:
    """Put values that are this near a bound, or zero, exactly there."""
    return program.slicer.joined(lambda at: _snapped(program, x, at, near), len(x))


def _snapped(program: Program, x: Floats, at: Ints | slice, near: float) -> Floats:
    x, lower, upper = x[at], program.lower[at], program.upper[at]
    x = np.where(np.abs(x) <= near, 0.0, x)
    x = np.where(x - lower <= near, lower, x)
    return np.where(upper - x <= near, upper, x)


def _lone_terms(program: Program, x: Floats) -> Ints:
    """Find the values that alone break a limit of zero, as the output of what is not built."""

    def find(at: slice) -> Ints:
        activity = (part := rows_of(program.matrix, at)) @ x
        is_above = (activity > 0) & (program.row_upper[at] == 0)
        broken = part[np.flatnonzero(is_above | ((activity < 0) & (program.row_lower[at] == 0)))]
        rows, is_term = entry_rows(broken), x[broken.indices] != 0
        is_alone = np.bincount(rows[is_term], minlength=broken.shape[0]) == 1
        return broken.indices[is_term & is_alone[rows]]

    return np.concatenate(program.slicer.map(find, len(program.row_lower)))


def binding_duals(program: Program, x: Floats, duals: Floats) -> Floats:
    """Give the duals, with exactly zero for each constraint that does not bind."""
    cleaned, price, size = duals.copy(), _usual_price(program, duals), program.typical_size or 1.0
    priced, sizes = (
        np.flatnonzero((duals != 0) & (program.row_lower != program.row_upper)),
        np.abs(x),
    )

    def clean(at: slice) -> None:
        rows = priced[at]
        part, y = program.matrix[rows], duals[rows]
        activity, magnitudes = part @ x, abs(part)
        slack = np.where(
            y > 0, activity - program.row_lower[rows], program.row_upper[rows] - activity
        )
        largest = magnitudes.max(axis=1).toarray().ravel()
        scale = np.maximum(magnitudes @ sizes, size * largest)
        cleaned[rows] = np.where(_binds(slack, scale, np.abs(y) * largest / price), y, 0.0)

    program.slicer.map(clean, len(priced))
    return cleaned


def binding_reduced_costs(program: Program, x: Floats, duals: Floats) -> Floats:
    """Give the duals of the variables' bounds, with exactly zero where they do not bind."""
    reduced = program.gradient(x) - duals @ program.matrix
    slack = np.where(reduced > 0, x - program.lower, program.upper - x)
    scale = np.maximum(np.abs(x), program.typical_size or 1.0)
    binds = _binds(slack, scale, np.abs(reduced) / _usual_price(program, duals))
    return np.where(binds, reduced, 0.0)


def _binds(slack: Floats, scale: Floats, price: Floats) -> Mask:
    """At a loose gap a limit binds though a little slack is left. Its price then outweighs that."""
    return (slack <= _AT_LIMIT * scale) | ((price > _MATERIAL) & (slack < price * scale))


def _usual_price(program: Program, duals: Floats) -> float:
    is_equation = program.row_lower == program.row_upper
    is_demand = is_equation & (program.row_lower != 0)
    prices = np.abs(duals[is_demand if is_demand.any() else is_equation])
    return (float(prices.mean()) if len(prices) else 0.0) or 1.0
