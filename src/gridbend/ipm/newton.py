"""The regularised Newton system at the iterate, and the moves that its factor gives.

The primal and dual regularisation are proximal terms, so they leave the optimum as it is: Altman
and Gondzio, "Regularized symmetric indefinite systems in interior point methods for linear and
quadratic optimization", Optim. Methods Softw. 11 (1999).
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

from gridbend.ipm.face import Undecided
from gridbend.ipm.iterate import Proximal
from gridbend.ipm.options import Options
from gridbend.ipm.point import AFFINE, RightHandSide
from gridbend.ipm.progress import Report
from gridbend.ipm.split_iterate import Direction, SplitIterate
from gridbend.ipm.standard_form import StandardForm
from gridbend.ipm.start import Scale

_PROJECTION_REACH = 1e-2  # its moves are small, and weights that differ less keep it precise
_STIFFER, _MOST_NOISE = 30, 1e-2


class Outline(NamedTuple):
    """What the method needs to know of the whole standard form."""

    pairs: int  # of a bound slack and its dual
    snapshots: int
    is_quadratic: bool

    @classmethod
    def of(cls, form: StandardForm, snapshots: int) -> "Outline":
        return cls(max(int(form.bounded.sum()), 1), snapshots, bool(form.curvature.any()))


class Newton:
    """Call `factorise` first in each iteration. In between, the iterate is linearised."""

    def __init__(
        self,
        iterate: SplitIterate,
        outline: Outline,
        scale: Scale,
        options: Options,
        report: Report,
    ) -> None:
        self.iterate, self.outline, self.scale = iterate, outline, scale
        self._options, self._report = options, report
        self.flops = iterate.blocks.effort.flops
        self._noise = options.noise
        iterate.linearise(self._proximal(iterate.gap))

    @property
    def is_finite(self) -> bool:
        return math.isfinite(self.iterate.gap + self.iterate.cost)

    @property
    def solves_per_factorisation(self) -> float:
        """Estimate how many solves take as long as the rest of an iteration."""
        entries = self.iterate.blocks.effort.entries
        solve = entries + 8 * self.outline.pairs  # nanoseconds
        return 1 + (self.flops / 60 + 2 * entries) / solve

    def factorise(self) -> None:
        self.iterate.factorise(self._regularisation(), AFFINE)

    def solve(self, right: RightHandSide) -> Direction:
        direction = self.iterate.solve(right)
        self._report.add(solves=1)
        if self._options.checks_solves:
            error = self.iterate.solve_residual(self._regularisation())
            self._report.note_largest("solve_residual", error)
        return direction

    def advance(self, direction: Direction, lengths: tuple[float, float]) -> None:
        """Step along the direction that was computed last."""
        gap = self.iterate.gap
        expected = max(gap + direction.gap_change(*lengths), 0.01 * gap)
        self.iterate.advance(lengths, self._proximal(expected))

    def stiffen(self) -> None:
        """Lower the cap on the weights, as rounding errors keep the equations from being met."""
        self._noise = min(_STIFFER * self._noise, _MOST_NOISE)

    def refine(self) -> float:
        """Project the point onto the primal and dual equations, by iterative refinement.

        Return how far the result lies outside the bounds. It is valid until the next step.
        """
        self._report.add(solves=(times := self._options.refinements))
        return -self.iterate.refine(times, self._proximal(self.iterate.gap))

    def classify(self) -> Undecided:
        """Tell the bounds that will bind from those that will not."""
        self.solve(AFFINE)
        return self.iterate.classify()

    @contextmanager
    def on_face(self, is_whole: bool) -> Iterator[Callable[[], float]]:
        """Hold classified variables at their bounds, and give a function that makes up for that.

        Each call of it factorises, and returns how far the values still lie outside a bound.
        """
        gap, size, regularisation = self.iterate.gap, self.scale.size, self._regularisation()
        proximal = Proximal(self._fading(gap, _PROJECTION_REACH * size), 0.0)
        with self.iterate.on_face(is_whole, size, self._proximal(gap)):
            yield partial(self.iterate.project, is_whole, regularisation, proximal)

    def _regularisation(self) -> float:
        return self._fading(self.iterate.gap, self._options.dual_reach * self.scale.price)

    def _proximal(self, gap: float) -> Proximal:
        options, size = self._options, self.scale.size
        # Once stiffened, the cap holds even where the duals have come to rest.
        least = (self._noise - options.noise) * self.scale.price / size
        fading = self._fading(gap, options.primal_reach * size)
        return Proximal(max(fading, least), self._noise / size)

    def _fading(self, gap: float, distance: float) -> float:
        """Return the regularisation that a bound at this distance would give. It fades with mu."""
        mu = gap / self.outline.pairs
        return (mu or 1e-6 * self.scale.size * self.scale.price) / distance**2
