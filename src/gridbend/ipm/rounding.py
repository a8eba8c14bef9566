"""Fixes a fractional plan's integer columns at whole numbers nearby."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from gridbend.backends.highs import Highs
from gridbend.core.clock import Clock
from gridbend.problem.blocks import MasterProblem
from gridbend.problem.program import Floats, Program, selection

_MOST_NODES = 1000


def rounded(
    master_problem: MasterProblem, point: Floats, caution: float, clock: Clock
) -> MasterProblem | None:
    """The whole plan that moves least money. Building less counts `caution` times."""
    program, count = master_problem.program, len(master_problem.columns)
    weights = (np.abs(program.cost) / master_problem.cost_unit + 1e-4 / master_problem.unit)[
        :count
    ] * 1024
    nearest = replace(program, cost=np.zeros(len(point)))
    nearest = nearest.with_columns(np.concatenate([weights, caution * weights]))
    moves = sparse.eye_array(count)
    nearest = nearest.with_rows(
        sparse.hstack([selection(np.arange(count), len(point)), -moves, moves]),
        point[:count],
        point[:count],
    )
    highs = Highs(nearest, clock, mip_rel_gap=0.01, mip_max_nodes=_MOST_NODES)
    highs.run()
    if not highs.core.getSolution().value_valid:
        return None
    fixed = program.with_integers_at(highs.primal()[: len(point)])
    return replace(master_problem, program=_with_followers_fixed(fixed))


def _with_followers_fixed(program: Program) -> Program:
    """Fix each column that its rows leave one value, as a number of units does a capacity."""
    while True:
        fixed = program.lower == program.upper
        open_part = (program.matrix @ sparse.diags_array((~fixed).astype(float))).tocsr()
        rows = np.flatnonzero(np.diff(open_part.indptr) == 1)
        entries, known = open_part[rows], program.matrix[rows] @ np.where(fixed, program.lower, 0)
        limits = (
            np.array([program.row_lower[rows], program.row_upper[rows]]) - known
        ) / entries.data
        lower, upper = program.lower.copy(), program.upper.copy()
        np.maximum.at(lower, entries.indices, limits.min(axis=0))
        np.minimum.at(upper, entries.indices, limits.max(axis=0))
        follows = ~fixed & (upper <= lower)
        if not follows.any():
            return program
        program = replace(
            program,
            lower=np.where(follows, lower, program.lower),
            upper=np.where(follows, lower, program.upper),
        )
