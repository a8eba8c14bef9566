"""Seeded three-bus grids with ordered candidate circuits, small enough to try every plan."""

from itertools import combinations, product

import numpy as np
from random_problems import INF, Builder, scipy_optimum

CIRCUITS = 2


def small_grid(seed, steps=4, storage=False, spending=INF):
    """The seed picks the numbers, and also whether load may be shed and plant is subsidised."""
    rng = np.random.default_rng(seed)
    sheds, subsidised = seed & 1, (seed >> 1) & 1
    b = Builder(steps, 1)
    angle = [[b.column("angle", t, lower=-400, upper=400) for t in range(steps)] for _ in range(3)]
    supply = [[[] for _ in range(steps)] for _ in range(3)]
    spent = []
    for start, end in combinations(range(3), 2):
        rating, susceptance = rng.uniform(45, 70), rng.uniform(0.5, 2)
        cost, big_m, before = rng.uniform(100, 400), 800 * susceptance, None
        for _ in range(CIRCUITS):
            built = b.column("built", upper=1, integer=True)
            size = b.column("size", cost=cost / rating)
            b.row("modular", [(size, 1), (built, -rating)], 0, 0)
            if before is not None:
                b.row("order", [(built, 1), (before, -1)], upper=0)
            before = built
            spent.append((size, cost / rating))
            for t in range(steps):
                flow = b.column("flow", t, lower=-INF)
                law = [(flow, 1), (angle[start][t], -susceptance), (angle[end][t], susceptance)]
                for sign in (1, -1):
                    b.row("rating", [(flow, sign), (size, -1)], upper=0, step=t)
                    terms = [(column, sign * value) for column, value in law]
                    b.row("law", [*terms, (built, big_m)], upper=big_m, step=t)
                supply[start][t].append((flow, -1))
                supply[end][t].append((flow, 1))
    if spending < INF:
        b.row("spending", spent, upper=spending)
    if storage:
        store, level = b.column("store", cost=0.5), [b.column("level", t) for t in range(steps)]
        for t in range(steps):
            b.row("store limit", [(level[t], 1), (store, -1)], upper=0, step=t)
            supply[2][t] += [(level[t], -1), (level[t - 1], 1)]
    for t in range(steps):
        supply[0][t].append((b.column("made", t, -3.0 if subsidised else 1.0, upper=300), 1))
        supply[1][t].append((b.column("made", t, 6.0, upper=20), 1))
        for bus, demand in enumerate([0, *rng.uniform(20, 80, 2)]):
            shed = [(b.column("shed", t, 50.0, upper=demand), 1)] * sheds
            b.row("balance", supply[bus][t] + shed, demand, demand, t)
    return b.problem()


def all_plans():
    """The values of the integer columns, for each plan."""
    for levels in product(range(CIRCUITS + 1), repeat=3):
        yield (np.array(levels)[:, None] > np.arange(CIRCUITS)).ravel().astype(float)


def plan_costs(problem):
    program = problem.program
    columns = np.flatnonzero(program.integer)
    return [scipy_optimum(program.relaxed(), (columns, plan)) for plan in all_plans()]
