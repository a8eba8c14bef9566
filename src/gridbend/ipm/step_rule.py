"""Where a step aims, and how far it goes.

A few scarce hours block most steps, while all others could go far. A clipped step crosses their
bounds. What has crossed is set back inside, and later steps remove the residuals that this leaves.
A strict step crosses no bound.
"""

import math
from typing import NamedTuple

import numpy as np

from gridbend.ipm.iterate import MARKS, Crossing, RightHandSide
from gridbend.ipm.newton import Newton
from gridbend.ipm.options import Options
from gridbend.ipm.split_iterate import Direction

_MANY_BLOCKERS = 8_000  # among more than these the nearest is an outlier, so the stretch grows
_TAPER_SIGMA, _TAPER_LENGTH = 0.8, 0.5  # a tapering step mostly centres, and this is long enough
_FAR_AHEAD = 1e-4  # of the allowance: a smaller gap only makes the residuals harder to remove
_FEW_CORRECTORS = 2  # that a strict step always tries
_CORRECTOR_FLOPS = 100  # of a factorisation, for each entry of its factor, that pay for one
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
        self._may_clip = clips and options.crossing_share > 0
        effort = newton.iterate.blocks.effort
        affordable = int(effort.flops / max(effort.entries, 1) / _CORRECTOR_FLOPS)
        self._affordable = min(affordable, options.most_correctors)
        self._gaps: list[float] = []
        self._last_length = 1.0
        self._is_clipped = self._is_hurried = self._is_far_ahead = False
        self._last_residual = math.inf

    def prepare(self, standing: Standing) -> None:
        gaps, gap, last_gap = self._gaps, self._newton.iterate.gap, self._last_clipped_gap(standing)
        gaps.append(gap)
        if standing.idle >= _SLOW_STEPS and not gap < _SLOW_GAIN * gaps[-1 - _SLOW_STEPS]:
            self._may_clip = False
        self._is_clipped = self._may_clip and gap > last_gap and not standing.is_late
        is_ahead = gap < min(standing.allowance / 2, last_gap / 4)  # of the residuals
        self._is_hurried = (standing.is_late or is_ahead) and not standing.has_solution
        self._is_far_ahead = self._is_hurried and gap < _FAR_AHEAD * standing.allowance
        self._stiffen_if_stuck()
        self._newton.crossing = self._next_crossing()

    def corrector(self, predictor: Direction) -> RightHandSide:
        """Centre by Mehrotra's rule: the cube of the share of the gap that the predictor leaves."""
        gap, lengths = self._newton.iterate.gap, self._longest(predictor)
        left = 1 + predictor.gap_change(*lengths) / (gap or 1)
        sigma = min(max(left**3, self._least_sigma()), 1)
        # The second-order term is that of a full step, and would mislead a short one.
        weight = min(max(2 * min(lengths), self._options.least_second_order), 1)
        return RightHandSide(sigma * gap / self._newton.outline.pairs, 1, weight)

    @property
    def centrality_correctors(self) -> int:
        few = 0 if self._is_clipped else min(_FEW_CORRECTORS, self._options.most_correctors)
        return max(self._affordable, few)

    def centrality_corrector(self, centred: RightHandSide, last: Direction) -> RightHandSide | None:
        """Aim further than the last direction gets, unless that is nearly a full step."""
        lengths = self._longest(last)
        if min(lengths) > 0.9:
            return None
        primal, dual = (min(1.0, 1.5 * length + 0.3) for length in lengths)
        return centred._replace(trial_primal=primal, trial_dual=dual)

    def is_longer(self, trial: Direction, last: Direction) -> bool:
        primal, dual = self._longest(last)
        return not math.prod(self._longest(trial)) < 1.02 * primal * dual

    def lengths(self, direction: Direction) -> tuple[float, float]:
        """Settle the step's primal and dual lengths."""
        lengths = self._longest(direction, self._options.step_share)
        self._last_length = shorter = min(lengths)
        # With quadratic costs, the dual residual depends on the primal step too.
        return (shorter, shorter) if self._newton.outline.is_quadratic else lengths

    def _stiffen_if_stuck(self) -> None:
        """A strict step of over half the way must halve the residual, but for rounding errors."""
        residual = self._newton.iterate.infeasibility[0]
        was_long = self._newton.crossing.pairs < 1 and self._last_length > 0.5
        if self._is_hurried and was_long and residual > 0.5 * self._last_residual:
            self._newton.stiffen()
        self._last_residual = residual

    def _longest(self, direction: Direction, share: float = 1.0) -> tuple[float, float]:
        lengths, crossing = direction.longest, self._newton.crossing
        if crossing.pairs >= 1:
            marks = np.count_nonzero(direction.blockers <= crossing.pairs, axis=1)
            most = np.minimum(crossing.stretch * lengths, crossing.length)
            lengths = np.maximum(lengths, np.minimum(marks / MARKS, most))
        primal, dual = np.minimum(share * lengths, 1.0).tolist()
        return primal, dual

    def _least_sigma(self) -> float:
        if self._is_far_ahead or (self._newton.crossing.pairs >= 1 and not self._is_clipped):
            return _TAPER_SIGMA
        # Clipped steps leave the central path, and a short one shows that it is time to return.
        least = self._is_clipped * (1 - self._last_length) ** 2 * self._options.recentring
        return max(self._options.hurried_centring if self._is_hurried else least, 1e-3)

    def _last_clipped_gap(self, standing: Standing) -> float:
        options, allowance = self._options, standing.allowance
        if options.cleaning != "thorough":
            return max(options.clipping_gap * standing.size, 2 * allowance)
        deep = options.thorough_clipping_gap
        return max(min(deep * standing.size, allowance / 50), deep / 10 * abs(standing.cost))

    def _next_crossing(self) -> Crossing:
        """Clipping ends gradually. Among millions of bounds, a few would else block every step."""
        options = self._options
        if not self._is_clipped:
            return Crossing(self._newton.crossing.pairs * options.taper, math.inf, _TAPER_LENGTH)
        pairs = options.crossing_share * self._newton.outline.pairs
        return Crossing(pairs, options.most_stretch * max(pairs / _MANY_BLOCKERS, 1), math.inf)
