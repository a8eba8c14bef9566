"""Turns a stabiliser's step into a point that the blocks can use."""

import numpy as np

from gridbend.benders.master import Master, Proposal
from gridbend.benders.projection import nearest
from gridbend.benders.stabilisers import Position, Stabiliser
from gridbend.problem.program import Floats, Program


def stabilised_point(
    master: Master, proposal: Proposal, stabiliser: Stabiliser, at: Position, integer: bool
) -> Floats:
    """In an integer phase the proposal's integers stay, and the other columns take the step."""

    def continuous(program: Program) -> Program:
        optimum = master.as_solver_sees(proposal.point, proposal)[: len(program.cost)]
        return program.with_integers_at(optimum) if integer else program.relaxed()

    # Points reach a feasibility cut from outside. Going past it ends that in a few steps.
    margins = master.pool.margins
    for share in (1.0, 0.1, 0.0) if margins.any() else (0.0,):
        step = stabiliser.step(master, continuous(master.scaled(share * margins)), at)
        if step is not None:
            break
    else:
        return proposal.point

    point, master_problem = master.point(step, integer), continuous(master.problem.program)
    if master_problem.violation(point).absolute > 1e-7:  # an interior point method's residual
        mended = nearest(master_problem, point, np.ones(master.width), "l1", master.clock)
        if mended is None:
            return proposal.point
        point = master.point(mended / master.unit, integer)
    return point
