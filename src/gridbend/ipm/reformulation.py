"""The way from a program to its standard form, and back."""

import hashlib

import numpy as np

from gridbend.ipm.options import Options
from gridbend.ipm.presolve import Presolved
from gridbend.ipm.runtime import Runtime
from gridbend.ipm.standard_form import Estimate, StandardForm, Unscaling, standard_form
from gridbend.ipm.structure import Structure, Timeline
from gridbend.problem.guess import Guess
from gridbend.problem.program import Floats, Program


class Postsolve:
    """Gives the program's values and duals for a point of the standard form."""

    def __init__(
        self, program: Program, structure: Structure, presolved: Presolved, unscaling: Unscaling
    ) -> None:
        self._bounds, self._slicer = (program.lower, program.upper), presolved.slicer
        self._presolved, self._unscaling = presolved, unscaling
        linking, fixed = ~structure.operating, presolved.values(np.zeros(len(unscaling.place)))
        self.fixed_cost = presolved.constant
        self.fixed_investment = float(program.cost[linking] @ fixed[linking])

    @property
    def shape(self) -> str:
        """Name the constraints and variables that the form has, and their order."""
        digest = hashlib.sha256(self._unscaling.rows.data)
        digest.update(self._unscaling.place.data)
        return digest.hexdigest()

    def in_form(self, form: StandardForm, guess: Guess) -> tuple[Floats, Floats]:
        """Go the other way, with zero for what the guess does not know."""
        x, y = (np.nan_to_num(values, posinf=0, neginf=0) for values in guess)
        return self._unscaling.scaled(form, *self._presolved.reduced(np.clip(x, *self._bounds), y))

    def values(self, point: Estimate) -> Floats:
        return self._clipped(self._presolved.values(self._unscaling.values(point, self._slicer)))

    def values_and_duals(self, point: Estimate) -> tuple[Floats, Floats]:
        x = self._unscaling.values(point, self._slicer)
        x, duals = self._presolved.postsolve(x, self._unscaling.duals(point, self._slicer))
        return self._clipped(x), duals

    def _clipped(self, x: Floats) -> Floats:
        lower, upper = self._bounds
        self._slicer.map(lambda at: x[at].clip(lower[at], upper[at], out=x[at]), len(x))
        return x


def reformulate(
    program: Program, structure: Structure, options: Options, runtime: Runtime
) -> tuple[StandardForm, Timeline, Postsolve]:
    presolved = Presolved(program, structure, options, runtime)
    form, timeline, unscaling = runtime.spill(
        standard_form(presolved.program, presolved.timeline, runtime)
    )
    del presolved.program, presolved.timeline
    return form, timeline, Postsolve(program, structure, presolved, unscaling)
