"""Cuts that see a node's integer decisions, which the cuts of its relaxation miss.

With the state left free at prices `slopes`, the node's integer problem gives a valid cut for any
prices (Zou, Ahmed and Sun, 2019). A strengthened cut keeps the relaxation's prices. A Lagrangian
cut searches for better ones, by a level method among the prices that are not zero.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from gridbend.backends import Backend
from gridbend.benders.nested.node import Answer, NodeSolver
from gridbend.benders.projection import nearest
from gridbend.problem.program import Floats, Program

_LEVEL = 0.8  # the share of the remaining gain that each step aims for
_MOST_FACTOR = 1e3  # on a price of the relaxation


def tighten(solver: NodeSolver, state: Floats, known: float, gap: float, steps: int) -> Answer:
    """Find the best cut within `steps` integer solves. One step gives the strengthened cut.

    The parent's cuts say already that the node costs `known` at this state.
    """
    best = relaxed = solver.solve(state, False, gap)
    if relaxed.x is None:
        return relaxed
    highest = solver.solve(state, True, gap).value
    shortfall, tolerance = highest - relaxed.bound, gap * abs(highest)
    if min(shortfall, highest - known) <= tolerance:
        return relaxed
    priced = np.flatnonzero(np.abs(relaxed.slopes) * solver.unit[solver.state_columns] > tolerance)
    factors, slopes = np.ones(len(priced)), relaxed.slopes.copy()
    gains, moves = [], []  # each solution limits the gain, as a share of the shortfall
    for step in range(steps):
        slopes[priced] = relaxed.slopes[priced] * factors
        found = _solve_at_prices(solver, slopes, gap)
        if found is None or found.x is None:
            break
        if (bound := found.bound + float(slopes @ state)) > best.bound:
            best = replace(best, bound=bound, slopes=slopes.copy())
        if step == steps - 1 or not len(priced):
            break
        moves.append((relaxed.slopes * (state - found.x[solver.state_columns]))[priced] / shortfall)
        gains.append(
            (found.value + slopes @ state - relaxed.bound) / shortfall - moves[-1] @ factors
        )
        reached = (best.bound - relaxed.bound) / shortfall
        chosen = _next_factors(
            solver, np.array(gains), np.array(moves), reached, tolerance / shortfall
        )
        if chosen is None:
            break
        factors = chosen
    return best


def _solve_at_prices(solver: NodeSolver, slopes: Floats, gap: float) -> Answer | None:
    program, columns = solver.scaled, solver.state_columns
    cost = program.cost.copy()
    cost[columns] = -slopes * solver.unit[columns] / solver.price
    return solver.search(replace(program, cost=cost), gap)


def _next_factors(
    solver: NodeSolver, gains: Floats, moves: Floats, reached: float, tolerance: float
) -> Floats | None:
    """Find the factors nearest to one that may gain more. None where none can."""
    count = moves.shape[1]
    model = Program(  # the factors, then the gain that they may reach
        cost=np.append(np.zeros(count), -1.0),
        matrix=sparse.csr_array(np.column_stack([-moves, np.ones(len(gains))])),
        row_lower=np.full(len(gains), -np.inf),
        row_upper=gains,
        lower=np.append(np.zeros(count), -np.inf),
        upper=np.append(np.full(count, _MOST_FACTOR), 1.0),
        integer=np.zeros(count + 1, bool),
    )
    lp = Backend(solver.backend.clock).load(model)
    if lp.solve() != "optimal" or (room := lp.primal()[-1] - reached) <= max(tolerance, 0.02):
        return None
    level = replace(model, lower=np.append(model.lower[:-1], reached + _LEVEL * room))
    found = nearest(level, np.ones(count + 1), np.ones(count), "l2", solver.backend.clock)
    return None if found is None else found[:count]
