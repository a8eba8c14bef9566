"""The vectors of the primal-dual method.

On each bounded side, with sign 1 below and -1 above, `sign * (x - bound) = s`. The slack `s` and
its dual `z` are a pair, and stay positive. A side without a bound has `s = 1` and `z = 0`.
"""

from typing import NamedTuple

import numpy as np

from gridbend.ipm.standard_form import StandardForm
from gridbend.problem.program import Floats


class Variables(NamedTuple):
    """A point, or a step from one."""

    x: Floats
    y: Floats  # the constraints' duals
    s: Floats  # bound slacks, by side
    z: Floats  # bound duals

    @classmethod
    def zeros(cls, form: StandardForm) -> "Variables":
        sides = form.bounded.shape
        return cls(np.zeros(len(form.cost)), np.zeros(len(form.rhs)), *np.zeros((2, *sides)))


class Move(NamedTuple):
    """A direction. Those of `s` and `z` follow from it, in less time than it takes to read them."""

    x: Floats
    y: Floats
    products: Floats  # `s * dz + z * ds`, by side


class Residuals(NamedTuple):
    primal: Floats
    bound: Floats
    dual: Floats


class RightHandSide(NamedTuple):
    """What a direction asks of the products `s * z`. A full step always removes the residuals.

    They are to fall by the share `fall`, to first order. With a `target` it is a corrector
    instead: it mends the last direction, so that a full step brings each product to the target.
    """

    fall: float = 0.0
    target: float = 0.0
    margin: float = 0.0  # of each `s` and `z`, that the step is to leave whatever the target
    share: float = 1.0  # of the correction that is made
    length: float = 1.0  # of the step that it looks at. A shorter one gets as far to the target


AFFINE, PROJECTION = RightHandSide(fall=1.0), RightHandSide()
