"""Words the cause where presolve or a ray shows that a model has no optimum.

A small model gets no message here: the driver then measures each shortfall exactly.
"""

import numpy as np

from gridbend._util.errors import some
from gridbend.core.clock import Status, Stop
from gridbend.problem.conditions import column_names
from gridbend.problem.model import Problem
from gridbend.problem.program import Floats, Ints

_SMALL = 20_000  # matrix entries


def violated(problem: Problem, row: int, violation: float) -> Stop:
    name, hours = _named(problem, np.array([row]))
    return _stop(problem, "infeasible", f"{name} fails by {violation:.6g}{hours}")


def contradiction(problem: Problem, ray: Floats) -> Stop:
    """Name the constraints whose limits weigh most in a Farkas certificate."""
    program, labels = problem.program, problem.rows
    limit = np.where(ray > 0, program.row_lower, program.row_upper)
    weight = np.abs(ray) * np.where(np.isfinite(limit), np.abs(limit), 0)
    # A limit of zero, as on emissions, has no weight but may well be the cause.
    overall = (labels.step < 0) & (np.abs(ray) > 1e-6 * np.abs(ray).max())
    rows = np.argsort(-weight)[: np.count_nonzero(weight > 1e-2 * weight.max())]
    rows = np.concatenate([np.flatnonzero(overall)[:2], rows])
    kinds = labels.group[rows].astype(np.int64) << 32 | labels.item[rows]
    named = [
        "".join(_named(problem, rows[kinds == kind])) for kind in list(dict.fromkeys(kinds))[:5]
    ]
    return _stop(problem, "infeasible", f"these cannot all hold: {'; '.join(named)}")


def falling_cost(problem: Problem, ray: Floats) -> Stop:
    gain = -problem.program.cost * ray
    names = column_names(problem, gain > 1e-6 * gain.max())
    advice = "set a maximum, or check the signs of the costs"
    return _stop(problem, "unbounded", f"the cost falls without limit through {names}: {advice}")


def _named(problem: Problem, rows: Ints) -> tuple[str, str]:
    labels, first = problem.rows, rows[0]
    bus = f"the balance of bus '{labels.items[labels.group[first]][labels.item[first]]}'"
    name = bus if problem.balance[first] else labels.name(first)
    if labels.scenario[first] >= 0:
        name += f" in scenario '{problem.scenarios[labels.scenario[first]]}'"
    steps = [step for step in np.unique(labels.step[rows]) if 0 <= step < len(problem.snapshots)]
    return name, f" at {some(problem.snapshots[step] for step in steps)}" if steps else ""


def _stop(problem: Problem, status: Status, message: str) -> Stop:
    return Stop(status, message if problem.program.matrix.nnz > _SMALL else "")
