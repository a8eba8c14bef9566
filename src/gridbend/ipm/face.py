"""One part's share of the projection onto the optimal face.

Mehrotra and Ye, "Finding an interior point in the optimal face of linear programs", Math.
Program. 62 (1993).

The affine direction tells where a bound's slack is heading (Tapia's indicator). Those that head
for zero are put there, and the others make up for it by least squares. Only values move.

Meanwhile the spare point's `x` and `s` keep the iterate's, and its `z` holds the share of each
slack that the affine direction removes.
"""

from typing import NamedTuple

import numpy as np

from gridbend.ipm.iterate import PartIterate, Proximal, Sums
from gridbend.problem.program import Floats, Mask

_STAYS, _VANISHES = 0.1, 0.7  # of a slack that the affine direction removes
# How near that share must be to one. Far from the optimum, only a clear case counts.
_CLEAR_ON_WHOLE, _CLEAR = 0.1, 0.03
_FOLLOWS = 0.3  # of a vanishing slack: one that shrinks below this depends on the held ones
_NEAR = 1e-3  # of a high demand: an operating variable further from its bound stays off it
# Of its slack is left to a variable at its bound, which sets how little it moves. Among the many
# on the whole face, a few are held wrongly and must be able to give way.
_HELD_ON_WHOLE, _HELD = 1e-6, 1e-8
_SET_BACK = 1e-3  # of its slack, for a variable that crosses its bound


class Undecided(NamedTuple):
    """Counts of bounds that may or may not bind at the optimum."""

    linking: int
    operating: int


def classify(part: PartIterate) -> Undecided:
    removed, operating = part.spare.z, part.form.operating
    np.divide(part.step().s, -part.point.s, out=removed)
    linking, rest = removed[:, operating:], removed[:, :operating]
    return Undecided(
        int(((linking > _STAYS) & (linking < 1 - _CLEAR)).sum()),
        int(((rest > _STAYS) & (rest < 1 - _STAYS)).sum()),
    )


def limits_reached(part: PartIterate, is_whole: bool) -> Floats:
    """Give the bound that each linking variable is heading for, or NaN."""
    linking = slice(part.form.operating, None)
    vanishes = _vanishes(part.spare.z[:, linking], is_whole)
    return np.select(list(vanishes), list(part.form.offset[:, linking]), np.nan)


def enter(part: PartIterate, is_whole: bool, size: float, above: Floats) -> None:
    """Hold the linking variables that head for a bound, and the dispatch that has no room then.

    On the whole face, the other operating variables that head for a bound are held too.
    """
    form, (x, _, s, _), kept = part.form, part.point, part.spare
    kept.x[:], kept.s[:] = x, s
    limits = limits_reached(part, is_whole)
    limits[part.own_columns - form.operating :] = above[len(form.rhs) - part.own_rows :]
    width = np.diff(form.offset + form.slope * np.append(limits, np.nan)[form.link], axis=0)
    held = _vanishes(kept.z, is_whole)
    held[:, : form.operating] &= is_whole and s[:, : form.operating] < _NEAR * size
    held |= form.bounded.all(axis=0) & (width <= 0)
    s[held] *= _HELD_ON_WHOLE if is_whole else _HELD


def leave(part: PartIterate) -> None:
    part.point.x[:], part.point.s[:] = part.spare.x, part.spare.s


def linearise(part: PartIterate, proximal: Proximal) -> Sums:
    sums = part.linearise(proximal)
    part.residuals.dual[:] = sums.interface[len(part.form.rhs) - part.own_rows :] = 0
    part.residuals.bound[:] += _aimed_off(part)
    return sums


def advance(part: PartIterate, is_whole: bool) -> float:
    """Take the whole step. Return how far a variable then lies outside its bounds."""
    (x, _, s, _), step, kept = part.point, part.step(), part.spare
    x += step.x
    slack = s + step.s
    outside = -(slack - _aimed_off(part)).min(initial=0)
    np.maximum(slack, _SET_BACK * s, out=s)
    follows = (slack < 0) | ((slack < _FOLLOWS * kept.s) & (kept.z > _VANISHES))
    np.minimum(s, (_HELD_ON_WHOLE if is_whole else _HELD) * kept.s, out=s, where=follows)
    return float(outside)


def _vanishes(removed: Floats, is_whole: bool) -> Mask:
    return np.abs(removed - 1) < (_CLEAR_ON_WHOLE if is_whole else _CLEAR)


def _aimed_off(part: PartIterate) -> Floats:
    """Give the slack of held variables. It only serves as a weight, and is no real distance."""
    s = part.point.s
    return s * (s <= 2 * _SET_BACK * part.spare.s)
