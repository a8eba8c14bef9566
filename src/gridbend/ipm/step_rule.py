"""Where a step aims, and how far it goes.

A few scarce hours block most steps, while all others could go far. A clipped step crosses their
bounds. What has crossed is set back inside, and later steps remove the residuals that this leaves.
A strict step crosses no bound.
"""

import math
from typing import NamedTuple

import numpy as np

from gridbend.ipm.newton import Newton
from gridbend.ipm.options import Options
from gridbend.ipm.point import RightHandSide
from gridbend.ipm.split_iterate import Direction

_FIRST_SHARE = 0.7  # of the first corrector, which overshoots where the predictor was right
_STRICT_SHARE = 0.8  # of the later ones in a strict step, where their swings block it
_BEYOND = 0.9  # the inverse of a step length: what blocks only a longer step is of no interest
_TAPER_SIGMA, _TAPER_LENGTH = 0.5, 0.7  # tapering steps mostly centre, until one is this long
_JAMMED = 0.35  # a step's length, below which the next one raises the gap
_RISE, _MOST_RISE = 2.0, 10.0  # by so many gaps, and up to so many allowances
_FAR_AHEAD = 1e-4  # of the allowance: a smaller gap only makes the residuals harder to remove
_FAR_AHEAD_SIGMA = 0.8
_STRICT_CORRECTORS = 2  # more, as a single bound blocks a strict step
_SLOW_STEPS, _SLOW_GAIN = 5, 0.85  # so many clipped steps that leave this share of the gap end them


class Standing(NamedTuple):
    """How far a solve has come."""

    cost: float
    size: float  # of the cost, against which a gap is measured
    allowance: float  # the gap that ends the solve, in units of cost
    idle: int  # iterations since the gap or a residual last halved
    is_late: bool
    has_solution: bool


class StepRule:
    """Call `prepare` before each step."""

    def __init__(self, newton: Newton, options: Options, clips: bool) -> None:
        self._newton, self._options = newton, options
        self._clips = self._may_clip = clips and options.crossing_share > 0
        self._affordable = 1 + round(2.4 * math.sqrt(newton.solves_per_factorisation))
        self._crossing = 0.0  # the sum of cubed overshoots that about halves a step
        self._gaps: list[float] = []
        self._last_length = 1.0
        self._is_clipped = self._is_hurried = self._is_far_ahead = self._may_rise = False
        self._last_residual = math.inf

    def prepare(self, standing: Standing) -> None:
        iterate, options, gaps = self._newton.iterate, self._options, self._gaps
        gap, last_gap = iterate.gap, self._last_clipped_gap(standing)
        gaps.append(gap)
        if standing.idle >= _SLOW_STEPS and not gap < _SLOW_GAIN * gaps[-1 - _SLOW_STEPS]:
            self._may_clip = False
        self._may_clip &= gap > last_gap
        self._is_clipped = self._may_clip and not standing.is_late
        is_near = gap < _MOST_RISE * standing.allowance and not standing.has_solution
        self._may_rise = self._clips and is_near and not (self._is_clipped or standing.is_late)
        is_ahead = gap < min(standing.allowance / 2, last_gap / 4)  # of the residuals
        self._is_hurried = (standing.is_late or is_ahead) and not standing.has_solution
        self._is_far_ahead = self._is_hurried and gap < _FAR_AHEAD * standing.allowance
        self._stiffen_if_stuck()
        if self._is_clipped:
            self._crossing = options.crossing_share * self._newton.outline.pairs
        else:  # gradually: among millions of bounds, a few would else block every step
            is_blocked = self._last_length < _TAPER_LENGTH
            self._crossing = options.taper * (self._crossing if is_blocked else iterate.crossed)

    def first_corrector(self, predictor: Direction) -> RightHandSide:
        """Centre the more, the more of the gap the predictor leaves. The rule is Mehrotra's."""
        gap, options = self._newton.iterate.gap, self._options
        left = max(1 + predictor.gap_change(*self._longest(predictor)) / (gap or 1), 0)
        sigma = max(min(left, 1) ** 5, self._least_sigma())
        margin = min(max(left / 3, 1 - options.step_share), options.margin)
        target, length = sigma * gap / self._newton.outline.pairs, self._within_reach(predictor)
        return RightHandSide(0.0, target, margin, _FIRST_SHARE, length)

    def next_corrector(self, last: RightHandSide, direction: Direction) -> RightHandSide | None:
        """Give None where a further one would gain less than it costs."""
        if min(self._longest(direction)) > 1 - 0.75 / self.most_correctors:
            return None
        share = 1.0 if self._is_clipped else _STRICT_SHARE
        return last._replace(share=share, length=self._within_reach(direction))

    def lengths(self, direction: Direction) -> tuple[float, float]:
        """Settle the step's primal and dual lengths."""
        lengths = self._longest(direction, self._options.step_share)
        self._last_length = shorter = min(lengths)
        # With quadratic costs, the dual residual depends on the primal step too.
        return (shorter, shorter) if self._newton.outline.is_quadratic else lengths

    @property
    def most_correctors(self) -> int:
        more = 0 if self._is_clipped else _STRICT_CORRECTORS
        return min(self._affordable + more, self._options.most_correctors)

    def _stiffen_if_stuck(self) -> None:
        """A strict step takes its length off the residual, but for rounding errors."""
        residual, length = self._newton.iterate.infeasibility[0], self._last_length
        was_long = self._crossing < 1 and length > 0.5
        if self._is_hurried and was_long and residual > (1.1 - length) * self._last_residual:
            self._newton.stiffen()
        self._last_residual = residual

    def _longest(self, direction: Direction, share: float = 1.0) -> tuple[float, float]:
        """Many small overshoots shorten a clipped step as much as a few large ones."""
        fall = np.maximum(direction.largest_fall, _BEYOND)
        if self._crossing >= 1:
            fall = np.minimum(fall, _BEYOND + np.cbrt(direction.overshoot / self._crossing))
        primal, dual = np.minimum(share / fall, 1.0).tolist()
        return primal, dual

    def _within_reach(self, direction: Direction) -> float:
        """Give the length that a corrector looks at. A strict step may be far from a full one."""
        return 1.0 if self._is_clipped else min(0.1 + 2 * min(self._longest(direction)), 1.0)

    def _least_sigma(self) -> float:
        options, shortfall = self._options, 1 - self._last_length
        if self._may_rise and self._last_length < _JAMMED:
            # The gap is too small for the residuals that are left. This about triples it.
            return _RISE / max(self._last_length, 0.07)
        if self._is_far_ahead:
            return _FAR_AHEAD_SIGMA
        is_blocked = self._clips and self._last_length < _TAPER_LENGTH
        if not self._is_clipped and (self._newton.iterate.crossed or is_blocked):
            return _TAPER_SIGMA
        # Clipped steps leave the central path, and a short one shows that it is time to return.
        least = self._is_clipped * shortfall**2 * options.recentring
        return max(options.hurried_centring if self._is_hurried else least, 1e-3)

    def _last_clipped_gap(self, standing: Standing) -> float:
        options, allowance = self._options, standing.allowance
        if options.cleaning != "thorough":
            return max(options.clipping_gap * standing.size, 2 * allowance)
        deep = options.thorough_clipping_gap
        return max(min(deep * standing.size, allowance / 50), deep / 10 * abs(standing.cost))
