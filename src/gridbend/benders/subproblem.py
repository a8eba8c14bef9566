"""Solves one operational block at the master's points, and turns its duals into cuts.

A block that a point makes infeasible pays for slack. That is a relaxation, so its cuts are valid,
but its cost is a true cost only where no slack is in use.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridbend.backends.highs import RETRIES, Highs, Verdict, floats
from gridbend.benders.cuts import Cut
from gridbend.benders.slack import Slack
from gridbend.core.clock import Clock, Stop
from gridbend.problem.blocks import Block
from gridbend.problem.program import Floats, Mask, power_of_two

_PRICE_IN_SOLVER = 16.0  # a typical cost, after scaling: far from HiGHS's tolerances both ways
_MOST_PENALTY_RISES = 12


class BlockFailure(Stop):
    """HiGHS found no trustworthy answer, however it was asked."""

    def __init__(self, highs: Highs) -> None:
        super().__init__("stalled", "a block's solve failed three times")
        self.highs = highs


@dataclass(frozen=True)
class BlockResult:
    value: float  # with penalties
    feasible: bool
    cuts: list[Cut]
    dispatch: Floats


class _Answer(NamedTuple):
    value: float
    cut: Cut
    columns: Floats
    slack: Floats


class BlockSolver:
    def __init__(self, block: Block, price: float, clock: Clock, keep_duals: bool) -> None:
        self.block, self.clock, self.keep_duals = block, clock, keep_duals
        program = block.program
        self.scale = float(power_of_two(price / _PRICE_IN_SOLVER))
        self.cost = program.cost / self.scale
        self.slack = Slack(block, price / self.scale)
        self._highs: Highs | None = None
        self._moving_rows = np.flatnonzero(np.diff(block.coupling.indptr)).astype(np.int32)
        self._moving_columns = np.union1d(block.lower.columns, block.upper.columns).astype(np.int32)
        self._transposed = program.matrix.T
        self._slope_sources = sparse.vstack(
            [-block.coupling, block.lower.slopes, block.upper.slopes]
        ).T

    @property
    def highs(self) -> Highs:
        if self._highs is None:  # built on first use, so on a worker's thread
            self._highs = Highs(self.block.program, self.clock, solver="simplex")
            self._set_costs(self.cost, self.slack.penalty)
            self.slack.widen(self._highs)
        return self._highs

    def mark_basis(self, columns: Mask, rows: Mask) -> None:
        """Enter this block's basic columns and rows among those of the whole problem."""
        if self._highs is not None and (basis := self._highs.basis()) is not None:
            columns[self.block.columns] = basis[0][: len(self.block.columns)]
            rows[self.block.rows] = basis[1][: len(self.block.rows)]

    def start_from(self, columns: Mask, rows: Mask) -> None:
        """Take this block's part of a basis that other blocks have marked."""
        block, core = self.block, self.highs.core
        self.highs.suggest_basis(
            np.pad(columns[block.columns], (0, core.getNumCol() - len(block.columns))),
            np.pad(rows[block.rows], (0, core.getNumRow() - len(block.rows))),
        )

    def solve(self, point: Floats, strict: bool) -> BlockResult:
        """With `strict`, slack in use is either shown needless or answered by a feasibility cut."""
        return self.solve_at_linking(point[self.block.linking], strict)

    def solve_at_linking(self, x: Floats, strict: bool) -> BlockResult:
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
        dispatch = answer.columns[: len(self.block.columns)]
        return BlockResult(answer.value, not in_use.any(), cuts, dispatch)

    def _in_use(self, slack: Floats) -> np.ndarray:
        return slack > 4e-7 + 1e-10 * np.abs(self._shift[self.slack.rows])

    def _move_to(self, x: Floats) -> None:
        block, program, core = self.block, self.block.program, self.highs.core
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
        core.changeRowsBounds(len(rows), rows, self._row_lower[rows], self._row_upper[rows])
        # Folded bounds cross by rounding at most.
        core.changeColsBounds(
            len(columns), columns, np.minimum(lower, upper)[columns], upper[columns]
        )

    def _set_costs(self, own: Floats, slack: Floats) -> None:
        cost = np.concatenate([own, slack])
        self.highs.core.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)

    def _penalised(self) -> _Answer:
        for _ in range(_MOST_PENALTY_RISES):
            outcome = self._optimise(self.cost, optimality=True)
            if isinstance(outcome, _Answer):
                return outcome
            if outcome != "unbounded" and self.slack.widen(self.highs):
                continue
            if outcome == "infeasible":  # cannot be, with slack on every row
                raise BlockFailure(self.highs)
            self.slack.penalty *= 8  # cheap slack can be sold at a profit
            self._set_costs(self.cost, self.slack.penalty)
        raise Stop("unbounded")

    def _least_slack(self) -> _Answer:
        nothing = np.zeros_like(self.cost)
        self._set_costs(nothing, np.ones_like(self.slack.penalty))
        self.highs.set(simplex_strategy=4)  # primal, as the basis stays feasible
        try:
            outcome = self._optimise(nothing, optimality=False)
            if not isinstance(outcome, _Answer):
                raise BlockFailure(self.highs)
            return outcome
        finally:
            self.highs.set(simplex_strategy=1)
            self._set_costs(self.cost, self.slack.penalty)

    def _optimise(self, cost: Floats, optimality: bool) -> _Answer | Verdict:
        for options in (None, *RETRIES):
            verdict = self.highs.run() if options is None else self.highs.run_cold(options)
            if verdict == "optimal":
                if (answer := self._read(cost, optimality)) is not None:
                    return answer
            elif verdict != "failed" and (options is not None or not self.slack.is_everywhere):
                return verdict
        raise BlockFailure(self.highs)

    def _read(self, cost: Floats, optimality: bool) -> _Answer | None:
        """The solution and its cut, or None where the residuals are too large to trust."""
        block, solution = self.block, self.highs.core.getSolution()
        values, duals = floats(solution.col_value), floats(solution.row_dual)
        y, slack = values[: len(cost)], values[len(cost) :]
        value = self.highs.core.getObjectiveValue()

        # The cut is the dual objective, so it holds even where the primal values are slightly off.
        limit = np.where(duals > 0, self._row_lower, self._row_upper)
        duals[~np.isfinite(limit)] = limit[~np.isfinite(limit)] = 0
        reduced = cost - self._transposed @ duals
        bound = np.where(reduced > 0, self._lower, self._upper)
        unbounded = ~np.isfinite(bound)
        bound[unbounded] = y[unbounded]
        dual_value = duals @ limit + reduced @ bound
        size = np.abs(duals) @ np.abs(limit) + np.abs(reduced) @ np.abs(bound)
        dual_error = np.abs(reduced[unbounded]).max(initial=0)
        if not (
            abs(value - dual_value) <= 1e-7 * size + 1e-5
            and dual_error <= 1e-5 + 1e-9 * np.abs(duals).max(initial=0)
        ):
            return None

        low, high = block.lower.columns, block.upper.columns
        weights = [
            duals,
            np.maximum(reduced[low], 0) * (self._moving_lower >= self._lower[low]),
            np.minimum(reduced[high], 0) * (self._moving_upper <= self._upper[high]),
        ]
        scale = self.scale if optimality else 1.0
        slopes = self._slope_sources @ np.concatenate(weights) * scale
        cut = Cut(
            cells=block.cells if optimality else block.cells[:0],
            columns=block.linking,
            slopes=slopes,
            intercept=float(dual_value * scale - slopes @ self._x),
            rows=block.rows,
            duals=duals[: len(block.rows) if self.keep_duals else 0] * scale,
            margin=0.0 if optimality else value,
        )
        return _Answer(value * scale, cut, y, slack)
