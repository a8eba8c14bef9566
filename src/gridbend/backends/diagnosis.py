"""Says where an infeasible problem fails, and what makes an unbounded one so."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from gridbend._util.errors import some
from gridbend.backends import Backend
from gridbend.core.clock import Clock, Stop
from gridbend.problem.conditions import column_names
from gridbend.problem.model import Problem
from gridbend.problem.program import Floats, Mask, Program, selection


def diagnose(problem: Problem, clock: Clock) -> Stop | None:
    """Confirm and explain from the monolithic problem. None where it is feasible and bounded."""
    program = replace(problem.program, cost=np.zeros(len(problem.operating)), hessian=None)
    # Blame as little as possible: limits over the horizon, or else buses, or else anything.
    overall = problem.rows.step < 0
    for elastic in (overall, problem.balance, overall | problem.balance, np.ones_like(overall)):
        solver = Backend(clock).load(_with_slack(program, elastic))
        if solver.solve() == "optimal":
            if violations := describe_violations(problem, solver.primal()[: len(program.cost)]):
                return Stop("infeasible", violations)
            break
    else:
        crossed = program.integer & (np.ceil(program.lower) > np.floor(program.upper))
        where = column_names(problem, crossed) if crossed.any() else "some variable"
        return Stop("infeasible", f"no whole number lies within the limits of {where}")
    if (ray := find_ray(problem, clock)) is None:
        return None
    gainful = problem.program.cost * ray < 0
    grows = (np.abs(ray) > 1e-9) & ~problem.operating
    message = f"the cost falls without limit through {column_names(problem, gainful)}"
    if (grows & ~gainful).any():
        message += f", as nothing limits {column_names(problem, grows)}"
    return Stop("unbounded", f"{message}: set a maximum, or check the signs of the costs")


def find_ray(problem: Problem, clock: Clock) -> Floats | None:
    """Find a direction in which the cost falls and no limit is ever met."""
    program = problem.program.relaxed()
    cone = replace(
        program,
        hessian=None,
        row_lower=np.where(np.isfinite(program.row_lower), 0.0, -np.inf),
        row_upper=np.where(np.isfinite(program.row_upper), 0.0, np.inf),
        lower=np.where(np.isfinite(program.lower), 0.0, -1.0),
        upper=np.where(np.isfinite(program.upper), 0.0, 1.0),
    )
    if program.hessian is not None:
        flat = np.zeros(len(program.cost))
        cone = cone.with_rows(program.hessian, flat, flat)
    solver = Backend(clock).load(cone)
    if solver.solve() != "optimal":
        return None
    ray = solver.primal()
    size = max(float(np.abs(program.cost) @ np.abs(ray)), 1)
    return ray if program.cost @ ray < -1e-7 * size else None


def describe_violations(problem: Problem, x: Floats) -> str:
    """Name the constraints that x violates, worst first, with their hours. Empty for none."""
    labels, violation = problem.rows, problem.program.row_breach(x)
    size = np.maximum(abs(problem.program.matrix) @ np.abs(x), 1)
    broken = np.flatnonzero(violation > 1e-6 + 1e-9 * size)
    by_name: dict[str, list[int]] = {}
    for row in broken[np.argsort(-violation[broken], kind="stable")]:
        group = labels.group[row]
        bus = f"the balance of bus '{labels.items[group][labels.item[row]]}'"
        name = bus if problem.balance[row] else labels.name(row)
        if labels.scenario[row] >= 0:
            name += f" in scenario '{problem.scenarios[labels.scenario[row]]}'"
        by_name.setdefault(name, []).append(row)
    parts = []
    for name, rows in by_name.items():
        steps = [problem.snapshots[step] for step in np.unique(labels.step[rows]) if step >= 0]
        amount = f"{'up to ' if len(rows) > 1 else ''}{violation[rows[0]]:.6g}"
        parts.append(f"{name} fails by {amount}" + (f" at {some(steps)}" if steps else ""))
    return "; ".join(parts[:5]) + (f"; and {len(parts) - 5} more" if len(parts) > 5 else "")


def _with_slack(program: Program, elastic: Mask) -> Program:
    up = np.flatnonzero(elastic & np.isfinite(program.row_lower))
    down = np.flatnonzero(elastic & np.isfinite(program.row_upper))
    height = len(elastic)
    columns = sparse.vstack([selection(up, height), selection(down, height, -1.0)]).T
    return program.with_columns(np.ones(len(up) + len(down)), matrix=columns)
