"""Holds an integer search to the run's limit on branch nodes."""

import math

from gridbend.backends.solver import Solver, Verdict

_MOST_NODES = 2**31 - 1  # that a solver's option can hold


def search_within_limit(solver: Solver) -> Verdict:
    """Solve a MILP, or raise `Stop` once the nodes are used up. The solver keeps what it found."""
    clock = solver.clock
    if math.isinf(left := clock.left("branch_nodes")):
        return solver.solve()
    solver.set(**solver.translate({"node_limit": min(max(int(left), 1), _MOST_NODES)}))
    # To a back end the limit is a failure, on which `solve` would start all over again.
    if (verdict := solver.run()) not in ("failed", "infeasible or unbounded"):
        return verdict
    if not clock.left("branch_nodes"):
        raise clock.out_of("branch_nodes")
    return solver.solve()
