"""Turns a fractional plan into a whole one that is likely to serve the demand."""

import math

import numpy as np

from gridbend.integer.assessor import Assessor
from gridbend.integer.moves import Moves
from gridbend.problem.program import Floats

_IGNORED = 0.02  # of a unit
_MOST_REPAIRS = 10


def round_up(assessor: Assessor, moves: Moves, x: Floats) -> None:
    """Round up, then add a unit at a time for as long as the cuts promise a better incumbent."""
    ledger, plans, run = assessor.ledger, assessor.ledger.plans, assessor.ledger.run
    point = moves.with_integers(x, np.ceil(x[plans.integers] - _IGNORED))
    if not plans.is_pure:  # a visit is then a search of its own
        if run.solution is None and ledger.claim(point):
            assessor.visit(point, math.inf)
        return
    steps = moves.allowed_steps(point, plans.levels(point)[None])
    for _ in range(1 + _MOST_REPAIRS):
        if (found := moves.most_promising(point, steps, run.upper_bound)) is None:
            return
        point = assessor.visit(found, run.upper_bound).point
        steps = moves.allowed_steps(point, plans.levels(point) + np.eye(len(plans.lowest)))
