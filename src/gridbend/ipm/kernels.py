"""Loads every kernel before a solve, so that compiling takes none of its time limit."""

from functools import cache

import numpy as np
from scipy import sparse

from gridbend.core.clock import Clock
from gridbend.core.executor import Threads
from gridbend.ipm.blocks import Blocks
from gridbend.ipm.dissection import dissect
from gridbend.ipm.presolve import Presolved
from gridbend.ipm.solver import InteriorPoint, Outline
from gridbend.ipm.split_iterate import SplitIterate
from gridbend.ipm.standard_form import Timeline, standard_form
from gridbend.ipm.start import Scale
from gridbend.ipm.team import Team
from gridbend.ipm.warm_up import untimed, wait_for_background
from gridbend.problem.program import Program


def load_kernels_untimed(clock: Clock) -> None:
    with untimed(clock):
        wait_for_background()
        load_kernels()


@cache
def load_kernels() -> None:
    """Take a step on a tiny problem, so that each kernel is compiled or read from disk."""
    # A capacity, its output and a purchase, which meet a demand. The purchase has a limit.
    matrix = sparse.csr_array(np.array([[-1.0, 1, 0], [0, 1, 1], [0, 0, 1]]))
    cost, low, high = np.array([[1, 1, 3], [-np.inf, 2, -np.inf], [0, 2, 1]])
    program = Program(cost, matrix, low, high, np.zeros(3), np.full(3, np.inf), np.zeros(3, bool))
    moment, team = np.array([-1, 0, 0]), Team(Threads(1), 1, Clock())
    presolved = Presolved(program, moment >= 0, np.zeros(3, int), team.check)
    presolved.postsolve(np.ones(3), np.zeros(2))
    form, timeline, _ = standard_form(presolved.program, Timeline(moment, np.array([2])))
    dissection, scale = dissect(form, timeline, None, team), Scale.of(form, 1)
    iterate = SplitIterate(Blocks(dissection, team, None, Clock(), 0), dissection.placements)
    iterate.begin(scale)
    solver = InteriorPoint(iterate, Outline.of(form, 1), scale)
    solver.factorise()
    solver.step()
