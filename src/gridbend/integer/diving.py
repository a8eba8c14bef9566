"""Makes an LP's solution integer by rounding a little at a time, and solving again."""

import math
from dataclasses import replace

import numpy as np

from gridbend.backends import Backend
from gridbend.backends.solver import Solver
from gridbend.problem.program import Floats, Ints, Mask, Program

_INTEGRAL = 1e-6
_ALIKE = 0.03  # fractions this close are rounded together, as are a unit's hours in a row
_CHEAP = 2e-3  # of the cost: if rounding up adds no more, rounding down is not tried


def dive(program: Program, leading: Mask, backend: Backend) -> Floats | None:
    """Fix the `leading` integers first, from the highest fraction down. None at a dead end."""
    solver = backend.load(program.relaxed(), algorithm="simplex")
    is_free = program.integer.copy()
    if solver.run() != "optimal":
        return None
    while True:
        x, cheap = solver.primal(), solver.objective() + _CHEAP * abs(solver.objective())
        is_open = is_free & (np.abs(x - np.round(x)) > _INTEGRAL)
        if not is_open.any():
            return np.where(program.integer, np.round(x), x)
        columns = np.flatnonzero(is_open & leading if (is_open & leading).any() else is_open)
        missing = np.ceil(x[columns]) - x[columns]
        columns = columns[missing <= missing.min() + _ALIKE]
        while not _fix(solver, program, columns, x[columns], cheap):
            if not len(columns := columns[: len(columns) // 2]):
                return None
        is_free[columns] = False


def holding(program: Program, held: Mask, x: Floats) -> Program:
    """Fix some integers. A dive then leaves nothing that leans on a search's tolerances."""
    return replace(replace(program, integer=held).with_integers_at(x), integer=program.integer)


def _fix(solver: Solver, program: Program, columns: Ints, values: Floats, cheap: float) -> bool:
    """Leave the solver at the optimum with the values rounded up or down, if either has one."""
    lower, upper = program.lower[columns], program.upper[columns]

    def cost(whole: Floats) -> float:
        if ((whole < lower) | (whole > upper)).any():
            return math.inf
        solver.set_bounds(columns, whole, whole)
        return solver.objective() if solver.run() == "optimal" else math.inf

    if (above := cost(np.ceil(values))) <= cheap or cost(np.floor(values)) < above:
        return True
    if above < math.inf and cost(np.ceil(values)) < math.inf:
        return True
    solver.set_bounds(columns, lower, upper)
    return False
