"""Small seeded unit commitment, written as PyPSA does, and its optimum by brute force."""

from itertools import product
from typing import NamedTuple

import numpy as np
from random_problems import INF, Builder

SHEDDING = 400.0


class Unit(NamedTuple):
    size: float
    least: float
    price: float
    start_cost: float
    up: int
    down: int


def fleet(seed, count, steps):
    rng = np.random.default_rng(seed)
    sizes = rng.uniform(20, 80, count)
    units = [
        Unit(size, size * rng.uniform(0.4, 0.8), *rng.uniform([20, 100], [60, 900]), *times)
        for size, times in zip(sizes, rng.integers(1, 4, (count, 2)), strict=True)
    ]
    return units, sizes.sum() * rng.uniform(0.15, 0.9, steps)


def commitment_problem(seed, count=4, steps=12, extras=True):
    """With `extras` the seed also picks storage, ramps, a cap, and wind in whole turbines."""
    (units, demand), b = fleet(seed, count, steps), Builder(steps, hours=1)
    stores, ramps, capped, modular = ((seed >> bit) & extras for bit in range(4))
    supply = [[(b.column("shed", t, SHEDDING), 1)] for t in range(steps)]
    outputs = [_add_unit(b, unit, ramps) for unit in units]
    rng = np.random.default_rng([seed, 1])
    if extras:
        wind = b.column("turbines", cost=60.0 * steps, integer=bool(modular))
        for t in range(steps):
            supply[t].append((blown := b.column("blown", t), 1))
            b.row("wind", [(blown, 1), (wind, -9 * rng.uniform() ** 2)], upper=0, step=t)
    if stores:
        level = [b.column("level", t, upper=30.0) for t in range(steps)]
        for t in range(steps):
            supply[t].append((flow := b.column("flow", t, lower=-10.0, upper=10.0), 1))
            b.row("storage", [(level[t], 1), (level[t - 1], -0.97), (flow, 1)], 0, 0, t)
    if capped:
        b.row("cap", [(column, 1) for column in outputs[0]], upper=0.4 * units[0].size * steps)
    for t in range(steps):
        b.row("balance", supply[t] + [(own[t], 1) for own in outputs], demand[t], demand[t], t)
    return b.problem()


def _add_unit(b, unit, ramps):
    def series(name, cost, upper=1.0):
        return [b.column(name, t, cost, upper=upper, integer=upper == 1) for t in range(b.steps)]

    p, on = series("output", unit.price, INF), series("status", 0.0)
    start, stop = series("start", unit.start_cost), series("stop", 0.0)
    for t in range(b.steps):
        b.row("least", [(p[t], 1), (on[t], -unit.least)], lower=0, step=t)
        b.row("most", [(p[t], 1), (on[t], -unit.size)], upper=0, step=t)
        change = [(on[t], 1), *[(on[t - 1], -1)] * (t > 0)]  # off at first
        b.row("starts", [*change, (start[t], -1)], upper=0, step=t)
        b.row("stops", [*change, (stop[t], 1)], lower=0, step=t)
        started, stopped = start[: t + 1][-unit.up :], stop[: t + 1][-unit.down :]
        b.row("up time", [(on[t], -1), *((column, 1) for column in started)], upper=0, step=t)
        b.row("down time", [(on[t], 1), *((column, 1) for column in stopped)], upper=1, step=t)
        if ramps and t:
            ramp, first = 0.2 * unit.size, 1.1 * unit.least
            for a, z in ((t, t - 1), (t - 1, t)):
                terms = [(p[a], 1), (p[z], -1), (on[a], -first), (on[z], first - ramp)]
                b.row("ramp", terms, upper=0, step=t)
    return p


def brute_force_optimum(seed, count, steps):
    """Cost every schedule of the problem without extras, in merit order."""
    units, demand = fleet(seed, count, steps)
    units.sort(key=lambda unit: unit.price)
    on = np.array([*product(*(_schedules(unit, steps) for unit in units))])
    least, size, price, start_cost = (
        np.array([getattr(unit, name) for unit in units])[:, None]
        for name in ("least", "size", "price", "start_cost")
    )
    left, room = demand - (on * least).sum(axis=1), on * (size - least)
    extra = np.clip(left[:, None] - (room.cumsum(axis=1) - room), 0, room)
    cost = (price * (on * least + extra) + start_cost * (np.diff(on, prepend=0) > 0)).sum((1, 2))
    cost += SHEDDING * (left - extra.sum(axis=1)).sum(axis=1)
    return cost[(left >= 0).all(axis=1)].min()


def _schedules(unit, steps):
    def is_allowed(on):
        changes = np.flatnonzero(np.diff(on, prepend=0))
        return all(len({*on[t : t + (unit.up if on[t] else unit.down)]}) == 1 for t in changes)

    return [on for on in product((0, 1), repeat=steps) if is_allowed(on)]
