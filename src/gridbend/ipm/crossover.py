"""Goes from a nearly optimal solution to an optimal vertex with exact duals.

1. With the investments and the blocks' boundaries held, each block is solved by the simplex.
   Together their bases are a feasible basis of the whole problem.
2. The primal simplex frees the boundaries, and then the investments, whose pivots are dense.
3. A variable that is clearly at a bound stays there and keeps its interior dual, which spares
   the degenerate pivots. If that dual ends with the wrong sign, the variable is let go.

Each array of values, bounds or duals here has the columns first and then the rows.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from gridbend._util.errors import InputError
from gridbend.backends import Backend
from gridbend.backends.warm_simplex import solve_from_basis
from gridbend.core.clock import Stop
from gridbend.core.run import FEASIBILITY, Run
from gridbend.problem.blocks.partition import by_length
from gridbend.problem.model import Problem
from gridbend.problem.program import Floats, Ints, Mask, Program, entry_rows, selection

_START_GAP = 1e-8  # interior steps are far cheaper than the pivots that they save
_BLOCK_COLUMNS = 10_000
_CLEAR = 1e3  # a dual this many times its slack says that the bound binds
_AT_BOUND = 1e-9
_TOLERANCE = 1e-7  # the simplex's own, for bounds and for duals
_MOST_RELEASES = 6  # after which all variables are let go


def check_crossover(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError("crossover does not apply to a scenario tree: use it on a node's network")
    if problem.program.hessian is not None:
        raise InputError("crossover needs linear costs: a quadratic optimum need not be a vertex")


def solve_to_vertex(run: Run, method: Callable[[], None], is_interior: bool) -> None:
    """Run a method, and cross over from its solution. Integers keep their values."""
    target = run.target
    if is_interior and not run.problem.program.integer.any():
        run.target = min(target, _START_GAP)
    run.details["crossover"] = "not reached"
    ending = None
    try:
        method()
    except Stop as stop:
        if stop.status != "stalled" or run.solution is None:
            raise
        ending = stop
    finally:
        run.target = target
    if run.solution is not None:
        cross_over(run)
    if ending is not None:
        raise ending


def cross_over(run: Run) -> None:
    """Replace the run's solution and duals, or leave them and say so in its details."""
    assert run.solution is not None
    problem, start = run.problem, run.clock.elapsed
    program = problem.program.with_integers_at(run.solution)
    x = np.clip(run.solution, program.lower, program.upper)
    duals = np.zeros(len(program.row_lower)) if run.duals is None else run.duals
    run.details["crossover"] = "not finished"
    found = _vertex(run, _Split(program, _block_of_column(problem, run.block_length), x, duals))
    run.times["crossover"] = run.clock.elapsed - start
    if found is not None:
        x = _on_near_bounds(found[0][: len(x)], program.lower, program.upper)
        duals, violation = found[1][: len(duals)], program.violation(x)
    if found is None or not violation.relative <= FEASIBILITY:
        run.details["crossover"] = "failed"
        return
    # Not `offer`: within its tolerance, the interior solution may cost less than the optimum.
    run.solution, run.duals = x, duals
    run.upper_bound, run.max_violation = program.objective(x), violation.absolute
    if not problem.program.integer.any():
        run.raise_bound(min(program.dual_objective(duals, x), run.upper_bound))
    run.details["crossover"] = "vertex"
    run.record_best("vertex", counts=False)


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
        self.matrix = sparse.vstack([split, selection(planning, width + count)], format="csr")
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

        self.interior = self.values(np.r_[x, (split @ np.r_[x, zeros])[height:]])
        on_bounds = (program.cost - duals @ matrix)[planning]
        self.interior_duals = self.all_duals(np.r_[duals, duals[part_row], on_bounds])

    def values(self, x: Floats) -> Floats:
        return np.r_[x, self.matrix @ x]

    def all_duals(self, row_duals: Floats) -> Floats:
        return np.r_[self.cost - row_duals @ self.matrix, row_duals]

    def cost_of(self, weights: Floats) -> Floats:
        """Express weights on columns and rows as a cost of the columns."""
        return weights[: self.width] + weights[self.width :] @ self.matrix


class _Basis:
    """A basis of the split LP with its values. A free column may be outside it at any value."""

    def __init__(self, run: Run, lp: _Split) -> None:
        self.clock, self.lp = run.clock, lp
        x = np.where(lp.column_block < 0, lp.interior[: lp.width], 0.0)
        self.basic = np.r_[np.zeros(lp.width, bool), np.ones(len(lp.row_block), bool)]
        held = lp.values(x)

        def solve(block: int) -> bool:
            columns, rows = (np.flatnonzero(of == block) for of in (lp.column_block, lp.row_block))
            members, matrix = np.r_[columns, lp.width + rows], lp.matrix[rows][:, columns]
            lower, upper = (limit[members] - held[members] for limit in (lp.lower, lp.upper))
            reached = lp.interior[members] - held[members]
            # The interior solution's own small violations can leave a block infeasible.
            wider = np.fmin(lower, reached), np.fmax(upper, reached)
            for limits, presolve in (((lower, upper), True), (wider, False)):
                program = _program(lp.cost[columns], matrix, *limits)
                solver = Backend(run.clock).load(program, algorithm="simplex", presolve=presolve)
                if solver.solve() == "optimal" and (basis := solver.basis()) is not None:
                    x[columns], self.basic[members] = solver.primal(), np.concatenate(basis)
                    return True
            x[columns] = lp.interior[columns]  # the slack basis, from which the simplex starts anew
            return False

        run.threads.each(solve, np.unique(lp.column_block[lp.column_block >= 0]))
        self.values = lp.values(x)

    @property
    def at_upper(self) -> Mask:
        return np.abs(self.lp.upper - self.values) < np.abs(self.values - self.lp.lower)

    @property
    def is_feasible(self) -> bool:
        violation = np.maximum(self.lp.lower - self.values, self.values - self.lp.upper)
        return bool(violation.max(initial=0.0) <= _TOLERANCE)

    def optimise(self, cost: Floats, held: Mask) -> Floats | None:
        """Pivot with the `held` variables kept at their bounds. Gives the rows' duals."""
        lp, width, at_upper = self.lp, self.lp.width, self.at_upper
        resting = np.where(lp.is_free, self.values, np.where(at_upper, lp.upper, lp.lower))
        lower, upper = (np.where(held, resting, limit) for limit in (lp.lower, lp.upper))
        is_left_out = (held & ~self.basic)[:width]
        columns = np.flatnonzero(~is_left_out)
        origin = lp.values(np.where(is_left_out | lp.is_free[:width], resting[:width], 0.0))
        matrix = lp.matrix[:, columns]
        rows = np.flatnonzero(np.diff(matrix.indptr))
        members = np.r_[columns, width + rows]
        x, duals = origin[:width].copy(), np.zeros(len(lp.row_block))
        if len(rows):
            limits = (lower - origin)[members], (upper - origin)[members]
            program = _program(cost[columns], matrix[rows], *limits)
            found = solve_from_basis(program, self.clock, self.basic[members], at_upper[members])
            if found is None:
                return None
            x[columns] += found.x
            duals[rows], self.basic[members] = found.duals, found.basic
        else:  # each column is on its own
            x[columns] = self.values[columns]
        self.values = lp.values(x)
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
    basis, duals = _Basis(run, lp), lp.interior_duals
    slack, interior_slack = (
        np.where(duals > 0, values - lp.lower, lp.upper - values)
        for values in (basis.values, lp.interior)
    )
    is_equation = lp.lower == lp.upper
    is_clear = (duals != 0) & (np.abs(duals) / _CLEAR >= interior_slack) & (slack <= _AT_BOUND)
    held = is_equation | is_clear

    def optimise(also_held: Mask | bool = False) -> Floats | None:
        kept = np.where(held, duals, 0.0)
        change = basis.optimise(lp.cost - lp.cost_of(kept), held | also_held)
        return None if change is None else kept[lp.width :] + change

    def move_investments() -> bool:
        """Let only the investments enter, which brings the duals near the optimal ones."""
        return optimise(~basis.basic & ~lp.is_planning) is not None

    # Capacities a hair too small for the dispatch leave nothing to optimise while they are held.
    if (basis.is_feasible or move_investments()) and optimise(lp.is_planning) is not None:
        basis.push(held | lp.is_planning)
        move_investments()
    for releases in range(_MOST_RELEASES + 2):
        if (row_duals := optimise()) is not None:
            found = lp.all_duals(row_duals)
            wrong = held & ~is_equation & (np.where(basis.at_upper, found, -found) > _TOLERANCE)
            if not wrong.any():
                return (basis.values, row_duals) if basis.push(held) else None
        if (held == is_equation).all():
            break
        held = held & ~wrong if row_duals is not None and releases < _MOST_RELEASES else is_equation
    return None


def _block_of_column(problem: Problem, block_length: int | None) -> Ints:
    per_snapshot = problem.operating.sum() / len(problem.snapshots) / max(len(problem.scenarios), 1)
    runs = by_length(problem, block_length or max(round(_BLOCK_COLUMNS / max(per_snapshot, 1)), 8))
    labels = problem.columns
    block = np.maximum(labels.scenario, 0) * (runs.max() + 1) + runs[labels.step]
    return np.where(problem.operating, block, -1)


def _program(cost: Floats, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> Program:
    at = len(cost)
    return Program(cost, matrix, lower[at:], upper[at:], lower[:at], upper[:at], np.zeros(at, bool))


def _on_near_bounds(x: Floats, lower: Floats, upper: Floats) -> Floats:
    """Remove rounding errors, so that what is not built or not run is exactly zero."""
    return np.where(x - lower <= _AT_BOUND, lower, np.where(upper - x <= _AT_BOUND, upper, x))
