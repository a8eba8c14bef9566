"""Words the cause of a model that has no optimum."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context

import numpy as np

from gridbend._util.errors import some
from gridbend.problem.conditions import column_names
from gridbend.problem.model import Problem
from gridbend.problem.program import Floats, Ints

_MOST_NAMED = 5
_BINDS = 1e-6  # of the largest dual in a ray


def shortfalls(problem: Problem, x: Floats, rows: Ints, ray: Floats | None) -> str:
    """Name the constraints that x violates, worst first, and other overall limits on the ray."""
    labels, breach = problem.rows, problem.program.row_breach(x)
    rows = rows[np.argsort(-breach[rows], kind="stable")]
    keys = np.array([labels.group[rows], labels.item[rows], labels.scenario[rows]])
    _, first, kind = np.unique(keys, axis=1, return_index=True, return_inverse=True)
    parts = [
        _shortfall(problem, x, rows[kind.ravel() == at], breach[rows[first[at]]])
        for at in np.argsort(first)[:_MOST_NAMED]
    ]
    if len(first) > _MOST_NAMED:
        parts.append(f"and {len(first) - _MOST_NAMED} more")
    if ray is not None:
        program = problem.program
        binds = (labels.step < 0) & (program.row_lower < program.row_upper)
        binds &= np.abs(ray) > _BINDS * np.abs(ray).max()
        binds[rows] = False
        if binds.any():
            names = some(labels.name(int(row)) for row in np.flatnonzero(binds))
            parts.append(f"these limits take part: {names}")
    return "; ".join(parts)


def falling_cost(problem: Problem, ray: Floats) -> str:
    moves = np.abs(ray) > 1e-6
    gainful, grows = moves & (problem.program.cost * ray < 0), moves & ~problem.operating
    change = "the cost falls" if problem.sense > 0 else "the objective rises"
    message = f"{change} without limit through {column_names(problem, gainful)}"
    if problem.is_network and (grows & ~gainful).any():
        message += f", as nothing limits {column_names(problem, grows)}"
    return f"{message}: set a maximum, or check the signs of the costs"


def _shortfall(problem: Problem, x: Floats, rows: Ints, most: float) -> str:
    labels, first = problem.rows, rows[0]
    bus = f"the balance of bus '{labels.items[labels.group[first]][labels.item[first]]}'"
    name = bus if problem.balance[first] else labels.name(first)
    if labels.scenario[first] >= 0:
        name += f" in scenario '{problem.scenarios[labels.scenario[first]]}'"
    text = f"{name} fails by {'up to ' if len(rows) > 1 else ''}{most:.6g}"
    steps = [step for step in np.unique(labels.step[rows]) if 0 <= step < len(problem.snapshots)]
    if times := [problem.snapshots[step] for step in steps if problem.snapshots[step]]:
        return f"{text} at {some(times)}"
    if len(rows) > 1:
        return text
    program = problem.program
    value = float((program.matrix[[first]] @ x)[0])
    is_cap = value > program.row_upper[first]
    limit = program.row_upper[first] if is_cap else program.row_lower[first]
    # Rounded outwards, so that the value can be met as it is printed.
    digits = Context(6, ROUND_CEILING if is_cap else ROUND_FLOOR)
    met = float(digits.create_decimal(f"{value:.12g}"))
    return f"{text}: its limit is {limit:.6g}, and {met:.6g} could be met"
