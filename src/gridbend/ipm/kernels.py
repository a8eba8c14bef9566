"""The passes over a part's columns. Arrays of two rows hold the lower side, then the upper.

A side without a bound has a distance of one and a price of zero throughout.
"""

from typing import NamedTuple

from gridbend.ipm.compiled import Index, Sparse, compiled
from gridbend.problem.program import Floats, Mask

ZERO, HOLD, CENTRE, RECENTRE = range(4)


class Aim(NamedTuple):
    """Where a step should take each product of a distance and a price.

    ZERO and HOLD say it themselves. CENTRE aims at `centre`, less the last step's second-order
    error. RECENTRE amends the last aim where steps of these lengths would end far off `centre`.
    """

    mode: int
    centre: float = 0.0
    primal: float = 1.0
    dual: float = 1.0


class Vectors(NamedTuple):
    """A point, or a step from it."""

    values: Floats
    duals: Floats  # of the rows
    distances: Floats  # from the bounds
    prices: Floats  # of the bounds


class Bounds(NamedTuple):
    exist: Mask
    offset: Floats
    slope: Floats
    link: Index


class Linearised(NamedTuple):
    row_error: Floats
    cost_error: Floats
    bound_error: Floats
    weight: Floats  # how far a column moves for a change in its reduced cost
    follow: Floats  # how far it moves with its link


@compiled
def linearise(
    columns: Sparse,
    cost: Floats,
    bounds: Bounds,
    point: Vectors,
    x: Floats,
    free_weight: float,
    unit: float,
    at: Linearised,
    gradient: Floats,
    curvature: Floats,
) -> float:
    """Fill `at`, and add to the links' `gradient` and `curvature`. Returns the products' sum."""
    starts, rows, entries = columns
    values, duals, distances, prices = point
    exist, offset, slope, links = bounds
    row_error, cost_error, bound_error, weight, follow = at
    products = 0.0
    for j in range(len(cost)):
        y, link, low, high = values[j], links[j], slope[0, j], slope[1, j]
        reduced = cost[j]
        for entry in range(starts[j], starts[j + 1]):
            reduced -= entries[entry] * duals[rows[entry]]
            row_error[rows[entry]] -= entries[entry] * y
        cost_error[j] = reduced - prices[0, j] + prices[1, j]
        bound_error[0, j] = exist[0, j] * (y - offset[0, j] - low * x[link] - distances[0, j])
        bound_error[1, j] = exist[1, j] * (offset[1, j] + high * x[link] - y - distances[1, j])
        products += prices[0, j] * distances[0, j] + prices[1, j] * distances[1, j]
        under, over = prices[0, j] / distances[0, j], prices[1, j] / distances[1, j]
        ease = 1 / (under + over) if under + over > 0 else free_weight * (abs(y) + unit) ** 2
        weight[j], follow[j] = ease, ease * (under * low + over * high)
        gradient[link] += low * prices[0, j] - high * prices[1, j]
        curvature[link] += ease * under * over * (low - high) ** 2
    return products


@compiled
def aim(
    point: Vectors,
    last: Vectors,
    mode: int,
    centre: float,
    primal: float,
    dual: float,
    out: Floats,
) -> None:
    """Fill `out` with the change in each product that an `Aim` asks for."""
    for side in range(2):
        s, z, t = point.distances[side], point.prices[side], out[side]
        ds, dz = last.distances[side], last.prices[side]
        if mode == ZERO:
            for j in range(len(s)):
                t[j] = -s[j] * z[j]
        elif mode == CENTRE:
            for j in range(len(s)):
                t[j] = centre - s[j] * z[j] - ds[j] * dz[j]
        elif mode == HOLD:
            for j in range(len(s)):
                t[j] = 0.0
        else:
            for j in range(len(s)):
                reached = (s[j] + primal * ds[j]) * (z[j] + dual * dz[j])
                wanted = min(max(reached, 0.1 * centre), 10 * centre)
                t[j] = z[j] * ds[j] + s[j] * dz[j] + max(wanted - reached, -10 * centre)


@compiled
def reduce(
    columns: Sparse, bounds: Bounds, point: Vectors, at: Linearised, step: Vectors, pull: Floats
) -> None:
    """Eliminate the bounds. `step.prices` holds the aims, and `step.duals` the rows' errors.

    Leaves in `step` what it would be if no dual and no link moved, with the rows' errors after it.
    """
    starts, rows, entries = columns
    distances, prices = point.distances, point.prices
    exist, _, slope, links = bounds
    _, cost_error, bound_error, weight, follow = at
    moves, errors, _, aims = step
    for j in range(len(moves)):
        under = exist[0, j] * (aims[0, j] - prices[0, j] * bound_error[0, j]) / distances[0, j]
        over = exist[1, j] * (aims[1, j] - prices[1, j] * bound_error[1, j]) / distances[1, j]
        aims[0, j], aims[1, j] = under, over
        force = under - over - cost_error[j]
        move = moves[j] = weight[j] * force
        pull[links[j]] += follow[j] * force - slope[0, j] * under + slope[1, j] * over
        for entry in range(starts[j], starts[j + 1]):
            errors[rows[entry]] -= entries[entry] * move


@compiled
def expand(
    columns: Sparse, bounds: Bounds, point: Vectors, at: Linearised, step: Vectors, dx: Floats
) -> None:
    """Complete a reduced step, given its duals and the links' step."""
    starts, rows, entries = columns
    distances, prices = point.distances, point.prices
    exist, _, slope, links = bounds
    _, _, bound_error, weight, follow = at
    moves, duals, ds, dz = step
    for j in range(len(moves)):
        force, shift = 0.0, dx[links[j]]
        for entry in range(starts[j], starts[j + 1]):
            force += entries[entry] * duals[rows[entry]]
        move = moves[j] = moves[j] + weight[j] * force + follow[j] * shift
        under = exist[0, j] * (move - slope[0, j] * shift)
        over = exist[1, j] * (slope[1, j] * shift - move)
        ds[0, j], ds[1, j] = under + bound_error[0, j], over + bound_error[1, j]
        dz[0, j] -= under * prices[0, j] / distances[0, j]
        dz[1, j] -= over * prices[1, j] / distances[1, j]


@compiled
def measure(point: Vectors, step: Vectors) -> tuple[float, float, float, float, float]:
    """The largest shares by which a distance and a price fall, and the sums of the products of
    steps in distance with prices, distances with steps in price, and the two steps."""
    primal = dual = by_distance = by_price = by_both = 0.0
    for side in range(2):
        s, z = point.distances[side], point.prices[side]
        ds, dz = step.distances[side], step.prices[side]
        for j in range(len(s)):
            if -ds[j] > primal * s[j]:
                primal = -ds[j] / s[j]
            if -dz[j] > dual * z[j]:
                dual = -dz[j] / z[j]
            by_distance += ds[j] * z[j]
            by_price += s[j] * dz[j]
            by_both += ds[j] * dz[j]
    return primal, dual, by_distance, by_price, by_both


@compiled
def advance(values: Floats, step: Floats, length: float) -> None:
    for j in range(len(values)):
        values[j] += length * step[j]
