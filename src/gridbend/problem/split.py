"""Cuts a compiled problem into blocks."""

import numpy as np
from scipy import sparse

from gridbend.problem.blocks import Block, BlockProblem, MovingBounds
from gridbend.problem.coupling import Coupling
from gridbend.problem.model import Problem
from gridbend.problem.planning import build_planning, to_master
from gridbend.problem.program import Ints, Program, selection


def split(
    problem: Problem, partition: Ints, cells: Ints | None = None, free: bool = False
) -> BlockProblem:
    """One block per scenario and run of the partition.

    With `free`, a block chooses the states that it reads within their bounds, so the blocks
    give lower bounds only. `cells` is a finer partition for the master's costs-to-go.
    """
    whole, folding = problem.program, problem.folding
    c = Coupling(problem, partition, partition if cells is None else cells, free)

    # All blocks' columns side by side: own columns, then copies.
    own_columns = np.flatnonzero(problem.operating)
    source = np.concatenate([own_columns, c.copy_column])
    column_block = np.concatenate([c.column_block[own_columns], c.copy_block])
    own_position = np.cumsum(problem.operating) - 1
    entry_position = own_position[c.entry_column]
    entry_position[c.is_foreign] = len(own_columns) + c.entry_copy
    terms = sparse.csr_array(
        (c.entry_value, (c.entry_row, entry_position)), shape=(len(whole.row_lower), len(source))
    )

    # All blocks' rows: own rows, then ties to states, then ties to budget shares.
    own_rows = np.flatnonzero((c.row_block >= 0) & ~folding.folded)
    tied = np.flatnonzero(np.isin(source, c.states))
    tied_state = len(c.investments) + np.searchsorted(c.states, source[tied])
    quotas = len(c.quota_row)
    quota_entries = c.share_quota[c.entry_share], entry_position[c.in_budget]
    share_entries = c.share_quota, np.arange(c.first_share, c.master_width)
    investments = to_master(problem, c, c.investments)
    matrix = [
        terms[own_rows],
        selection(tied, len(source)),
        sparse.csr_array((c.entry_value[c.in_budget], quota_entries), (quotas, len(source))),
    ]
    coupling = [
        whole.matrix[own_rows] @ investments,
        selection(tied_state, c.master_width, -1.0),
        sparse.csr_array((-np.ones(len(c.share_row)), share_entries), (quotas, c.master_width)),
    ]
    row_block = np.concatenate([c.row_block[own_rows], column_block[tied], c.quota_block])
    row_lower, row_upper = (
        np.concatenate(
            [
                limit[own_rows],
                np.zeros(len(tied)),
                np.where(np.isfinite(limit[c.quota_row]), 0.0, limit[c.quota_row]),
            ]
        )
        for limit in (whole.row_lower, whole.row_upper)
    )

    all_matrix = sparse.vstack(matrix, format="csr")
    all_coupling = sparse.vstack(coupling, format="csr")
    sides = [(side, (side.slopes @ investments).tocsr()) for side in (folding.lower, folding.upper)]
    block_columns = _members(column_block, c.block_count)
    local = np.empty(len(source), np.int32)
    blocks = []
    for columns, rows, cell_numbers in zip(
        block_columns,
        _members(row_block, c.block_count),
        _members(c.cell_block, c.block_count),
        strict=True,
    ):
        local[columns] = np.arange(len(columns))
        origin, is_own = source[columns], columns < len(own_columns)
        moving = [np.flatnonzero(side.row[origin] >= 0) for side, _ in sides]
        reads = [all_coupling[rows]]
        reads += [slopes[origin[at]] for (_, slopes), at in zip(sides, moving, strict=True)]
        links = np.unique(np.concatenate([part.indices for part in reads]))
        reads = [_narrow(part, np.searchsorted(links, part.indices), len(links)) for part in reads]
        lower, upper = (
            MovingBounds(at, side.offset[origin[at]], slopes)
            for (side, _), at, slopes in zip(sides, moving, reads[1:], strict=True)
        )
        part = all_matrix[rows]
        program = Program(
            cost=np.where(is_own, whole.cost[origin], 0.0),
            matrix=_narrow(part, local[part.indices], len(columns)),
            row_lower=row_lower[rows],
            row_upper=row_upper[rows],
            lower=whole.lower[origin],
            upper=whole.upper[origin],
            integer=np.zeros(len(columns), bool),
        )
        origin_rows = own_rows[rows[rows < len(own_rows)]]
        blocks.append(
            Block(
                program=program,
                coupling=reads[0],
                lower=lower,
                upper=upper,
                links=links,
                cells=cell_numbers,
                columns=origin[is_own],
                rows=origin_rows,
                balance=problem.balance[origin_rows],
            )
        )
    return BlockProblem(build_planning(problem, c), blocks, c.exact, len(whole.cost))


def _members(owner: Ints, count: int) -> list[Ints]:
    """For each owner, the positions that it owns, in order."""
    ends = np.cumsum(np.bincount(owner, minlength=count))
    return np.split(np.argsort(owner, kind="stable"), ends[:-1])


def _narrow(matrix: sparse.csr_array, columns: Ints, width: int) -> sparse.csr_array:
    parts = matrix.data, columns.astype(np.int32), matrix.indptr.astype(np.int32)
    return sparse.csr_array(parts, shape=(matrix.shape[0], width))
