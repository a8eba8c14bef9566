"""Solves one operational block at the master's points, and turns its duals into cuts.

A block that a point makes infeasible pays for slack. That is a relaxation, so its cuts are valid,
but its cost is a true cost only where no slack is in use.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridbend._util.matrices import vstack
from gridbend.backends import Backend
from gridbend.backends.block_lp import BlockLP, load_block
from gridbend.backends.interior import GAP, Interior
from gridbend.backends.solver import RETRIES, Solver, Verdict, far_from
from gridbend.benders.cuts import Cut
from gridbend.benders.unbuilt import first_units
from gridbend.core.clock import Stop
from gridbend.problem.blocks import Block
from gridbend.problem.program import (
    EPSILON,
    Floats,
    Ints,
    Mask,
    Program,
    entry_rows,
    power_of_two,
    selection,
)

_PRICE_IN_SOLVER = 16.0  # a typical cost, after scaling: far from the solver's tolerances
_MOST_PENALTY_RISES = 12
# First penalties, in multiples of the typical price. They rise where they prove too low.
_TIE_PENALTY = 32.0
_ROW_PENALTY = 1024.0


class BlockFailure(Stop):
    """The solver found no trustworthy answer, however it was asked."""

    def __init__(self, lp: Solver) -> None:
        super().__init__("stalled", "a block's solve failed three times")
        self.lp = lp


@dataclass(frozen=True)
class BlockResult:
    value: float  # with penalties
    feasible: bool
    cuts: list[Cut]
    dispatch: Floats


@dataclass(frozen=True)
class Evaluation:
    """What all blocks say about one point."""

    operating_cost: float  # with penalties
    feasible: bool  # no block used slack
    cuts: list[Cut]
    dispatch: Sequence[Floats]


class _Answer(NamedTuple):
    value: float
    cut: Cut
    columns: Floats
    slack: Floats


class Slack:
    """Slack comes in three rounds: ties to the master, unserved demand, then every other row."""

    def __init__(self, block: Block, price: float) -> None:
        self._block, self._price = block, price
        self._round = 0
        self.rows: Ints = np.empty(0, int)
        self.penalty: Floats = np.empty(0)

    @property
    def is_everywhere(self) -> bool:
        return self._round == 3

    def widen(self, solver: Solver) -> bool:
        """Add the next round's columns. False when none is left."""
        if self.is_everywhere:
            return False
        program, own = self._block.program, len(self._block.rows)
        is_tie = np.arange(len(program.row_lower)) >= own
        is_balance = np.concatenate([self._block.balance, ~is_tie[own:]])
        raised, lowered = (
            (is_tie, is_tie),
            (is_balance, np.zeros_like(is_tie)),
            (~is_tie & ~is_balance, ~is_tie),
        )[self._round]
        up = np.flatnonzero(raised & np.isfinite(program.row_lower))
        down = np.flatnonzero(lowered & np.isfinite(program.row_upper))
        rows = np.concatenate([up, down])
        penalty = (
            self._price * (_ROW_PENALTY if self._round else _TIE_PENALTY) / self._sizes()[rows]
        )
        signs = np.concatenate([np.ones(len(up)), -np.ones(len(down))])
        solver.add_columns(penalty, selection(rows, len(is_tie), signs))
        self.rows = np.concatenate([self.rows, rows])
        self.penalty = np.concatenate([self.penalty, penalty])
        self._round += 1
        return True

    def _sizes(self) -> Floats:
        """Give each row's unit: the geometric mean of its coefficients."""
        matrix = self._block.program.matrix
        logs = np.bincount(entry_rows(matrix), np.log(np.abs(matrix.data)), matrix.shape[0])
        return np.exp(logs / np.maximum(np.diff(matrix.indptr), 1))


class BlockSolver:
    def __init__(self, block: Block, price: float, backend: Backend, keep_duals: bool) -> None:
        self.threads = 1  # that an interior solve may use. Set it before the first solve
        self.block, self.backend, self.keep_duals = block, backend, keep_duals
        program = block.program
        self.scale = float(power_of_two(price / _PRICE_IN_SOLVER))
        self.cost = program.cost / self.scale
        self.slack = Slack(block, price / self.scale)
        self._lp: Solver | None = None
        self._moving_rows = np.flatnonzero(np.diff(block.coupling.indptr)).astype(np.int32)
        self._moving_columns = np.union1d(block.lower.columns, block.upper.columns).astype(np.int32)
        self._transposed = program.matrix.T
        self._slope_sources = vstack([-block.coupling, block.lower.slopes, block.upper.slopes]).T
        # For the rounding error of a cut.
        self._magnitudes, self._slope_magnitudes = abs(self._transposed), abs(self._slope_sources)
        self._rounding = EPSILON * (64 + np.bincount(program.matrix.indices).max(initial=0))
        limits = np.abs(np.concatenate([program.row_lower, program.row_upper]))
        self._trace = 1e-9 * (program.typical_size or 1.0)
        self._large_limit = 1e3 * limits[np.isfinite(limits)].max(initial=1.0)

    @property
    def lp(self) -> Solver:
        if self._lp is None:  # built on first use, so on a worker's thread
            block = self.block
            self._lp = load_block(self.backend, block.program, block.snapshot, self.threads)
            self._set_costs(self.cost, self.slack.penalty)
            self.slack.widen(self._lp)
        return self._lp

    @property
    def _interior(self) -> Interior | None:
        """The interior point, if it made the last solve."""
        return lp.interior if isinstance(lp := self.lp, BlockLP) and lp.was_interior else None

    def basis(self) -> tuple[Ints, Ints]:
        """List the monolithic problem's columns and rows that are basic here."""
        block, basis = self.block, self._lp.basis() if self._lp else None
        if basis is None:
            return block.columns[:0], block.rows[:0]
        return block.columns[basis[0][: len(block.columns)]], block.rows[
            basis[1][: len(block.rows)]
        ]

    def start_from(self, basis: tuple[Mask, Mask]) -> None:
        """Start with these of the block's own columns and rows in the basis."""
        lp, (columns, rows) = self.lp, basis
        width, height = len(self.cost) + len(self.slack.rows), len(self.block.program.row_lower)
        lp.suggest_basis(
            np.pad(columns, (0, width - len(columns))), np.pad(rows, (0, height - len(rows)))
        )

    def solve(self, x: Floats, strict: bool) -> BlockResult:
        """Solve at these values of the linking variables.

        With `strict`, slack in use is either shown needless or answered by a feasibility cut.
        """
        self._move_to(x)
        for _ in range(_MOST_PENALTY_RISES):
            answer = self._penalised()
            cuts, in_use = [answer.cut], self._in_use(answer.slack)
            if not (strict and in_use.any()):
                break
            least = self._least_slack()
            if self._in_use(least.slack).any():
                cuts.append(least.cut)
                break
            self.slack.penalty[in_use] *= 8
            self._set_costs(self.cost, self.slack.penalty)
        # An interior solve cannot tell such slack from none. The run checks the whole solution.
        paid = float(self.slack.penalty @ (answer.slack * in_use)) * self.scale
        is_trace = bool(self._interior) and not strict and paid <= GAP * abs(answer.value)
        dispatch = answer.columns[: len(self.block.columns)]
        return BlockResult(answer.value, is_trace or not in_use.any(), cuts, dispatch)

    def _in_use(self, slack: Floats) -> np.ndarray:
        size = np.minimum(np.abs(self._shift[self.slack.rows]), self._large_limit)
        return slack > 4e-7 + 1e-10 * size

    def _move_to(self, x: Floats) -> None:
        block, program, lp = self.block, self.block.program, self.lp
        if isinstance(lp, BlockLP):  # an interior point's duals are noise where room is that tight
            x = np.where(np.abs(x) < self._trace, 0.0, x)
        self._x, self._shift = x, block.coupling @ x
        self._row_lower = program.row_lower - self._shift
        self._row_upper = program.row_upper - self._shift
        self._moving_lower = block.lower.offset + block.lower.slopes @ x
        self._moving_upper = block.upper.offset + block.upper.slopes @ x
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[block.lower.columns] = np.maximum(lower[block.lower.columns], self._moving_lower)
        upper[block.upper.columns] = np.minimum(upper[block.upper.columns], self._moving_upper)
        self._lower, self._upper = lower, upper
        rows, columns = self._moving_rows, self._moving_columns
        lp.set_row_limits(rows, self._row_lower[rows], self._row_upper[rows])
        # Variable bounds cross by rounding at most.
        lp.set_bounds(columns, np.minimum(lower, upper)[columns], upper[columns])

    def _set_costs(self, own: Floats, slack: Floats) -> None:
        self.lp.set_costs(np.concatenate([own, slack]))

    def _penalised(self) -> _Answer:
        for _ in range(_MOST_PENALTY_RISES):
            outcome = self._optimise(self.cost, optimality=True)
            if isinstance(outcome, _Answer):
                return outcome
            if outcome != "unbounded" and self.slack.widen(self.lp):
                continue
            if outcome == "infeasible":  # cannot be, with slack on every row
                raise BlockFailure(self.lp)
            self.slack.penalty *= 8  # cheap slack can be sold at a profit
            self._set_costs(self.cost, self.slack.penalty)
        raise Stop("unbounded")

    def _least_slack(self) -> _Answer:
        nothing = np.zeros_like(self.cost)
        self._set_costs(nothing, np.ones_like(self.slack.penalty))
        try:
            with self.lp.tuned(simplex="primal"):  # as the basis stays feasible
                outcome = self._optimise(nothing, optimality=False)
            if not isinstance(outcome, _Answer):
                raise BlockFailure(self.lp)
            return outcome
        finally:
            self._set_costs(self.cost, self.slack.penalty)

    def _optimise(self, cost: Floats, optimality: bool) -> _Answer | Verdict:
        for options in (None, *RETRIES):
            verdict = self.lp.run() if options is None else self.lp.run_cold(**options)
            if verdict == "optimal":
                values, duals = self.lp.primal_and_duals()
                for tried in self._sharpened(cost, values, duals), duals:
                    answer = None if tried is None else self._read(cost, optimality, values, tried)
                    if answer is not None:
                        return answer
            elif verdict != "failed" and (options is not None or not self.slack.is_everywhere):
                return verdict
        raise BlockFailure(self.lp)

    def _breach(self, y: Floats) -> Floats:
        """Give how far each row is broken without slack, beyond the interior point's tolerance."""
        activity, size = y @ self._transposed, np.abs(y) @ self._magnitudes
        return np.maximum(self._row_lower - activity, activity - self._row_upper) - 1e-7 * size

    def _sharpened(self, cost: Floats, values: Floats, duals: Floats) -> Floats | None:
        """Mend the duals of what an interior solve has dropped. A warm simplex keeps good ones."""
        block = self.block
        if (interior := self._interior) is None or not self.backend.subproblems.price_unbuilt:
            return None
        limits = self._row_lower, self._row_upper, self._lower, self._upper
        at = Program(cost, block.program.matrix, *limits, block.program.integer)
        if (posed := first_units(block, at, self._x, values[: len(cost)], duals)) is None:
            return None
        program, rows, columns = posed
        if (found := interior.rough_duals(program, block.snapshot[columns])) is None:
            return None
        duals = duals.copy()
        duals[rows] = found
        return duals

    def _read(
        self, cost: Floats, optimality: bool, values: Floats, duals: Floats
    ) -> _Answer | None:
        """Read the solution and its cut. None where the residuals are too large to trust."""
        block = self.block
        y, slack = values[: len(cost)], values[len(cost) :]
        value = self.lp.objective()
        if self._interior:  # which leaves no slack quite at zero
            slack = np.minimum(slack, self._breach(y)[self.slack.rows])

        # The cut is the dual objective, so it holds even where the primal values are slightly off.
        far = far_from(np.append(y, self._x))
        limit = np.where(duals > 0, self._row_lower, self._row_upper)
        absent = np.isinf(limit) | ((np.abs(limit) > far) & (np.abs(duals) < 1e-7))
        duals[absent] = limit[absent] = 0
        reduced = cost - self._transposed @ duals
        bound = np.where(reduced > 0, self._lower, self._upper)
        unbounded = np.abs(bound - y) > far
        bound[unbounded] = y[unbounded]
        dual_value = (duals * limit).sum() + (reduced * bound).sum()
        size = np.abs(duals) @ np.abs(limit) + np.abs(reduced) @ np.abs(bound)
        terms = np.abs(cost) + self._magnitudes @ np.abs(duals)  # of each reduced cost
        dual_error = max(np.abs(reduced[unbounded]).max(initial=0), EPSILON * terms.max(initial=0))
        # Duals beyond what the costs explain must not widen their own tolerance.
        dearest = max(np.abs(cost).max(initial=1), self.slack.penalty.max(initial=1) * optimality)
        tolerance = 1e-5 + 1e-9 * min(np.abs(duals).max(initial=0), 1e3 * dearest)
        if not (abs(value - dual_value) <= 1e-7 * size + 1e-5 and dual_error <= tolerance):
            return None

        low, high = block.lower.columns, block.upper.columns
        weights = np.concatenate(
            [
                duals,
                np.maximum(reduced[low], 0) * (self._moving_lower >= self._lower[low]),
                np.minimum(reduced[high], 0) * (self._moving_upper <= self._upper[high]),
            ]
        )
        summed = np.abs(duals) @ np.abs(limit) + terms @ np.abs(bound)
        summed += (self._slope_magnitudes @ np.abs(weights)) @ np.abs(self._x)
        dual_value -= self._rounding * summed
        scale = self.scale if optimality else 1.0
        slopes = self._slope_sources @ weights * scale
        cut = Cut(
            costs_to_go=block.costs_to_go if optimality else block.costs_to_go[:0],
            columns=block.linking,
            slopes=slopes,
            intercept=float(dual_value * scale - slopes @ self._x),
            rows=block.rows,
            duals=duals[: len(block.rows) if self.keep_duals else 0] * scale,
            margin=0.0 if optimality else value,
        )
        return _Answer(value * scale, cut, y, slack)
