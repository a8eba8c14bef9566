"""Solves a master for the run's lower bound, and searches over its integer columns."""

from dataclasses import replace
from typing import Any

import numpy as np

from gridbend.backends.highs import Highs
from gridbend.benders.master import MASTER_SEARCH, Master, Proposal
from gridbend.core.clock import Stop
from gridbend.core.run import Run
from gridbend.problem.program import Floats

_NEARLY_WHOLE, _NODES_NEARBY = 0.02, 50


def solve_master(run: Run[Any], master: Master, integer_gap: float | None) -> Proposal:
    """Integers are relaxed without `integer_gap`. The run gets the bound that is proved."""
    with run.timed("master"):
        if integer_gap is None:
            proposal = master.solve_relaxed()
        else:
            proposal = _solve_integer(run, master, integer_gap)
    if not proposal.boxed:
        run.raise_bound(proposal.bound)
    return proposal


def solve_near(master: Master, centre: Floats, reach: int, gap: float) -> Proposal | None:
    """The best point whose integers round those of `centre`, give or take `reach`.

    It proves no bound. None where there is no such point, or where every point is one.
    """
    program = master.scaled()
    whole = np.flatnonzero(program.integer)
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[whole] = np.maximum(lower[whole], np.floor(centre[whole] + _NEARLY_WHOLE) - reach)
    upper[whole] = np.minimum(upper[whole], np.ceil(centre[whole] - _NEARLY_WHOLE) + reach)
    if np.array_equal(lower, program.lower) and np.array_equal(upper, program.upper):
        return None
    options = {"mip_rel_gap": gap, "mip_max_nodes": _NODES_NEARBY, **MASTER_SEARCH}
    highs = Highs(replace(program, lower=lower, upper=upper), master.clock, **options)
    highs.run()
    if not highs.has_solution():
        return None
    return master.solve_with_integers_at(master.point(highs.primal(), integer=True))


def _solve_integer(run: Run[Any], master: Master, gap: float) -> Proposal:
    program = master.scaled()
    highs = Highs(program, master.clock, mip_rel_gap=gap, **MASTER_SEARCH)
    try:
        verdict = highs.solve()
    except Stop:  # a search that is cut short has proved something too
        run.raise_bound(highs.dual_bound() * master.cost_unit)
        raise
    if verdict != "optimal":
        return master.solve_in_box(verdict, program, gap)
    found = master.proposal(highs, integer=True)
    # Rounding can leave the continuous columns a little outside their rows.
    return replace(master.solve_with_integers_at(found.point) or found, bound=found.bound)
