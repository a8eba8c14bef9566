"""The primal-dual method: Mehrotra's predictor and corrector, then Gondzio's correctors."""

import numpy as np

from gridbend.ipm.iterate import Iterate, RightHandSide, Variables
from gridbend.ipm.kkt import NewtonSystem
from gridbend.ipm.standard_form import SIGNS
from gridbend.ipm.start import Scale

_STEP_SHARE = 0.95  # of the way to the nearest bound
_MOST_CORRECTORS = 2
_OVERRUN_SHARE = 2e-3  # of all bounds
_HS = 0.3
_XA, _XC, _SMIN, _ENOUGH = 0, 0, 1e-3, 0.9
# The proximal terms act like bounds this far away, in high demands and highest prices. They stop
# the iterate from running off along a ray of optima, where the primal or the dual has no interior.
_PRIMAL_REACH, _DUAL_REACH = 100.0, 30.0
# A step errs by rounding times weight times the change in the duals, so this caps the weight.
_NOISE = 3e-8
_REFINEMENTS = 2
_FAR = 1e3  # times the scale and the snapshots: no solution is thought to lie further out


class InteriorPoint:
    """Call `factorise`, then `step`. The iterate is linearised at its point in between calls."""

    def __init__(self, iterate: Iterate, system: NewtonSystem, scale: Scale) -> None:
        self.iterate, self.system, self.scale = iterate, system, scale
        self._linearise(iterate.point)

    def factorise(self) -> None:
        self.system.factorise(self.iterate.scaling, self._proximal(_DUAL_REACH * self.scale.price))

    def step(self, bold: bool = False, hurried: bool = False) -> tuple[float, float]:
        """Take a step, and return its lengths. A hurried one puts feasibility before the gap.

        A few scarce hours block most steps, while all others could go far. A bold step overruns
        their bounds, and later steps remove the residuals that this leaves.
        """
        iterate, system = self.iterate, self.system
        overrun = bold * _OVERRUN_SHARE * iterate.pairs
        affine = iterate.solve(system, RightHandSide())
        iterate.accept()
        left = 1 + affine.gap_change(*affine.within(1, overrun * _XA)) / (iterate.gap or 1)
        sigma = min(max(left**3, _HS if hurried else _SMIN), 1)
        right = RightHandSide(sigma * iterate.mu, second_order=1)
        best = iterate.solve(system, right)
        iterate.accept()

        for _ in range(_MOST_CORRECTORS):
            primal, dual = best.within(1, overrun * _XC)
            if min(best.within(1, overrun)) > _ENOUGH:
                break
            hoped = [min(1.0, 1.5 * length + 0.3) for length in (primal, dual)]
            trial = iterate.solve(
                system, right._replace(trial_primal=hoped[0], trial_dual=hoped[1])
            )
            if np.prod(trial.within(1, overrun * _XC)) < 1.02 * primal * dual:
                break
            iterate.accept()
            best = trial

        lengths = best.within(_STEP_SHARE, overrun)
        if iterate.form.is_quadratic:  # its dual residual depends on the primal step too
            lengths = (min(lengths),) * 2
        iterate.advance(*lengths)
        self._linearise(iterate.point)
        return lengths

    def refined(self) -> Variables:
        """Project the point onto the primal and dual equations, by iterative refinement.

        The result may lie a little outside the bounds. It is valid until the next step.
        """
        iterate = self.iterate
        refined = iterate.direction  # free between steps
        for values, given in zip(refined, iterate.point, strict=True):
            values[:] = given
        for done in range(_REFINEMENTS):
            if done:
                self._linearise(refined)
            iterate.solve(self.system, RightHandSide(keep=0))
            for values, change in zip(refined, iterate.trial, strict=True):
                values += change
        self._linearise(iterate.point)
        return refined

    def is_infeasible(self) -> bool:
        """Tell whether the duals have run so far along a ray that they are a Farkas certificate."""
        form, (x, y, _, z) = self.iterate.form, self.iterate.point
        terms = form.rhs * y, form.offset[0] * z[0], -form.offset[1] * z[1]
        dual_cost = sum(part.sum() - 1e-10 * np.abs(part).sum() for part in terms)
        slopes = np.abs(form.cost + form.curvature * x - self.iterate.residuals.dual)
        return bool(
            dual_cost > _FAR * form.moments * self.scale.size * slopes.sum() and dual_cost > 0
        )

    def is_unbounded(self) -> bool:
        """Tell whether the cost is lower than any plausible prices could explain."""
        form, residuals = self.iterate.form, self.iterate.residuals
        limits = np.abs(form.rhs - residuals.primal).sum() + self.scale.size
        limits += np.abs(residuals.bound + SIGNS * form.offset).sum()
        return bool(-self.iterate.cost > _FAR * form.moments * self.scale.price * limits)

    def _linearise(self, at: Variables) -> None:
        size = self.scale.size
        self.iterate.linearise(at, self._proximal(_PRIMAL_REACH * size), _NOISE / size)

    def _proximal(self, distance: float) -> float:
        """The regularisation that a bound at this distance would give. It fades with mu."""
        return (self.iterate.mu or 1e-6 * self.scale.size * self.scale.price) / distance**2
