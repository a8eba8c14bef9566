"""Penalised slack columns, added to a block only as far as it turns out to need them."""

import numpy as np

from gridbend.backends.highs import Highs
from gridbend.problem.blocks import Block
from gridbend.problem.program import Floats, Ints, entry_rows

# First penalties, in multiples of the typical price. They rise where they prove too low.
_TIE_PENALTY = 32.0
_ROW_PENALTY = 1024.0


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

    def widen(self, highs: Highs) -> bool:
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
        count = len(rows)
        highs.core.addCols(
            count,
            penalty,
            np.zeros(count),
            np.full(count, np.inf),
            count,
            np.arange(count, dtype=np.int32),
            rows.astype(np.int32),
            np.concatenate([np.ones(len(up)), -np.ones(len(down))]),
        )
        self.rows = np.concatenate([self.rows, rows])
        self.penalty = np.concatenate([self.penalty, penalty])
        self._round += 1
        return True

    def _sizes(self) -> Floats:
        """The geometric mean of each row's coefficients, which sets the row's unit."""
        matrix = self._block.program.matrix
        logs = np.bincount(entry_rows(matrix), np.log(np.abs(matrix.data)), matrix.shape[0])
        return np.exp(logs / np.maximum(np.diff(matrix.indptr), 1))
