"""A starting point on the scale of the data."""

from typing import NamedTuple

import numpy as np

from gridbend.ipm.iterate import Variables
from gridbend.ipm.kkt import NewtonSystem, Scaling
from gridbend.ipm.standard_form import SIGNS, StandardForm
from gridbend.problem.program import Floats

_REACH = 3.0  # from the bounds, in high demands


class Scale(NamedTuple):
    """A start that is too large costs a few iterations, and one that is too small costs many."""

    size: float  # a high demand
    price: float  # the highest cost of a unit in a snapshot

    @classmethod
    def of(cls, form: StandardForm) -> "Scale":
        sizes = np.abs(form.rhs[form.rhs != 0])
        if not len(sizes):
            sizes = np.abs(form.offset[form.offset != 0])
        size = float(np.quantile(sizes, 0.9, method="lower")) if len(sizes) else 1.0
        costs = np.abs(form.cost) + size * form.curvature
        costs[form.operating :] /= form.moments
        return cls(size, float(costs.max(initial=0)) or 1.0)


def starting_point(form: StandardForm, system: NewtonSystem, scale: Scale) -> Variables:
    """Begin near the small bounds, move the least way onto the equations, and centre the rest.

    The middle of a box would be no place to start, since 1e9 often stands for no limit.
    """
    point, reach, linking = Variables.zeros(form), _REACH * scale.size, slice(form.operating, None)
    x, ends = point.x, np.where(form.bounded, form.offset, -SIGNS * np.inf)
    x[linking] = _inside(ends[:, linking], reach)
    ends += form.slope * np.append(x[linking], 0)[form.link]
    x[: form.operating] = _inside(ends[:, : form.operating], reach)

    weight = np.minimum((ends[1] - ends[0]) / reach, 1) ** 2 + 1e-12
    weight[~form.bounded.any(axis=0)], weight[linking] = 100, 1e-6
    nothing, move = np.zeros((2, len(x)))
    system.factorise(Scaling(weight, nothing, nothing), 1e-8)
    system.solve(nothing, form.rhs - form.matrix @ x, move, np.empty(len(form.rhs)))
    x += move

    point.s[:] = np.where(form.bounded, np.maximum(np.abs(x - ends), reach), 1)
    point.z[:] = form.bounded * scale.price * reach / point.s
    return point


def _inside(ends: Floats, reach: float) -> Floats:
    margin = np.minimum(reach, (ends[1] - ends[0]) / 2)
    return np.clip(0, ends[0] + margin, ends[1] - margin)
