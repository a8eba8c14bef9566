"""Rewrites a block as equations over columns that each have at most two bounds."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from gridbend.problem.blocks import Block, MasterProblem, MovingBounds
from gridbend.problem.program import Floats, Ints, Mask, Program, lowest_value, selection

SIGNS = np.array([[1.0], [-1.0]])  # of the lower and the upper side


@dataclass(frozen=True)
class Form:
    """min cost'y subject to `matrix @ y + coupling @ x = target`, with x the master's links.

    Column j lies between the two values `offset[:, j] + slope[:, j] * x[link[j]]`. The program's
    columns that can move come first, then a slack column for each inequality.
    """

    cost: Floats
    matrix: sparse.csr_array
    coupling: sparse.csr_array
    target: Floats
    bounded: Mask
    offset: Floats
    slope: Floats
    link: Ints  # one past the last link for none
    links: Ints  # those of the given links that are not fixed
    rows: Ints  # of the program; higher numbers are bounds that became rows
    columns: Ints  # of the program
    limited: Ints  # the side and the column of each bound that became a row
    pinned_offset: Floats  # the program's other columns are `pinned_offset + pinned_slopes @ x`
    pinned_slopes: sparse.csr_array
    pinned_cost: float
    link_cost: Floats  # of the pinned columns

    def program_values(self, y: Floats, x: Floats) -> Floats:
        values = self.pinned_offset + self.pinned_slopes @ x
        values[self.columns] = y[: len(self.columns)]
        return values

    def with_rows_in(self, order: Ints) -> "Form":
        parts = ("matrix", "coupling", "target", "rows")
        return replace(self, **{name: getattr(self, name)[order] for name in parts})


def master_form(master_problem: MasterProblem) -> tuple[Form, Ints]:
    """Without what the blocks hold too: the limits of states and shares, and rows on states."""
    program, investments = master_problem.program, len(master_problem.columns)
    states = program.matrix[:, investments : investments + len(master_problem.states)]
    rows = np.flatnonzero(np.diff(states.indptr) == 0)
    freed = (np.arange(len(program.cost)) >= investments) & (program.lower != program.upper)
    program = replace(
        program,
        matrix=program.matrix[rows],
        row_lower=program.row_lower[rows],
        row_upper=program.row_upper[rows],
        lower=np.where(freed, -np.inf, program.lower),
        upper=np.where(freed, np.inf, program.upper),
    )
    form = _standard_form(program, sparse.csr_array((len(rows), 0)), (), *np.empty((2, 0)))
    return form, master_problem.rows[rows]


def block_form(block: Block, master_problem: MasterProblem) -> Form:
    """Without the moving bounds of copies: the block that owns such a column holds them."""
    moving = tuple(
        MovingBounds(bounds.columns[own], bounds.offset[own], bounds.slopes[own])
        for bounds in (block.lower, block.upper)
        for own in [slice(np.searchsorted(bounds.columns, len(block.columns)))]
    )
    ends = master_problem.program.lower[block.linking], master_problem.program.upper[block.linking]
    return _standard_form(block.program, block.coupling, moving, *ends)


def _standard_form(
    program: Program,
    coupling: sparse.csr_array,
    moving: tuple[MovingBounds, ...],
    link_lower: Floats,
    link_upper: Floats,
) -> Form:
    """`moving` holds the lower and the upper bounds that follow the links, or is empty."""
    live = np.flatnonzero(link_lower != link_upper)
    width, links = len(program.cost), len(live)
    held = np.where(link_lower == link_upper, link_lower, 0.0)
    link_lower, link_upper, used = link_lower[live], link_upper[live], coupling @ held
    program = replace(
        program, row_lower=program.row_lower - used, row_upper=program.row_upper - used
    )
    coupling = coupling[:, live]
    offset = np.array([program.lower, program.upper])
    slope, link = np.zeros((2, width)), np.full(width, links)

    limited = np.empty((2, 0), int)
    for side, bounds in enumerate(moving):
        sign, columns = SIGNS[side, 0], bounds.columns
        start, slopes = bounds.offset + bounds.slopes @ held, bounds.slopes[:, live]
        beyond = sign * (start - offset[side, columns])  # how much tighter than the fixed bound
        with np.errstate(invalid="ignore"):
            always = ~(beyond + lowest_value(sign * slopes, link_lower, link_upper) < 0)
            never = beyond - lowest_value(-sign * slopes, link_lower, link_upper) <= 0
        always |= np.isinf(beyond)
        count, first = np.diff(slopes.indptr), slopes.indptr[:-1]
        read = np.where(count > 0, np.append(slopes.indices, 0)[first], link[columns])
        agrees = (link[columns] == links) | (link[columns] == read)
        taken = always & ~never & (count <= 1) & agrees
        offset[side, columns[taken]], link[columns[taken]] = start[taken], read[taken]
        slope[side, columns[taken]] = np.where(count > 0, np.append(slopes.data, 0)[first], 0)[
            taken
        ]
        left = np.flatnonzero(~taken & ~never)
        limits = (start[left], np.full(len(left), sign * np.inf))[:: int(sign)]
        program = program.with_rows(selection(columns[left], width), *limits)
        coupling = sparse.vstack([coupling, -slopes[left]], format="csr")
        limited = np.hstack([limited, [np.full(len(left), side), columns[left]]])

    pinned = (offset[0] >= offset[1]) & (slope[0] == slope[1])
    pinned_offset = np.where(pinned, offset[1], 0.0)
    follows = np.flatnonzero(pinned & (slope[1] != 0))
    pinned_slopes = sparse.csr_array((slope[1, follows], (follows, link[follows])), (width, links))
    shift = program.matrix @ pinned_offset
    coupling = (coupling + program.matrix @ pinned_slopes).tocsr()
    columns = np.flatnonzero(~pinned)
    matrix = program.matrix[:, columns]

    # A row of constants is left to the check of the final plan.
    reads = np.diff(matrix.indptr) + np.diff(coupling.indptr) > 0
    rows = np.flatnonzero(reads & (np.isfinite(program.row_lower) | np.isfinite(program.row_upper)))
    limits = np.array([program.row_lower[rows], program.row_upper[rows]]) - shift[rows]
    loose = np.flatnonzero(limits[0] < limits[1])
    offset = np.hstack([offset[:, columns], limits[:, loose]])
    return Form(
        cost=np.pad(program.cost[columns], (0, len(loose))),
        matrix=sparse.hstack([matrix[rows], selection(loose, len(rows), -1.0).T], format="csr"),
        coupling=coupling[rows],
        target=np.where(limits[0] < limits[1], 0.0, limits[0]),
        bounded=np.ascontiguousarray(np.isfinite(offset)),
        offset=np.ascontiguousarray(np.where(np.isfinite(offset), offset, 0.0)),
        slope=np.ascontiguousarray(np.pad(slope[:, columns], ((0, 0), (0, len(loose))))),
        link=np.pad(link[columns], (0, len(loose)), constant_values=links),
        links=live,
        rows=rows,
        columns=columns,
        limited=limited,
        pinned_offset=pinned_offset,
        pinned_slopes=pinned_slopes,
        pinned_cost=float(program.cost @ pinned_offset),
        link_cost=program.cost @ pinned_slopes,
    )
