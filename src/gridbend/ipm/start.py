"""A starting point on the scale of the data.

It begins near the small bounds, moves the least way onto the equations, and centres the rest.
The middle of a box would be no place to start, since 1e9 often stands for no limit.
"""

from typing import NamedTuple

import numpy as np

from gridbend.ipm.iterate import PartIterate
from gridbend.ipm.standard_form import SIGNS, StandardForm
from gridbend.problem.program import Floats

_REACH = 3.0  # from the bounds, in high demands


class Scale(NamedTuple):
    """A start that is too large costs a few iterations, and one that is too small costs many."""

    size: float  # a high demand
    price: float  # the highest cost of a unit in a snapshot

    @classmethod
    def of(cls, form: StandardForm, moments: int) -> "Scale":
        sizes = np.abs(form.rhs[form.rhs != 0])
        if not len(sizes):
            sizes = np.abs(form.offset[form.offset != 0])
        size = float(np.quantile(sizes, 0.9, method="lower")) if len(sizes) else 1.0
        costs = np.abs(form.cost) + size * form.curvature
        costs[form.operating :] /= moments
        return cls(size, float(costs.max(initial=0)) or 1.0)


def costly_size(cost: Floats, x: Floats) -> float:
    """Give the size of the values that make up the cost. Those that drift for free do not count."""
    weights = np.abs(cost * x)
    return float(weights @ np.abs(x) / (weights.sum() or 1))


def guess(iterate: PartIterate, scale: Scale, above: Floats) -> None:
    """Go near the small bounds, and pose the Newton system of the move onto the equations."""
    form, x, reach = iterate.form, iterate.point.x, _REACH * scale.size
    for values in (*iterate.point, *iterate.direction, *iterate.scaling, *iterate.residuals):
        values[:] = 0
    linking, ghosts = slice(form.operating, None), slice(iterate.own_columns, None)
    x[linking] = _inside(_ends(form, x)[:, linking], reach)
    x[ghosts] = above[len(form.rhs) - iterate.own_rows :]
    ends = _ends(form, x)
    x[: form.operating] = _inside(ends[:, : form.operating], reach)

    weight = iterate.scaling.weight
    weight[:] = np.minimum((ends[1] - ends[0]) / reach, 1) ** 2 + 1e-12
    weight[~form.bounded.any(axis=0)], weight[linking], weight[ghosts] = 100, 1e-6, np.inf
    iterate.residuals.primal[:] = form.rhs - form.matrix @ x
    iterate.point.s[:] = 1


def centre(iterate: PartIterate, scale: Scale) -> float:
    """Make the move, and give every bound the same product. Return the sum of the products."""
    form, (x, _, s, z), reach = iterate.form, iterate.point, _REACH * scale.size
    ends = _ends(form, x)
    x += iterate.trial.x
    s[:] = np.where(form.bounded, np.maximum(np.abs(x - ends), reach), 1)
    z[:] = form.bounded * scale.price * reach / s
    return float(np.vdot(s, z))


def _ends(form: StandardForm, x: Floats) -> Floats:
    follows = form.slope * np.append(x[form.operating :], 0)[form.link]
    return np.where(form.bounded, form.offset, -SIGNS * np.inf) + follows


def _inside(ends: Floats, reach: float) -> Floats:
    margin = np.minimum(reach, (ends[1] - ends[0]) / 2)
    return np.clip(0, ends[0] + margin, ends[1] - margin)
