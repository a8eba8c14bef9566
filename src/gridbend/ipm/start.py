"""A starting point on the scale of the data.

It lies near the small bounds, with one product for every slack and its dual.
The middle of a box would be no place to start, since 1e9 often stands for no limit.
"""

from typing import NamedTuple

import numpy as np

from gridbend.ipm.iterate import PartIterate
from gridbend.ipm.split_iterate import SplitIterate
from gridbend.ipm.standard_form import StandardForm
from gridbend.problem.program import Floats

_WIDER = 100.0  # a later start, against the one before


class Scale(NamedTuple):
    """A start that is too large costs a few iterations, and one that is too small costs many."""

    size: float  # a high demand
    price: float  # the highest cost of a unit in a snapshot

    @classmethod
    def of(cls, form: StandardForm, snapshots: int) -> "Scale":
        sizes = np.abs(form.rhs[form.rhs != 0])
        if not len(sizes):
            sizes = np.abs(form.offset[form.offset != 0])
        size = float(np.quantile(sizes, 0.9, method="lower")) if len(sizes) else 1.0
        costs = np.abs(form.cost) + size * form.curvature
        costs[form.operating :] /= snapshots
        return cls(size, float(costs.max(initial=0)) or 1.0)

    def wider(self) -> "Scale":
        return Scale(_WIDER * self.size, _WIDER * self.price)


def begin(iterate: SplitIterate, scale: Scale, distance: float) -> None:
    """Give the iterate its first point, at this many high demands from the bounds."""
    blocks, border, reach = iterate.blocks, iterate.blocks.border, distance * scale.size
    gap = _place(border, reach, scale.price, np.zeros(0))
    own = iterate.spread(border.point)
    iterate.gap = gap + sum(blocks.each(_place, reach, scale.price, own=own))


def next_scale(scale: Scale, first: Scale, operating_cost: Floats, x: Floats) -> Scale | None:
    """Give the scale for another start, after the steps from this one have stalled at `x`."""
    reached = _costly_size(operating_cost, x)
    if reached > _WIDER * scale.size:  # the proximal terms have held it back
        return scale._replace(size=_WIDER * reached)
    return first.wider() if scale is first else None


def _costly_size(cost: Floats, x: Floats) -> float:
    """Give the size of the values that make up the cost. Those that drift for free do not count."""
    weights = np.abs(cost * x)
    return float(weights @ np.abs(x) / (weights.sum() or 1))


def _place(iterate: PartIterate, reach: float, price: float, above: Floats) -> float:
    """Return the sum of the products."""
    form, (x, y, s, z) = iterate.form, iterate.point
    x[:] = y[:] = iterate.move.y[:] = 0
    linking, interface = slice(form.operating, None), slice(iterate.own_columns, None)
    x[linking] = _inside(form.bounds_at(x)[:, linking], reach)
    x[interface] = above[len(form.rhs) - iterate.own_rows :]
    ends = form.bounds_at(x)
    x[: form.operating] = _inside(ends[:, : form.operating], reach)
    s[:] = np.where(form.bounded, np.maximum(np.abs(x - ends), reach), 1)
    z[:] = form.bounded * price * reach / s
    return float(np.vdot(s, z))


def _inside(ends: Floats, reach: float) -> Floats:
    margin = np.minimum(reach, (ends[1] - ends[0]) / 2)
    return np.clip(0, ends[0] + margin, ends[1] - margin)
