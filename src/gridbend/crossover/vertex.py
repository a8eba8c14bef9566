"""Goes from a nearly optimal solution to an optimal vertex with exact duals.

1. A variable that is clearly at a bound is held there and keeps its interior dual. If that dual
   ends with the wrong sign, the variable is let go.
2. With the investments and the blocks' boundaries held too, each block is solved by the simplex.
   Together their bases are a feasible basis of the whole problem.
3. Held variables leave each block's basis wherever another can take their place. Those pivots move
   nothing, but without them the duals' small errors take thousands of pivots on the whole problem.
4. The primal simplex frees the boundaries within groups of blocks, then those between the groups,
   and then the investments. A pivot costs more at each of these stages, and fewer are left.

Until then, limits that the start misses or all but meets are moved to it, so that it is feasible.
`settled.py` first takes out the investments that are clearly at a bound.
Each array of values, bounds or duals here has the columns first and then the rows.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from gridbend._util.matrices import vstack
from gridbend.backends import Backend
from gridbend.backends.warm_simplex import Simplex, WarmSimplex
from gridbend.core.clock import Clock
from gridbend.core.run import Run
from gridbend.crossover.settled import Settled
from gridbend.problem.blocks.partition import by_length
from gridbend.problem.cleaning import on_near_bounds
from gridbend.problem.model import Problem
from gridbend.problem.program import Floats, Ints, Mask, Program, entry_rows, selection

BLOCK_COLUMNS = 10_000
GROUP = 10  # blocks
_CLEAR = 1e3  # a dual this many times its slack says that the bound binds
AT_BOUND = 1e-9
_NOISE = 1e-9  # of a high demand: an interior value this near a limit is taken to be at it
_WEIGHT = 1e-2  # of a held variable in step 3: a pivot far below 1e-5 then gains nothing
_LOSS = 1e-11  # of the cost, that a held variable's slack may add
_TOLERANCE = 1e-7  # the simplex's own, for bounds and for duals
_MOST_RELEASES = 20  # after which all variables are let go


def optimal_vertex(
    run: Run, program: Program, x: Floats, duals: Floats
) -> tuple[Floats, Floats] | None:
    """Try without the investments that are clearly at a bound, and with them if that was wrong."""
    block = _block_of_column(run.problem, run.block_length)
    reduced = program.cost - duals @ program.matrix
    bound = np.where(reduced > 0, program.lower, program.upper)
    is_clear = (block < 0) & (reduced != 0) & (np.abs(reduced) / _CLEAR >= np.abs(x - bound))
    if is_clear.any():
        rest = Settled(program, is_clear, bound, duals)
        start = np.clip(x[rest.columns], rest.program.lower, rest.program.upper)
        given = start, duals[rest.rows]
        part = block[rest.columns]
        found = _vertex(run, _Split(rest.program, part, *given)) if len(start) else given
        if found is not None and (whole := rest.restore(found[0], found[1], _TOLERANCE)):
            return whole
    return _vertex(run, _Split(program, block, x, duals))


class _Split:
    """The same LP, where only free columns tie the blocks together.

    A row that reads several blocks sums a new free column for each block's part of it. The
    investments are free too, with their bounds as rows, so that they can start between them.
    """

    def __init__(self, program: Program, block: Ints, x: Floats, duals: Floats) -> None:
        matrix, (height, width) = program.matrix, program.matrix.shape
        rows, read = entry_rows(matrix), block[matrix.indices]
        row_block, is_shared = np.full(height, -1), np.zeros(height, bool)
        row_block[rows[read >= 0]] = read[read >= 0]
        is_shared[rows[(read >= 0) & (read != row_block[rows])]] = True
        moved, base = is_shared[rows] & (read >= 0), max(int(block.max()) + 1, 1)
        keys, part = np.unique(
            rows[moved].astype(np.int64) * base + read[moved], return_inverse=True
        )
        part_row, part_block = np.divmod(keys, base)
        count, planning = len(keys), np.flatnonzero(block < 0)

        rows[moved] = height + part
        new, ones, zeros = np.arange(count), np.ones(count), np.zeros(count)
        entries = (
            np.r_[rows, part_row, height + new],
            np.r_[matrix.indices, width + new, width + new],
        )
        split = sparse.csr_array(
            (np.r_[matrix.data, ones, -ones], entries), (height + count, width + count)
        )
        self.matrix = vstack([split, selection(planning, width + count)])
        self.cost, self.width = np.r_[program.cost, zeros], width + count
        self.column_block = np.r_[block, np.full(count, -1)]
        self.row_block = np.r_[np.where(is_shared, -1, row_block), part_block, block[planning]]
        self.lower, self.upper = (
            np.r_[np.where(block < 0, none, own), none * ones, limit, zeros, own[planning]]
            for own, limit, none in (
                (program.lower, program.row_lower, -np.inf),
                (program.upper, program.row_upper, np.inf),
            )
        )
        self.is_free = np.isinf(self.lower) & np.isinf(self.upper)
        self.is_planning = np.zeros(len(self.lower), bool)
        self.is_planning[planning] = True
        group = part_block // GROUP
        crossing = part_row[1:][(np.diff(part_row) == 0) & (np.diff(group) != 0)]
        self.is_between_groups = np.zeros(len(self.lower), bool)
        self.is_between_groups[width + new] = np.isin(part_row, crossing)

        noise = _NOISE * (program.typical_size or 1.0)
        x = on_near_bounds(program, x, noise)
        parts = (split @ np.r_[x, zeros])[height:]
        # A part that is one variable at its bound cannot give way, so the longest takes the error.
        activity, longest = matrix @ x, np.lexsort((-np.bincount(part, minlength=count), part_row))
        longest = longest[np.unique(part_row[longest], return_index=True)[1]]
        error = np.clip(activity, program.row_lower, program.row_upper) - activity
        parts[longest] += error[part_row[longest]]
        self.interior, self.shape = self.values(np.r_[x, parts]), matrix.shape
        on_bounds = (program.cost - duals @ matrix)[planning]
        self.interior_duals = self.all_duals(np.r_[duals, duals[part_row], on_bounds])

        self.is_equation, self.true_limits = self.lower == self.upper, (self.lower, self.upper)
        above, below = self.interior - self.lower, self.upper - self.interior
        duals, reaches = self.interior_duals, (above <= noise, below <= noise)
        self.lower, self.upper = (
            np.where(is_near | self.is_equation, self.interior, limit)
            for is_near, limit in zip(reaches, self.true_limits, strict=True)
        )
        self.bound = np.where(duals > 0, self.lower, self.upper)  # at which each dual points
        slack = np.abs(self.interior - self.bound)
        self.is_clear = self.is_equation | ((duals != 0) & (np.abs(duals) / _CLEAR >= slack))

    def values(self, x: Floats) -> Floats:
        return np.r_[x, self.matrix @ x]

    def all_duals(self, row_duals: Floats) -> Floats:
        return np.r_[self.cost - row_duals @ self.matrix, row_duals]

    def cost_of(self, weights: Floats) -> Floats:
        """Express weights on columns and rows as a cost of the columns."""
        return weights[: self.width] + weights[self.width :] @ self.matrix


class _Pieces(NamedTuple):
    """The LPs that are left without some columns. Their values count from the `origin`."""

    is_left_out: Mask
    origin: Floats
    members: list[tuple[Ints, Ints]]  # the rows and the columns of each
    solvers: dict[int, WarmSimplex]


class _Basis:
    """A basis of the split LP with its values. A free column may be outside it at any value."""

    def __init__(self, run: Run, lp: _Split) -> None:
        self.clock, self.threads, self.lp = run.clock, run.threads, lp
        self._last: _Pieces | None = None
        x = np.where(lp.column_block < 0, lp.interior[: lp.width], 0.0)
        self.basic = np.r_[np.zeros(lp.width, bool), np.ones(len(lp.row_block), bool)]
        given, on_face = lp.values(x), lp.is_clear & (lp.interior == lp.bound)
        limits = [np.where(on_face, lp.bound, limit) - given for limit in (lp.lower, lp.upper)]
        cost = lp.cost - lp.cost_of(np.where(on_face, lp.interior_duals, 0.0))
        self.held = on_face.copy()

        def solve(block: int) -> None:
            columns, rows = (np.flatnonzero(of == block) for of in (lp.column_block, lp.row_block))
            members, matrix = np.r_[columns, lp.width + rows], lp.matrix[rows][:, columns]
            program = _program(cost[columns], matrix, *(limit[members] for limit in limits))
            for presolve in (True, False):
                solver = Backend(run.clock).load(program, algorithm="simplex", presolve=presolve)
                if solver.solve() == "optimal" and (basis := solver.basis()) is not None:
                    x[columns] = found = solver.primal()
                    slack = np.r_[found, matrix @ found] + given[members] - lp.bound[members]
                    self.held[members] |= lp.is_clear[members] & (np.abs(slack) <= AT_BOUND)
                    basic, held = np.concatenate(basis), self.held[members]
                    self.basic[members] = _without_held(matrix, basic, held, run.clock)
                    return
            x[columns] = lp.interior[columns]  # the slack basis, from which the simplex starts anew

        run.threads.each(solve, np.unique(lp.column_block[lp.column_block >= 0]))
        self.values = lp.values(x)

    @property
    def at_upper(self) -> Mask:
        return np.abs(self.lp.upper - self.values) < np.abs(self.values - self.lp.lower)

    @property
    def resting(self) -> Floats:
        """Where each variable is if it is held, or outside the basis."""
        lp = self.lp
        return np.where(lp.is_free, self.values, np.where(self.at_upper, lp.upper, lp.lower))

    def prepare(self, held: Mask) -> _Pieces:
        """Choose the LPs for the next pivots, in which these variables will not move."""
        lp, width = self.lp, self.lp.width
        is_left_out = (held & ~self.basic)[:width]
        origin = lp.values(np.where(is_left_out | lp.is_free[:width], self.resting[:width], 0.0))
        self._last = _Pieces(is_left_out, origin, _independent_pieces(lp.matrix, ~is_left_out), {})
        return self._last

    def optimise(self, cost: Floats, held: Mask, simplex: Simplex = "primal") -> Floats | None:
        """Pivot with the `held` variables kept at their bounds. Gives the rows' duals."""
        lp, width, at_upper = self.lp, self.lp.width, self.at_upper
        lower, upper = (np.where(held, self.resting, limit) for limit in (lp.lower, lp.upper))
        # Where the last LPs have every column that may move, their factors are used again.
        last = self._last
        if last is None or (last.is_left_out & ~held[:width]).any():
            last = self.prepare(held)
        is_left_out, origin, pieces, solvers = last
        lower, upper = lower - origin, upper - origin
        x = np.where(is_left_out, origin[:width], self.values[:width])
        duals, basic = np.zeros(len(lp.row_block)), self.basic.copy()

        def solve(piece: int) -> bool:
            rows, columns = pieces[piece]
            members = np.r_[columns, width + rows]
            limits, sides = (lower[members], upper[members]), at_upper[members]
            if piece not in solvers:
                program = _program(cost[columns], lp.matrix[rows][:, columns], *limits)
                solvers[piece] = WarmSimplex(program, self.clock, basic[members], sides)
            else:
                solvers[piece].change(cost[columns], *limits, sides)
            if (found := solvers[piece].solve(simplex)) is not None:
                x[columns] = origin[columns] + found.x
                duals[rows], basic[members] = found.duals, found.basic
            return found is not None

        # A row that reads only columns that are left out is in none of the LPs.
        is_missed = np.maximum(lower, -upper)[width:] > _TOLERANCE
        for rows, _ in pieces:
            is_missed[rows] = False
        if is_missed.any() or not all(self.threads.each(solve, range(len(pieces)))):
            self._last = None
            return None
        self.values, self.basic = lp.values(x), basic
        return duals

    def push(self, held: Mask) -> bool:
        """Bring the free columns into the basis. At an optimum they move at no cost."""
        lp = self.lp
        loose = lp.is_free & ~self.basic & ~held
        if not loose.any():
            return True
        # A weighted distance from the bounds has a least value, and hardly ever a tie.
        towards = np.isfinite(lp.lower) * 1.0 - (np.isinf(lp.lower) & np.isfinite(lp.upper))
        weights = towards * self.basic * np.random.default_rng(0).uniform(1, 2, len(loose))
        return self.optimise(lp.cost_of(weights), held | (~self.basic & ~loose)) is not None


def _vertex(run: Run, lp: _Split) -> tuple[Floats, Floats] | None:
    basis, is_equation = _Basis(run, lp), lp.is_equation
    held = basis.held

    def optimise(priced: Mask, still: Mask, simplex: Simplex = "primal") -> Floats | None:
        kept = np.where(priced, lp.interior_duals, 0.0)
        change = basis.optimise(lp.cost - lp.cost_of(kept), still, simplex)
        return None if change is None else kept[lp.width :] + change

    still = held | lp.is_planning | lp.is_between_groups
    if optimise(held, still) is not None:
        basis.push(still)
    # With every column, so that the rest shares one factor. A new one is slow with investments.
    basis.prepare(is_equation)
    if lp.is_between_groups.any():
        basis.push(held | lp.is_planning)
    # Only the investments enter, which brings the duals near the optimal ones.
    optimise(held, held | (~basis.basic & ~lp.is_planning))
    optimise(held, held)
    lp.lower, lp.upper = lp.true_limits
    if (row_duals := optimise(held, held, "dual")) is None:
        # Some must give way for the true limits. Outside the basis, their duals say which.
        optimise(is_equation | (held & basis.basic), is_equation, "dual")
        bound = np.where(lp.interior_duals > 0, lp.lower, lp.upper)
        held = is_equation | (held & (np.abs(basis.values - bound) <= AT_BOUND))
        row_duals = optimise(held, held)
    for releases in range(_MOST_RELEASES + 2):
        if row_duals is not None:
            found = lp.all_duals(row_duals)
            wrong = np.where(basis.at_upper, found, -found) > _TOLERANCE
            # In a network of a few kW, a slack within the tolerance can cost something.
            loss = found * np.where(held, basis.values - basis.resting, 0.0)
            wrong |= loss > _LOSS * abs(lp.cost @ basis.values[: lp.width]) + AT_BOUND
            wrong &= held & ~is_equation
            if not wrong.any():
                if not basis.push(held):
                    return None
                return basis.values[: lp.shape[1]], row_duals[: lp.shape[0]]
        if (held == is_equation).all():
            break
        held = held & ~wrong if row_duals is not None and releases < _MOST_RELEASES else is_equation
        row_duals = optimise(held, held)
    return None


def _without_held(matrix: sparse.csr_array, basic: Mask, held: Mask, clock: Clock) -> Mask:
    """Give a basis with as few held variables as may be. With all others free, only those leave."""
    weights = (held & basic) * np.random.default_rng(0).uniform(_WEIGHT, 2 * _WEIGHT, len(held))
    room, width = np.where(held, 0.0, np.inf), matrix.shape[1]
    program = _program(weights[:width] + weights[width:] @ matrix, matrix, -room, room)
    found = WarmSimplex(program, clock, basic, np.zeros(len(held), bool)).solve()
    return basic if found is None else found.basic


def _independent_pieces(whole: sparse.csr_array, kept: Mask) -> list[tuple[Ints, Ints]]:
    """Give the rows and columns of LPs that share nothing. Small ones are put together."""
    columns = np.flatnonzero(kept)
    matrix = whole[:, columns]
    (height, width), rows = matrix.shape, np.flatnonzero(np.diff(matrix.indptr))
    if not len(rows):
        return []
    starts = np.r_[np.zeros(width, matrix.indptr.dtype), matrix.indptr]
    graph = sparse.csr_array((matrix.data, matrix.indices, starts), (width + height,) * 2)
    component = csgraph.connected_components(graph, directed=False)[1]
    sizes = np.bincount(component[width + rows], minlength=component.max() + 1)
    piece = (np.cumsum(sizes) // BLOCK_COLUMNS)[component]
    of_row = piece[width + rows]
    of_column = np.maximum(piece[:width], of_row.min())  # a column may have no rows
    return [(rows[of_row == at], columns[of_column == at]) for at in np.unique(of_row)]


def _block_of_column(problem: Problem, block_length: int | None) -> Ints:
    per_snapshot = problem.operating.sum() / len(problem.snapshots) / max(len(problem.scenarios), 1)
    runs = by_length(problem, block_length or max(round(BLOCK_COLUMNS / max(per_snapshot, 1)), 8))
    labels = problem.columns
    block = np.maximum(labels.scenario, 0) * (runs.max() + 1) + runs[labels.step]
    return np.where(problem.operating, block, -1)


def _program(cost: Floats, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> Program:
    at = len(cost)
    return Program(cost, matrix, lower[at:], upper[at:], lower[:at], upper[:at], np.zeros(at, bool))
