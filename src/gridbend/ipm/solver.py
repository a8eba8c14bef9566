"""The primal-dual method: Mehrotra's predictor and corrector, then Gondzio's correctors."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

import numpy as np

from gridbend.ipm.face import Undecided
from gridbend.ipm.iterate import Proximal, RightHandSide
from gridbend.ipm.split_iterate import Overrun, SplitIterate
from gridbend.ipm.standard_form import StandardForm
from gridbend.ipm.start import Scale

_STEP_SHARE = 0.95  # of the way to the nearest bound
_OVERRUN_SHARE = 4e-3  # of all bounds
_MOST_OVERRUN = 8.0  # times the longest step that overruns nothing
_MANY_BLOCKERS = 8_000  # among more than these the nearest is an outlier, so that limit grows
# After the bold steps, each overruns this share of the one before. It mostly centres the point,
# and overruns only to reach this length.
_TAPER, _TAPER_SIGMA, _TAPER_LENGTH = 0.25, 0.8, 0.5
_FEW_OVERRUNS = 50
_FEW_CORRECTORS, _MOST_CORRECTORS = 2, 4
_CORRECTOR_FLOPS = 100  # of a factorisation, for each entry of its factor, that pay for one
# The proximal terms act like bounds this far away, in high demands and highest prices. They stop
# the iterate from running off along a ray of optima, where the primal or the dual has no interior.
_PRIMAL_REACH, _DUAL_REACH = 100.0, 100.0
_PROJECTION_REACH = 1e-2  # its moves are small, and weights that differ less keep it precise
# A step errs by rounding times weight times the change in the duals, so this caps the weight.
_NOISE = 3e-8
_REFINEMENTS = 2
_AFFINE = RightHandSide()
_PASSED = 3.0  # times the gap: at a feasible point, the dual cost is the gap below the primal one
_FAR = 1e3  # times the scale and the snapshots: no solution is thought to lie further out


class Outline(NamedTuple):
    """What the method needs to know of the whole standard form."""

    pairs: int  # of a bound slack and its dual
    moments: int
    is_quadratic: bool

    @classmethod
    def of(cls, form: StandardForm, moments: int) -> "Outline":
        return cls(max(int(form.bounded.sum()), 1), moments, bool(form.curvature.any()))


class InteriorPoint:
    """Call `factorise`, then `step`. The iterate is linearised at its point in between calls."""

    def __init__(self, iterate: SplitIterate, outline: Outline, scale: Scale) -> None:
        self.iterate, self.outline, self.scale = iterate, outline, scale
        flops, entries = (iterate.blocks.figures[key] for key in ("flops", "factor_entries"))
        self._correctors = min(int(flops / max(entries, 1) / _CORRECTOR_FLOPS), _MOST_CORRECTORS)
        self._last_length, self._overrun_count = 1.0, 0.0
        iterate.linearise(self._proximal(iterate.gap))

    @property
    def is_rough(self) -> bool:
        """Whether the last step could overrun so many bounds that a check would be in vain."""
        return self._overrun_count >= _FEW_OVERRUNS

    @property
    def proximal(self) -> Proximal:
        return self._proximal(self.iterate.gap)

    def factorise(self) -> None:
        regularisation = self._fading(self.iterate.gap, _DUAL_REACH * self.scale.price)
        self.iterate.factorise(regularisation, _AFFINE)

    def step(self, bold: bool = False, hurried: bool = False) -> tuple[float, float]:
        """Take a step, and return its lengths. A hurried one puts feasibility before the gap.

        A few scarce hours block most steps, while all others could go far. A bold step overruns
        their bounds, and later steps remove the residuals that this leaves.
        """
        iterate, pairs = self.iterate, self.outline.pairs
        overrun = self._next_overrun(bold)
        affine = iterate.solve(_AFFINE)
        iterate.accept()
        lengths = affine.within(1, overrun)
        left = 1 + affine.gap_change(*lengths) / (iterate.gap or 1)
        # Bold steps leave the central path, and a short one shows that it is time to return.
        least = 0.3 if hurried else max(bold * (1 - self._last_length) ** 2 / 2, 1e-3)
        if overrun.pairs >= 1 and not bold:
            least = _TAPER_SIGMA
        sigma = min(max(left**3, least), 1)
        # The second-order term is that of a full step, and would mislead a short one.
        right = RightHandSide(sigma * iterate.gap / pairs, 1, min(max(2 * min(lengths), 0.1), 1))
        best = iterate.solve(right)
        iterate.accept()

        for _ in range(self._correctors if bold else max(self._correctors, _FEW_CORRECTORS)):
            primal, dual = best.within(1, overrun)
            if min(primal, dual) > 0.9:
                break
            hoped = [min(1.0, 1.5 * length + 0.3) for length in (primal, dual)]
            trial = iterate.solve(right._replace(trial_primal=hoped[0], trial_dual=hoped[1]))
            if np.prod(trial.within(1, overrun)) < 1.02 * primal * dual:
                break
            iterate.accept()
            best = trial

        lengths = best.within(_STEP_SHARE, overrun)
        if self.outline.is_quadratic:  # its dual residual depends on the primal step too
            lengths = (min(lengths),) * 2
        gap = max(iterate.gap + best.gap_change(*lengths), 0.01 * iterate.gap)
        iterate.advance(lengths, self._proximal(gap))
        self._last_length = min(lengths)
        return lengths

    def refine(self) -> float:
        """Project the point onto the primal and dual equations, by iterative refinement.

        Return how far the result lies outside the bounds. It is valid until the next step.
        """
        return -self.iterate.refine(_REFINEMENTS, self.proximal)

    def classify(self) -> Undecided:
        """Tell the bounds that will bind from those that will not. Call `factorise` first."""
        self.iterate.solve(_AFFINE)
        return self.iterate.classify()

    @contextmanager
    def on_face(self, is_whole: bool) -> Iterator[Callable[[], float]]:
        """Hold classified variables at their bounds, and give a function that makes up for that.

        Each call of it factorises, and returns how far the values still lie outside a bound.
        """
        gap, (size, price) = self.iterate.gap, self.scale
        regularisation = self._fading(gap, _DUAL_REACH * price)
        proximal = Proximal(self._fading(gap, _PROJECTION_REACH * size), 0.0)
        with self.iterate.on_face(is_whole, size, self.proximal):
            yield partial(self.iterate.project, regularisation, proximal)

    def rays(self, is_jammed: bool) -> tuple[bool, bool]:
        """Tell whether the point suggests that the program is infeasible, and whether unbounded.

        The dual cost then runs past the primal one, or no plausible prices explain so low a cost.
        """
        iterate = self.iterate
        dual_cost, slopes, limits = iterate.ray_sums()
        far, (size, price) = _FAR * self.outline.moments, self.scale
        has_passed = dual_cost - iterate.cost > _PASSED * iterate.gap
        is_infeasible = dual_cost > max(far * size * slopes, 0) or (is_jammed and has_passed)
        return bool(is_infeasible), bool(-iterate.cost > far * price * (limits + size))

    def _next_overrun(self, bold: bool) -> Overrun:
        """Bold steps end gradually. Among millions of bounds, a few would else block every step."""
        if not bold:
            self._overrun_count *= _TAPER
            return Overrun(self._overrun_count, np.inf, _TAPER_LENGTH)
        self._overrun_count = count = _OVERRUN_SHARE * self.outline.pairs
        return Overrun(count, _MOST_OVERRUN * max(count / _MANY_BLOCKERS, 1), np.inf)

    def _proximal(self, gap: float) -> Proximal:
        size = self.scale.size
        return Proximal(self._fading(gap, _PRIMAL_REACH * size), _NOISE / size)

    def _fading(self, gap: float, distance: float) -> float:
        """Return the regularisation that a bound at this distance would give. It fades with mu."""
        mu = gap / self.outline.pairs
        return (mu or 1e-6 * self.scale.size * self.scale.price) / distance**2
