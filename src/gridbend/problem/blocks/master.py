"""Builds the master's side of the block problem."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from gridbend.problem.blocks import MasterProblem
from gridbend.problem.blocks.coupling import Coupling
from gridbend.problem.program import Floats, Program, lowest_value, power_of_two, selection

if TYPE_CHECKING:
    from gridbend.problem.model import Problem


def to_master(problem: Problem, coupling: Coupling, columns: np.ndarray) -> sparse.csr_array:
    """Right factor that keeps the first master columns, which are `columns` of the problem."""
    entries = np.ones(len(columns)), np.array([columns, np.arange(len(columns))], np.int32)
    return sparse.csr_array(entries, shape=(len(problem.operating), coupling.master_width))


def build_master(problem: Problem, coupling: Coupling) -> MasterProblem:
    whole, c = problem.program, coupling
    kept = np.concatenate([c.investments, c.states])
    shares = len(c.share_row)

    # The master also takes each row that reads states alone, so that it proposes possible levels.
    unknown = np.ones(len(whole.cost), bool)
    unknown[kept] = False
    reads_unknown = np.zeros(len(whole.row_lower), bool)
    reads_unknown[c.entry_row[unknown[c.entry_column]]] = True
    rows = np.flatnonzero(~reads_unknown | c.is_budget)
    taken = whole.matrix[rows]
    budget = c.is_budget[rows].astype(float)
    share_entries = np.searchsorted(rows, c.share_row), c.first_share + np.arange(shares)
    matrix = (
        sparse.diags_array(1 - budget) @ taken @ to_master(problem, c, kept)
        + sparse.diags_array(budget) @ taken @ to_master(problem, c, c.investments)
        + sparse.csr_array((np.ones(shares), share_entries), shape=(len(rows), c.master_width))
    ).tocsr()

    terms = sparse.csr_array(
        (c.entry_value[c.in_budget], (c.entry_share, c.entry_column[c.in_budget])),
        shape=(shares, len(whole.cost)),
    )
    cost = np.zeros(c.master_width)
    cost[: len(c.investments)] = whole.cost[c.investments]
    program = Program(
        cost=cost,
        matrix=matrix,
        row_lower=whole.row_lower[rows],
        row_upper=whole.row_upper[rows],
        lower=np.concatenate([whole.lower[kept], lowest_value(terms, whole.lower, whole.upper)]),
        upper=np.concatenate([whole.upper[kept], -lowest_value(-terms, whole.lower, whole.upper)]),
        integer=np.concatenate([whole.integer[kept], np.zeros(shares, bool)]),
    )

    demand = _typical(whole.row_lower[problem.balance], 1.0)
    steps = len(problem.snapshots) * max(len(problem.scenarios), 1)
    price = max(_typical(whole.cost[problem.operating], 0.0), _typical(cost, 0.0) / steps) or 1.0
    groups = len(problem.columns.names)
    _, family = np.unique(
        np.concatenate([problem.columns.group[kept], groups + c.share_row]), return_inverse=True
    )
    offset, slopes = _floors(problem, c)
    return MasterProblem(
        program=program,
        columns=c.investments,
        states=c.states,
        rows=rows,
        cell_of_snapshot=c.cells,
        family=family,
        unit=_units(problem, c, program, terms, demand),
        cost_unit=float(power_of_two(demand * price * steps)),
        price=price,
        demand=demand,
        floor_offset=offset,
        floor_slopes=slopes,
    )


def master_point(problem: Problem, master_problem: MasterProblem, x: Floats) -> Floats:
    """The investments, states and budget shares of a solution."""
    c = Coupling(
        problem, master_problem.cell_of_snapshot, master_problem.cell_of_snapshot, free=True
    )
    terms = (c.entry_value * x[c.entry_column])[c.in_budget]
    shares = np.bincount(c.entry_share, terms, len(c.share_row))
    return np.concatenate([x[master_problem.columns], x[master_problem.states], shares])


def _typical(values: Floats, default: float) -> float:
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(np.median(sizes)) if len(sizes) else default


def _units(
    problem: Problem, c: Coupling, master: Program, terms: sparse.csr_array, demand: float
) -> Floats:
    """A bus's demand for capacities and levels; an even split of the limit for budget shares."""
    whole = problem.program
    lower, upper = whole.row_lower[c.share_row], whole.row_upper[c.share_row]
    even = np.abs(np.where(np.isfinite(upper), upper, lower))
    even /= np.bincount(c.share_row)[c.share_row]
    in_use = abs(terms).sum(axis=1) * demand / 10
    unit = np.concatenate([np.full(c.first_share, demand), np.where(even > 0, even, in_use)])
    span = master.upper - master.lower
    unit = np.where(span > 0, np.minimum(unit, span), unit)
    return np.where(master.integer, 1.0, power_of_two(unit))


def _floors(problem: Problem, c: Coupling) -> tuple[Floats, sparse.csr_array]:
    """Each cell's cost with every column at its cheaper bound. Costs can be negative."""
    whole, variable_bounds = problem.program, problem.variable_bounds
    offset = np.zeros(c.cell_count)
    slopes = sparse.csr_array((c.cell_count, len(whole.cost)))
    for chosen, fixed, moving in (
        (whole.cost > 0, whole.lower, variable_bounds.lower),
        (whole.cost < 0, whole.upper, variable_bounds.upper),
    ):
        columns = np.flatnonzero(chosen & problem.operating)
        moves = ~np.isfinite(fixed[columns])
        cost, cell = whole.cost[columns], c.column_cell[columns]
        bound = np.where(moves, moving.offset[columns], fixed[columns])
        offset += np.bincount(cell, cost * bound, c.cell_count)
        slopes += (
            selection(cell[moves], c.cell_count, cost[moves]).T @ moving.slopes[columns[moves]]
        )
    return offset, (slopes @ to_master(problem, c, c.investments)).tocsr()
