"""Problems whose optimum shows why another has none."""

from dataclasses import replace

import numpy as np

from gridbend._util.matrices import diagonal, vstack
from gridbend.problem.huge_limits import INFINITE, without_limits_from
from gridbend.problem.labels import joined
from gridbend.problem.model import Problem
from gridbend.problem.program import Floats, Mask, Program, selection

_RAY_VIOLATION = 1e-9  # of a ray whose entries are at most one
_RAY_GAIN = 1e-7  # of the costs along it


def least_shortfall(problem: Problem, elastic: Mask) -> Problem:
    """Minimise by how much these constraints fail. The duals are then a Farkas ray."""
    program, columns, rows = problem.program, problem.columns, problem.rows
    up = np.flatnonzero(elastic & np.isfinite(program.row_lower))
    down = np.flatnonzero(elastic & np.isfinite(program.row_upper))
    slack = vstack([selection(up, len(elastic)), selection(down, len(elastic), -1.0)]).T
    program = replace(program, cost=np.zeros(len(program.cost)), hessian=None)
    own = rows.take(np.append(up, down))
    program = program.with_columns(np.ones(len(own.group)), matrix=slack)
    return replace(problem, program=program, columns=joined([columns, own]))


def widened(problem: Problem, margin: Floats) -> Problem:
    """Move each constraint's limits apart by its margin."""
    program = problem.program
    lower, upper = program.row_lower - margin, program.row_upper + margin
    return replace(problem, program=replace(program, row_lower=lower, row_upper=upper))


def steepest_ray(problem: Problem) -> Problem:
    """Find the direction in which the cost falls most, and no limit is ever met."""
    program = without_limits_from(problem.program.relaxed(), INFINITE)
    cone = replace(
        program,
        hessian=None,
        row_lower=np.where(np.isfinite(program.row_lower), 0.0, -np.inf),
        row_upper=np.where(np.isfinite(program.row_upper), 0.0, np.inf),
        lower=np.where(np.isfinite(program.lower), 0.0, -1.0),
        upper=np.where(np.isfinite(program.upper), 0.0, 1.0),
    )
    rows = problem.rows
    if (hessian := program.hessian) is not None:  # it outgrows any gain, unless it stays the same
        curved = np.flatnonzero(curvature := program.curvature())
        scaled = diagonal(1 / curvature[curved]) @ hessian[curved]
        cone = cone.with_rows(scaled, *np.zeros((2, len(curved))))
        rows = joined([rows, problem.columns.take(curved)])
    return replace(problem, program=cone, rows=rows, balance=np.zeros(len(rows.group), bool))


def is_gainful_ray(cone: Program, ray: Floats) -> bool:
    """Check a solution of `steepest_ray`."""
    gain, size = -cone.objective(ray), max(float(np.abs(cone.cost) @ np.abs(ray)), 1)
    return cone.violation(ray).relative <= _RAY_VIOLATION and gain > _RAY_GAIN * size
