"""The loops over all pairs of a bound's slack and its dual."""

from typing import Any, NamedTuple

import numpy as np

from gridbend.ipm.jit import Index, Sparse, inner, kernel, unsigned
from gridbend.ipm.kkt import Scaling
from gridbend.ipm.point import Move, Residuals, RightHandSide, Variables
from gridbend.problem.program import Floats

CHUNK = 256  # variables, whose numbers stay in the nearest cache
_CHUNK = unsigned(CHUNK)
_TOUCHED, _SET_BACK = 0.04, 0.1  # of the value before the step


class Pairs(NamedTuple):
    """What gives a move's `ds` and `dz`, and room for those of one chunk."""

    slope: Floats
    link: Index
    point: Variables
    residuals: Residuals
    move: Move
    links: Floats  # the move of each linking variable, and a zero
    ds: Floats  # as a share of `s`
    dz: Floats  # and of `z`
    moved: Floats  # of each variable's linking one


@kernel
def linearise(
    columns: Sparse,
    cost: Floats,
    curvature: Floats,
    offset: Floats,
    slope: Floats,
    link: Index,
    point: Variables,
    links: Floats,
    regularisation: float,
    noise: float,
    own_columns: int,
    dy: Floats,
    residuals: Residuals,
    scaling: Scaling,
    link_sums: Floats,
) -> tuple[float, float]:
    (x, y, s, z), gap, total = point, 0.0, 0.0
    for at in range(len(link_sums)):
        link_sums[at] = 0.0
    # What needs gathers comes first, and waits in `scaling`, so that the rest is vectorised.
    for j in range(unsigned(len(x))):
        value, priced, moved = x[j], 0.0, 0.0
        at = columns[0][j]
        while at < columns[0][j + unsigned(1)]:
            row, entry = columns[1][at], columns[2][at]
            priced, moved = priced + entry * y[row], moved + abs(entry * dy[row])
            residuals.primal[row] -= entry * value
            at += np.uint32(1)
        residuals.dual[j], scaling.weight[j], scaling.follow[j] = priced, moved, links[link[j]]
        link_sums[link[j]] += slope[0, j] * z[0, j] - slope[1, j] * z[1, j]
    for j in range(unsigned(len(x))):
        low, high, size, value = slope[0, j], slope[1, j], scaling.follow[j], x[j]
        s0, s1, z0, z1, curved = s[0, j], s[1, j], z[0, j], z[1, j], curvature[j]
        gap, total = gap + s0 * z0 + s1 * z1, total + (cost[j] + 0.5 * curved * value) * value
        residuals.dual[j] = cost[j] + curved * value - z0 + z1 - residuals.dual[j]
        under, over = (
            value - low * size - offset[0, j] - s0,
            high * size + offset[1, j] - value - s1,
        )
        residuals.bound[0, j], residuals.bound[1, j] = under if z0 else 0.0, over if z1 else 0.0

        below, above, own = z0 / s0, z1 / s1, curved + noise * scaling.weight[j]
        own += regularisation if j < unsigned(own_columns) else 1e-300
        weight = 1 / (below + above + own)
        scaling.weight[j], scaling.follow[j] = weight, (below * low + above * high) * weight
        # A sum of squares: the plain Schur complement would cancel to noise.
        squares = below * above * (high - low) ** 2 + own * (below * low**2 + above * high**2)
        scaling.coupling[j] = squares * weight
    return gap, total


@kernel
def largest(values: Floats) -> float:
    """Give the largest size, without the copy that NumPy would make."""
    most = 0
    for at in range(unsigned(len(values))):
        most = max(most, _bits(abs(values[at])))
    return _number(most)


@kernel
def eliminate(pairs: Pairs, asked: RightHandSide, right: Floats, link_sums: Floats) -> None:
    """Write the products' wanted change into the move, and the dual right-hand side."""
    (_, _, s, z), bound, wanted = pairs.point, pairs.residuals.bound, pairs.move.products
    slope, pull = pairs.slope, pairs.moved
    for at in range(len(link_sums)):
        link_sums[at] = 0.0
    for first in range(unsigned(0), unsigned(len(right)), _CHUNK):
        count = (
            _recover(pairs, first) if asked.target else min(_CHUNK, unsigned(len(right)) - first)
        )
        for side in range(2):
            if asked.target:
                _correct(pairs, side, first, count, asked)
            else:
                for j in range(first, first + count):
                    wanted[side, j] = -asked.fall * s[side, j] * z[side, j]
        for at in range(count):
            j = first + at
            below = (wanted[0, j] - z[0, j] * bound[0, j]) / s[0, j]
            above = (wanted[1, j] - z[1, j] * bound[1, j]) / s[1, j]
            right[j] = below - above - pairs.residuals.dual[j]
            pull[at] = slope[1, j] * above - slope[0, j] * below
        for at in range(count):
            link_sums[pairs.link[first + at]] += pull[at]


@kernel
def measure(pairs: Pairs) -> tuple[float, ...]:
    """Give the numbers of a `Direction`, in its order."""
    x, _, s, z = pairs.point
    most_primal = most_dual = 0
    over_primal = over_dual = by_primal = by_dual = by_both = 0.0
    for first in range(unsigned(0), unsigned(len(x)), _CHUNK):
        count = _recover(pairs, first)
        for side in range(2):
            for at in range(count):
                ds, dz = pairs.ds[side, at], pairs.dz[side, at]
                product = s[side, first + at] * z[side, first + at]
                most_primal, most_dual = max(most_primal, _bits(-ds)), max(most_dual, _bits(-dz))
                over_primal += max(-1 - ds, 0.0) ** 3
                over_dual += max(-1 - dz, 0.0) ** 3
                by_primal, by_dual = by_primal + product * ds, by_dual + product * dz
                by_both += product * ds * dz
    falls = _number(most_primal), _number(most_dual)
    return (*falls, over_primal, over_dual, by_primal, by_dual, by_both)


@kernel
def advance(pairs: Pairs, primal: float, dual: float) -> int:
    """An `s` or `z` that the step takes to zero is set back. Return how many went well past it.

    The others are harmless: where the constraints leave a bound no room, each full step reaches it.
    """
    (x, y, s, z), move, crossed = pairs.point, pairs.move, 0
    for row in range(len(y)):
        y[row] += dual * move.y[row]
    for first in range(unsigned(0), unsigned(len(x)), _CHUNK):
        count = _recover(pairs, first)
        for j in range(first, first + count):
            x[j] += primal * move.x[j]
        for side in range(2):
            crossed += _step(s[side, first:], pairs.ds[side], count, primal)
            crossed += _step(z[side, first:], pairs.dz[side], count, dual)
    return crossed


@kernel
def write_out(pairs: Pairs, ds: Floats, dz: Floats) -> None:
    x, _, s, z = pairs.point
    for first in range(unsigned(0), unsigned(len(x)), _CHUNK):
        count = _recover(pairs, first)
        for side in range(2):
            for at in range(count):
                ds[side, first + at] = s[side, first + at] * pairs.ds[side, at]
                dz[side, first + at] = z[side, first + at] * pairs.dz[side, at]


@inner
def _recover(pairs: Pairs, first: int) -> int:
    """Compute a chunk's `ds` and `dz`, and return its length."""
    (_, _, s, z), (dx, _, products), ds, dz = pairs.point, pairs.move, pairs.ds, pairs.dz
    count = min(_CHUNK, unsigned(len(dx)) - first)
    for at in range(count):
        pairs.moved[at] = pairs.links[pairs.link[first + at]]
    for side in range(2):
        for at in range(count):  # without gathers and branches, so that it is vectorised
            j = first + at
            slack = (1 - 2.0 * side) * (dx[j] - pairs.slope[side, j] * pairs.moved[at])
            slack += pairs.residuals.bound[side, j]
            product = s[side, j] * z[side, j]
            inverse = 1 / product if product else 0.0
            ds[side, at] = share = z[side, j] * slack * inverse
            dz[side, at] = products[side, j] * inverse - share
    return count


@inner
def _correct(pairs: Pairs, side: int, first: int, count: int, asked: RightHandSide) -> None:
    """Ask for the `ds + dz` that meets the target, if `ds - dz` stays as it is.

    A solve turns the one into the other by a reflection. So correctors in a row are the steps of
    Peaceman and Rachford's splitting, and do not run away however far a pair has overshot.
    """
    (_, _, s, z), wanted = pairs.point, pairs.move.products
    _, target, margin, share, length = asked
    stretch = 1 / length
    for at in range(count):
        j = first + at
        product = s[side, j] * z[side, j]
        apart = length * product * abs(pairs.ds[side, at] - pairs.dz[side, at])
        aim = product + length * (target - product)
        total = max(np.sqrt(apart**2 + 4 * product * aim), apart + 2 * margin * product)
        wanted[side, j] += share * (stretch * (total - 2 * product) - wanted[side, j])


@inner
def _bits(number: float) -> Any:
    """Positive numbers are ordered as their bits, and only the maximum of those is vectorised."""
    return np.float64(number).view(np.int64)


@inner
def _number(bits: int) -> float:
    return np.int64(bits).view(np.float64)


@inner
def _step(values: Floats, changes: Floats, count: int, length: float) -> int:
    crossed = 0
    for at in range(count):
        left = 1 + length * changes[at]
        values[at] *= _SET_BACK if left < _TOUCHED else left
        crossed += left < -_SET_BACK
    return crossed
