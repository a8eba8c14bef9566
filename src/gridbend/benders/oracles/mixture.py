"""The linear program behind both oracles."""

import numpy as np
from scipy import sparse

from gridbend.backends.highs import Highs
from gridbend.core.clock import Clock, Stop
from gridbend.problem.program import Floats, Program


def mixture_program(cost: Floats, matrix: sparse.sparray, limits: Floats, sums: int) -> Program:
    """Weights of least cost. The first `sums` rows add up to one, and the rest have `limits`."""
    count = len(cost)
    return Program(
        cost=cost,
        matrix=sparse.csr_array(matrix),
        row_lower=np.concatenate([np.ones(sums), np.full(len(limits), -np.inf)]),
        row_upper=np.concatenate([np.ones(sums), limits]),
        lower=np.zeros(count),
        upper=np.full(count, np.inf),
        integer=np.zeros(count, bool),
    )


def mixture_solver(program: Program, clock: Clock) -> Highs:
    # The callers scale the rows, so that the feasibility tolerance is a known share of a limit.
    return Highs(program, clock, solver="simplex", presolve="off", simplex_scale_strategy=0)


def solve_mixture(highs: Highs) -> Floats:
    """The first sample alone is always feasible, so any other verdict is a numerical failure."""
    if highs.solve() != "optimal" and highs.run_cold({"presolve": "on"}) != "optimal":
        raise Stop("stalled", "an oracle's linear program could not be solved")
    return highs.primal().clip(0)
