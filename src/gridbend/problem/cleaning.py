"""Takes the traces of rounding and of the barrier out of values and duals."""

import math
from collections.abc import Iterator

import numpy as np

from gridbend.problem.program import Floats, Mask, Program, entry_rows

# Of a high demand, for any variable and for an investment. The second pair is for small assets.
_NEAR_BOUND = (1e-11, 1e-7), (1e-14, 1e-12)
_AT_LIMIT = 1e-9  # of a constraint's size
_MATERIAL = 1e-3  # of a usual price


def without_traces(program: Program, operating: Mask, x: Floats) -> Iterator[Floats]:
    """Give the solution with what is all but unbuilt at its minimum, then a more cautious one."""
    size = program.typical_size or 1.0
    for rounding, trace in _NEAR_BOUND:
        cleaned = on_near_bounds(program, x, rounding * size)
        cleaned = without_spare_capacity(program, operating, cleaned)
        cleaned = on_near_bounds(program, cleaned, np.where(operating, 0.0, trace * size))
        # Twice, as a store's power follows its level.
        yield _without_lone_terms(program, _without_lone_terms(program, cleaned))


def without_spare_capacity(program: Program, operating: Mask, x: Floats) -> Floats:
    """An interior point builds a little more of everything than its dispatch uses."""
    x, linking = x.copy(), np.flatnonzero(~operating)
    matrix = program.matrix[:, linking].tocsc()
    # Apart, so that a capacity of 1e9 does not round the dispatch away.
    dispatch, built = program.matrix @ (x * operating), matrix @ x[linking]
    shrinks = ~program.integer & (program.cost >= 0) & (program.curvature() == 0)
    for at in np.flatnonzero(shrinks[linking]):
        column, entries = linking[at], slice(*matrix.indptr[at : at + 2])
        rows, values = matrix.indices[entries], matrix.data[entries]
        others = built[rows] - values * x[column]
        limits = np.where(values > 0, program.row_lower[rows], program.row_upper[rows])
        needed = ((limits - others - dispatch[rows]) / values).max(initial=program.lower[column])
        if -math.inf < needed < x[column]:
            x[column], built[rows] = needed, others + values * needed
    return x


def on_near_bounds(program: Program, x: Floats, near: Floats | float) -> Floats:
    """Put values that are this near a bound, or zero, exactly there."""
    x = np.where(np.abs(x) <= near, 0.0, x)
    x = np.where(x - program.lower <= near, program.lower, x)
    return np.where(program.upper - x <= near, program.upper, x)


def _without_lone_terms(program: Program, x: Floats) -> Floats:
    """Zero each value that alone breaks a limit of zero, as the output of what is not built."""
    activity = program.matrix @ x
    is_broken = np.where(activity > 0, program.row_upper == 0, program.row_lower == 0)
    broken = program.matrix[np.flatnonzero(is_broken & (activity != 0))]
    rows, is_term = entry_rows(broken), x[broken.indices] != 0
    is_alone = np.bincount(rows[is_term], minlength=broken.shape[0]) == 1
    lone, x = broken.indices[is_term & is_alone[rows]], x.copy()
    x[lone] = np.clip(0.0, program.lower[lone], program.upper[lone])
    return x


def binding_duals(program: Program, x: Floats, duals: Floats) -> Floats:
    """Give the duals, with exactly zero for each constraint that does not bind."""
    cleaned, price, size = duals.copy(), _usual_price(program, duals), program.typical_size or 1.0
    for at, part in program.eighths():
        activity, lower, upper = part @ x, program.row_lower[at], program.row_upper[at]
        slack = np.where(duals[at] > 0, activity - lower, upper - activity)
        magnitudes = abs(part)
        largest = magnitudes.max(axis=1).toarray().ravel()
        scale = np.maximum(magnitudes @ np.abs(x), size * largest)
        binds = _binds(slack, scale, np.abs(duals[at]) * largest / price)
        cleaned[at] = np.where(binds | (lower == upper), duals[at], 0.0)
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
