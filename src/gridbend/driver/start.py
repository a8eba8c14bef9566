"""Carries a solution over to another problem, by the labels of its variables and constraints."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import lsqr

from gridbend._util.matrices import diagonal
from gridbend.core.run import Run
from gridbend.ipm.runtime import OrderingCache
from gridbend.problem.guess import Guess
from gridbend.problem.labels import Labels
from gridbend.problem.model import Problem
from gridbend.problem.program import Floats, Ints, Program
from gridbend.problem.tree import TreeProblem

BALANCE = "nodal_balance"  # PyPSA splits these rows into groups by the buses' number of assets
_NEAR = 1e-5  # of a variable's size, within which it counts as on a bound
_MOST_SWEEPS = 100  # through the matrix, which cost about as much as one step of the solve


class Table(NamedTuple):
    """Single precision will do, as the interior point moves a start off the boundary anyway."""

    items: Sequence[str]
    values: NDArray[np.float32]  # by snapshot and item, in one row where there is no snapshot


Tables = dict[str, dict[str, Table]]  # by group, and then by scenario or ""


@dataclass(frozen=True)
class Point:
    """The values and the duals of a solution."""

    values: Tables
    duals: Tables
    snapshots: list[str]
    hours: Floats

    @classmethod
    def of(cls, problem: Problem, found: Guess) -> Point:
        values = _tables(problem.columns, problem.scenarios, found.values)
        duals = _tables(problem.rows, problem.scenarios, found.duals)
        return cls(values, duals, problem.snapshots, problem.hours)

    def guess_for(self, problem: Problem) -> Guess:
        steps = self._nearest_steps(problem)
        values = _look_up(self.values, problem.columns, problem.scenarios, steps)
        duals = _look_up(self.duals, problem.rows, problem.scenarios, steps)
        if self.snapshots and problem.snapshots:
            # The dual of a limit on power grows with its snapshot's length, unlike a stored MWh's.
            rows, lengths = problem.rows, _lengths(problem.hours) / _lengths(self.hours)[steps]
            is_energy = np.array([name.endswith("energy_balance") for name in rows.names], bool)
            duals *= np.where((rows.step < 0) | is_energy[rows.group], 1.0, lengths[rows.step])
        return Guess(values, _completed(problem.program, values, duals))

    def _nearest_steps(self, problem: Problem) -> Ints:
        """Match the snapshots of one name, and stretch the time between those and to both ends."""
        if not (self.snapshots and problem.snapshots):
            return np.zeros(max(len(problem.snapshots), 1), int)
        old, new = (np.append(0, np.cumsum(_lengths(h))) for h in (self.hours, problem.hours))
        same = np.append(_places(self.snapshots, problem.snapshots), len(self.snapshots))
        same[0] = max(same[0], 0)
        times = np.interp(new[:-1], new[same >= 0], old[same[same >= 0]])
        return np.searchsorted((old[:-2] + old[1:-1]) / 2, times)


@dataclass
class Chain:
    """Solves that follow each other. Each starts from the last solution, and with its analysis."""

    point: Point | None = None
    orderings: OrderingCache = field(default_factory=OrderingCache)

    def begin(self, run: Run[Any], labelled: Problem | TreeProblem, is_interior: bool) -> None:
        """`labelled` is the run's problem with the time that its user gave it."""
        run.memo["orderings"] = self.orderings
        if self.point is not None and is_interior:
            run.guess = self.point.guess_for(_whole(run, labelled))

    def end(self, run: Run[Any], labelled: Problem | TreeProblem) -> Point | None:
        if run.solution is None:
            return None
        found = run.next_guess
        if found is None and isinstance(labelled, Problem) and run.duals is not None:
            found = Guess(run.solution, run.duals)
        if found is None:
            return None
        self.point = point = Point.of(_whole(run, labelled), found)
        return point

    def __reduce__(self) -> tuple[type, tuple[Point | None]]:
        return Chain, (self.point,)  # the cache holds a lock


def _completed(program: Program, x: Floats, duals: Floats) -> Floats:
    """Find the duals that a network's tables lack: between its bounds, a variable breaks even."""
    is_unknown, matrix = np.isnan(duals), program.matrix
    if is_unknown.all() or not is_unknown.any():
        return duals
    known, near = np.nan_to_num(duals), _NEAR * (1 + np.abs(x))
    is_binding = program.row_breach(x) > -(program.magnitudes @ near)
    rows = np.flatnonzero(is_unknown & is_binding)
    columns = np.flatnonzero((x > program.lower + near) & (x < program.upper - near))
    if len(rows) and len(columns):
        terms = matrix[rows][:, columns]
        scale = diagonal(1 / np.sqrt(np.maximum(terms.power(2).sum(axis=0), 1e-12)))
        left = (program.gradient(np.nan_to_num(x)) - known @ matrix)[columns]
        known[rows] = lsqr(scale @ terms.T, scale @ left, iter_lim=_MOST_SWEEPS)[0]
    return known


def _whole(run: Run[Any], labelled: Problem | TreeProblem) -> Problem:
    return labelled if isinstance(labelled, Problem) else run.monolithic


def _lengths(hours: Floats) -> Floats:
    return np.where(hours > 0, hours, 1.0)


def _places(known: Sequence[str], wanted: Sequence[str]) -> Ints:
    if known == wanted:
        return np.arange(len(wanted))
    places = {name: at for at, name in enumerate(known)}
    return np.array([places.get(name, -1) for name in wanted], int)


def _parts(labels: Labels, scenarios: list[str]) -> Iterator[tuple[str, str, list[str], Ints]]:
    """Go through each group in each scenario, with its items and its places among the labels."""
    keys = labels.group.astype(int) * (len(scenarios) + 1) + labels.scenario
    order = np.argsort(keys, kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
        if len(own):
            group, scenario = labels.group[own[0]], [*scenarios, ""][labels.scenario[own[0]]]
            yield labels.names[group], scenario, labels.items[group], own


def _tables(labels: Labels, scenarios: list[str], values: Floats) -> Tables:
    tables: Tables = {}
    for name, scenario, items, own in _parts(labels, scenarios):
        step = labels.step[own].clip(min=0) * bool(name)  # a name without a group holds its time
        table = np.full((step.max() + 1, len(items)), np.nan, np.float32)
        with np.errstate(over="ignore"):
            table[step, labels.item[own]] = values[own]
        tables.setdefault(name, {}).setdefault(scenario, Table(items, table))
    return tables


def _look_up(tables: Tables, labels: Labels, scenarios: list[str], steps: Ints) -> Floats:
    found = np.full(len(labels.group), np.nan)
    balances = [name for name in tables if name.endswith(BALANCE)]
    for name, scenario, items, own in _parts(labels, scenarios):
        for key in balances if name.endswith(BALANCE) else tables.keys() & {name}:
            known, table = tables[key].get(scenario) or next(iter(tables[key].values()))
            item = _places(known, items)[labels.item[own]]
            step = steps[labels.step[own].clip(min=0)].clip(max=len(table) - 1)
            found[own[item >= 0]] = table[step[item >= 0], item[item >= 0]]
    return np.where(np.isfinite(found), found, np.nan)
