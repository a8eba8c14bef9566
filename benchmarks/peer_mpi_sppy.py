"""mpi-sppy's L-shaped method on HiGHS: peer_mpi_sppy.py NETWORK OUT GAP SECONDS COST.

It runs in one process on PyPSA's matrices, with costs in millions and a floor of zero. The method
has no upper bound, so it is credited with the gap between its lower bound and a known COST.
"""

import json
import math
import sys
import time
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pypsa
from mpisppy.opt.lshaped import LShapedMethod
from mpisppy.utils.sputils import attach_root_node
from pyomo.core.expr import LinearExpression

from gridbend.compile.network import compile_network

network, out, gap, seconds, known = sys.argv[1:]
problem = compile_network(pypsa.Network(network)).problem
program, count, money = problem.program, len(problem.scenarios), 1e6
investments = np.flatnonzero(~problem.operating)
summary: dict = {"status": "time_limit"}


def finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def scenario(name: str) -> pyo.ConcreteModel:
    number, model = problem.scenarios.index(name), pyo.ConcreteModel()
    own = np.flatnonzero(problem.operating & (problem.columns.scenario == number))

    def bounds(_: object, column: int) -> tuple[float | None, float | None]:
        return finite(program.lower[column]), finite(program.upper[column])

    model.x = pyo.Var(investments.tolist(), bounds=bounds)
    model.y = pyo.Var(own.tolist(), bounds=bounds)
    variables = dict(model.x.items()) | dict(model.y.items())

    def total(columns: np.ndarray, values: np.ndarray) -> LinearExpression:
        terms = [variables[column] for column in columns.tolist()]
        return LinearExpression(constant=0, linear_coefs=values.tolist(), linear_vars=terms)

    matrix, model.rows = program.matrix, pyo.ConstraintList()
    for row in np.flatnonzero(np.isin(problem.rows.scenario, [number, -1])):
        entries = slice(*matrix.indptr[row : row + 2])
        body = total(matrix.indices[entries], matrix.data[entries])
        lower, upper = finite(program.row_lower[row]), finite(program.row_upper[row])
        model.rows.add(body == lower if lower == upper else (lower, body, upper))
    investment = total(investments, program.cost[investments] / money)
    model.cost = pyo.Objective(expr=investment + total(own, program.cost[own] * count / money))
    attach_root_node(model, investment, [model.x])
    model._mpisppy_probability = 1 / count
    return model


class AtOurGap:
    """The method itself stops only when no cut is broken."""

    def __init__(self, method: LShapedMethod, *_: object) -> None:
        self.method = method

    def convergence_value(self) -> None:
        lower = money * self.method.root.obj.expr()
        summary.update(gap=1 - lower / float(known), iterations=self.method.iter + 1)

    def is_converged(self) -> bool:
        return summary["gap"] <= float(gap) or time.monotonic() - start > float(seconds)


start = time.monotonic()
options = {
    "root_solver": "highs",
    "sp_solver": "highs",
    "valid_eta_lb": dict.fromkeys(problem.scenarios, 0.0),
    "max_iter": 100_000,
}
method = LShapedMethod(options, problem.scenarios, scenario)
method.lshaped_algorithm(AtOurGap)
AtOurGap(method).convergence_value()
if summary["gap"] <= float(gap):
    summary["status"] = "optimal"
summary["times"] = {"solve": time.monotonic() - start}
Path(out, "summary.json").write_text(json.dumps(summary))
