"""A starting point near a guess, such as the solution of a model with other costs.

An optimum lies on its bounds, where no step can begin. So each slack and its dual are lifted to
one product, which is the larger the less the guess suits this model.

Yildirim and Wright, "Warm-start strategies in interior-point methods for linear programming",
SIAM J. Optim. 12 (2002).
"""

import numpy as np

from gridbend.ipm.point import Variables
from gridbend.ipm.standard_form import SIGNS, StandardForm
from gridbend.ipm.start import Scale
from gridbend.problem.program import Floats

_LEAST_GAP, _MOST_GAP = 1e-3, 0.3  # of the cost, at the start
_USELESS = 0.4  # of the cost: a guess that errs by more does no better than none
_GAP_BY_ERROR = 6


def point_near(form: StandardForm, x: Floats, y: Floats, scale: Scale) -> Variables | None:
    """Give None where the guess is of no use."""
    slack = np.where(form.bounded, SIGNS * (x - form.bounds_at(x)), 0)
    s, (z, unexplained) = np.maximum(slack, 0), _bound_duals(form, x, y)
    error = np.abs(form.rhs - form.matrix @ x) @ np.abs(y) + np.vdot(np.abs(slack), z)
    error, cost = error + unexplained @ np.abs(x), np.abs(form.cost) @ np.abs(x)
    if not (y.any() and error < _USELESS * cost):
        return None

    gap = np.clip(_GAP_BY_ERROR * error, _LEAST_GAP * cost, _MOST_GAP * cost)
    product = gap / max(form.bounded.sum(), 1)
    # Of a variable's usual slack to its usual dual. It tells which of the two to lift.
    ratio = np.clip(s.sum(axis=0), 0.1 * scale.size, 1e3 * scale.size) / _usual_duals(form, y)
    is_inside = s > ratio * z
    wide, dear = np.maximum(s, np.sqrt(product * ratio)), np.maximum(z, np.sqrt(product / ratio))
    s = np.where(is_inside, wide, np.maximum(s, product / dear))
    z = np.where(is_inside, np.maximum(z, product / wide), dear)
    return Variables(x, y, np.where(form.bounded, s, 1), z * form.bounded)


def _bound_duals(form: StandardForm, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Give each bound the reduced cost that presses on it. Also return what no bound takes."""
    reduced = form.cost + form.curvature * x - y @ form.matrix
    pressing = np.maximum(SIGNS * reduced, 0) * form.bounded
    reduced[form.operating :] += _by_link(form, SIGNS * form.slope * pressing)
    z = np.maximum(SIGNS * reduced, 0) * form.bounded
    return z, np.abs(reduced - z[0] + z[1])


def _usual_duals(form: StandardForm, y: Floats) -> Floats:
    """Take the mean price, or what a cheap capacity must earn on each bound that follows it."""
    price, served = np.abs(y).mean(), np.maximum(_by_link(form, np.abs(form.slope)), 1)
    rent = np.clip(np.abs(form.cost[form.operating :]) / served, 1e-4 * price, price)
    return np.append(np.append(rent, price)[form.link[: form.operating]], rent * served)


def _by_link(form: StandardForm, by_side: Floats) -> Floats:
    return np.bincount(form.link, by_side.sum(axis=0), form.linking + 1)[:-1].astype(float)
