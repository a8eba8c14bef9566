"""Small seeded problems with every kind of coupling, and SciPy as their independent solver."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from gridbend.driver.runner import solve_problem
from gridbend.driver.settings import Settings
from gridbend.problem.labels import Labels
from gridbend.problem.model import Problem
from gridbend.problem.program import Program

INF = np.inf


class Builder:
    def __init__(self, steps, hours):
        self.steps, self.hours = steps, hours
        self.columns, self.rows, self.entries = [], [], []

    def column(self, name, step=-1, cost=0.0, lower=0.0, upper=INF, integer=False):
        self.columns.append((name, step, cost, lower, upper, integer))
        return len(self.columns) - 1

    def row(self, name, terms, lower=-INF, upper=INF, step=-1):
        self.entries += [(len(self.rows), column, value) for column, value in terms if value]
        self.rows.append((name, step, lower, upper))

    def problem(self):
        names, steps, cost, lower, upper, integer = map(np.array, zip(*self.columns, strict=True))
        row_names, row_steps, row_lower, row_upper = map(np.array, zip(*self.rows, strict=True))
        at_row, at_column, values = zip(*self.entries, strict=True)
        matrix = sparse.csr_array((values, (at_row, at_column)), (len(self.rows), len(cost)))
        limits = (np.array(part, float) for part in (row_lower, row_upper, lower, upper))
        return Problem(
            program=Program(cost.astype(float), matrix, *limits, integer),
            columns=_labels(names, steps),
            rows=_labels(row_names, row_steps),
            balance=row_names == "balance",
            snapshots=[f"hour {step}" for step in range(self.steps)],
            hours=np.full(self.steps, float(self.hours)),
            period=np.zeros(self.steps, int),
            scenarios=[],
            assets=[],
        )


def _labels(names, steps):
    groups, group = np.unique(names, return_inverse=True)
    none = np.full(len(steps), -1)
    return Labels(groups.tolist(), [["town"]] * len(groups), group, none + 1, steps, none)


def random_problem(seed, steps=14, hours=12):
    """The seed picks the numbers, and also shedding, subsidies, must-run plant and whole units."""
    rng = np.random.default_rng(seed)
    sheds, subsidised, must_run, modular = ((seed >> bit) & 1 for bit in range(4))
    size, money = 10.0 ** rng.integers(-1, 4), 10.0 ** rng.integers(-1, 3)
    b = Builder(steps, hours)

    def capacity(name, cost):
        return b.column(name, cost=cost * steps * money * rng.uniform(0.6, 1.4))

    wind, gas, store = capacity("wind", 14), capacity("gas", 8), capacity("store", 1.5)
    if modular:
        for column in (wind, gas):
            units = b.column("units", integer=True)
            b.row("modular", [(column, 1), (units, -size * rng.uniform(0.2, 0.5))], 0, 0)
    level = [b.column("level", t) for t in range(steps)]
    burnt = [b.column("burnt", t, money * rng.uniform(40, 80)) for t in range(steps)]
    demand = size * rng.uniform(0.5, 1.5, steps)
    for t in range(steps):
        blown = b.column("blown", t, -5.0 * money * subsidised, lower=-INF)
        charge, discharge = b.column("charge", t), b.column("discharge", t, 0.1 * money)
        b.row("wind floor", [(blown, 1)], lower=0, step=t)
        b.row("wind limit", [(blown, 1), (wind, -(rng.uniform() ** 2))], upper=0, step=t)
        b.row("gas limit", [(burnt[t], 1), (gas, -1)], upper=0, step=t)
        b.row("gas floor", [(burnt[t], 1), (gas, -0.1 * must_run)], lower=0, step=t)
        b.row("store limit", [(level[t], 1), (store, -1)], upper=0, step=t)
        b.row("charge limit", [(charge, 1), (store, -0.5)], upper=0, step=t)
        flows = [(level[t], 1), (level[t - 1], -0.99), (charge, -0.9), (discharge, 1.1)]
        b.row("storage", flows, 0, 0, t)
        if t:
            b.row("ramp", [(burnt[t], 1), (burnt[t - 1], -1), (gas, -0.5)], upper=0, step=t)
        supply = [(blown, 1), (burnt[t], 1), (discharge, 1), (charge, -1)]
        if sheds:
            supply.append((b.column("shed", t, 1000 * money), 1))
        b.row("balance", supply, demand[t], demand[t], t)
    b.row("cap", [(column, 0.4) for column in burnt], upper=0.4 * 0.35 * demand.sum())
    return b.problem()


def shapeless_problem(seed, steps=4):
    """Rows and bounds of every kind around a feasible point, with no power system behind them."""
    rng, b, point = np.random.default_rng(seed), Builder(steps, hours=1), []

    def column(step):
        value, kind = rng.uniform(0, 10) * 10.0 ** rng.integers(-1, 3), rng.integers(6)
        lower = (0, 0, 0, -value, -INF, value)[kind]
        upper = (INF, INF, 2 * value, 3 * value, INF, value)[kind]
        cost = rng.uniform(-0.3 if kind in (2, 3) else 0, 1) * 10.0 ** rng.integers(-1, 4)
        point.append(value)
        return b.column("column", step, cost * (kind != 4), lower, upper)

    def row(columns, step, name="row"):
        terms = [
            (c, rng.choice([-1, 1]) * 10.0 ** rng.uniform(-1, 1)) for c in dict.fromkeys(columns)
        ]
        at = sum(point[c] * value for c, value in terms)
        room = rng.uniform(0, 1) * abs(at)
        limits = (at, at), (at - room, INF), (-INF, at + room), (at - room, at + room)
        b.row(name, terms, *limits[0 if name == "balance" else rng.integers(4)], step)

    planning = [column(-1) for _ in range(3)]
    operating = [[column(t) for _ in range(4)] for t in range(steps)]
    for t, own in enumerate(operating):
        row(own, t, "balance")
        for others in (planning, planning, operating[t - 1]):
            row([rng.choice(own), rng.choice(others)], t)
    row([*map(rng.choice, operating), planning[0]], -1)
    row(planning[1:], -1)
    return b.problem()


def scipy_optimum(program, fixed=None):
    """The least cost, with `fixed = (columns, values)` held. Infinite where infeasible."""
    if fixed is not None:
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[fixed[0]] = upper[fixed[0]] = fixed[1]
        program = replace(program, lower=lower, upper=upper)
    matrix = sparse.csr_matrix(program.matrix.tocoo())  # SciPy 1.11 takes 32-bit indices only
    found = milp(
        program.cost,
        constraints=LinearConstraint(matrix, program.row_lower, program.row_upper),
        bounds=Bounds(program.lower, program.upper),
        integrality=program.integer,
        options={"mip_rel_gap": 0},
    )
    assert found.status in (0, 2), found.message
    return found.fun if found.success else INF


def solve(problem, method="level", folder=None, **settings):
    defaults = {"gap": 1e-5, "workers": 1, "block_length": 4, "iteration_limit": 600}
    return solve_problem(problem, Settings(method=method, **defaults | settings), folder)
