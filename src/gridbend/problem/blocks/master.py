"""Builds the master's side of the block problem."""

import numpy as np
from scipy import sparse

from gridbend._util.matrices import diagonal
from gridbend.problem.blocks import MasterProblem
from gridbend.problem.blocks.coupling import Coupling
from gridbend.problem.model import Problem
from gridbend.problem.program import Floats, Program, lowest_value, power_of_two, selection


def to_master(problem: Problem, coupling: Coupling, columns: np.ndarray) -> sparse.csr_array:
    """Make the right factor that turns `columns` of the problem into the master's first."""
    entries = np.ones(len(columns)), np.array([columns, np.arange(len(columns))], np.int32)
    return sparse.csr_array(entries, shape=(len(problem.operating), coupling.master_width))


def build_master(problem: Problem, coupling: Coupling) -> MasterProblem:
    monolithic, c = problem.program, coupling
    kept = np.concatenate([c.investments, c.states])
    shares = len(c.share_row)

    # The master also takes each row that reads states alone, so that it proposes possible levels.
    unknown = np.ones(len(monolithic.cost), bool)
    unknown[kept] = False
    reads_unknown = np.zeros(len(monolithic.row_lower), bool)
    reads_unknown[c.entry_row[unknown[c.entry_column]]] = True
    rows = np.flatnonzero(~reads_unknown | c.is_budget)
    taken = monolithic.matrix[rows]
    budget = c.is_budget[rows].astype(float)
    share_entries = np.searchsorted(rows, c.share_row), c.first_share + np.arange(shares)
    matrix = (
        diagonal(1 - budget) @ taken @ to_master(problem, c, kept)
        + diagonal(budget) @ taken @ to_master(problem, c, c.investments)
        + sparse.csr_array((np.ones(shares), share_entries), shape=(len(rows), c.master_width))
    ).tocsr()

    terms = sparse.csr_array(
        (c.entry_value[c.in_budget], (c.entry_share, c.entry_column[c.in_budget])),
        shape=(shares, len(monolithic.cost)),
    )
    cost = np.zeros(c.master_width)
    cost[: len(c.investments)] = monolithic.cost[c.investments]
    program = Program(
        cost=cost,
        matrix=matrix,
        row_lower=monolithic.row_lower[rows],
        row_upper=monolithic.row_upper[rows],
        lower=np.concatenate(
            [monolithic.lower[kept], lowest_value(terms, monolithic.lower, monolithic.upper)]
        ),
        upper=np.concatenate(
            [monolithic.upper[kept], -lowest_value(-terms, monolithic.lower, monolithic.upper)]
        ),
        integer=np.concatenate([monolithic.integer[kept], np.zeros(shares, bool)]),
    )

    demand = _typical(monolithic.row_lower[problem.balance], 1.0)
    steps = len(problem.snapshots) * max(len(problem.scenarios), 1)
    price = (
        max(_typical(monolithic.cost[problem.operating], 0.0), _typical(cost, 0.0) / steps) or 1.0
    )
    groups = len(problem.columns.names)
    _, family = np.unique(
        np.concatenate([problem.columns.group[kept], groups + c.share_row]), return_inverse=True
    )
    offset, slopes = _lower_bounds(problem, c)
    return MasterProblem(
        program=program,
        columns=c.investments,
        states=c.states,
        rows=rows,
        segment_of_snapshot=c.segments,
        family=family,
        unit=_units(problem, c, program, terms, demand),
        cost_unit=float(power_of_two(demand * price * steps)),
        price=price,
        demand=demand,
        least_cost_offset=offset,
        least_cost_slopes=slopes,
    )


def master_point(problem: Problem, master_problem: MasterProblem, x: Floats) -> Floats:
    """Give the investments, states and budget shares of a solution."""
    c = Coupling(
        problem, master_problem.segment_of_snapshot, master_problem.segment_of_snapshot, free=True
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
    """Choose units: a bus's demand, or for a budget share an even split of the limit."""
    monolithic = problem.program
    lower, upper = monolithic.row_lower[c.share_row], monolithic.row_upper[c.share_row]
    even = np.abs(np.where(np.isfinite(upper), upper, lower))
    even /= np.bincount(c.share_row)[c.share_row]
    in_use = abs(terms).sum(axis=1) * demand / 10
    unit = np.concatenate([np.full(c.first_share, demand), np.where(even > 0, even, in_use)])
    span = master.upper - master.lower
    unit = np.where(span > 0, np.minimum(unit, span), unit)
    return np.where(master.integer, 1.0, power_of_two(unit))


def _lower_bounds(problem: Problem, c: Coupling) -> tuple[Floats, sparse.csr_array]:
    """Cost each segment with every column at its cheaper bound. Costs can be negative."""
    monolithic, variable_bounds = problem.program, problem.variable_bounds
    offset = np.zeros(c.segment_count)
    slopes = sparse.csr_array((c.segment_count, len(monolithic.cost)))
    for chosen, fixed, moving in (
        (monolithic.cost > 0, monolithic.lower, variable_bounds.lower),
        (monolithic.cost < 0, monolithic.upper, variable_bounds.upper),
    ):
        columns = np.flatnonzero(chosen & problem.operating)
        moves = ~np.isfinite(fixed[columns])
        cost, segment = monolithic.cost[columns], c.column_segment[columns]
        bound = np.where(moves, moving.offset[columns], fixed[columns])
        offset += np.bincount(segment, cost * bound, c.segment_count)
        slopes += (
            selection(segment[moves], c.segment_count, cost[moves]).T
            @ moving.slopes[columns[moves]]
        )
    return offset, (slopes @ to_master(problem, c, c.investments)).tocsr()
