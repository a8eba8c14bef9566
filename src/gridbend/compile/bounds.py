"""PyPSA writes plain limits as rows. They become column bounds, and get their duals back."""

from dataclasses import dataclass, replace

import numpy as np

from gridbend.problem.cleaning import binding_reduced_costs
from gridbend.problem.program import Floats, Ints, Mask, Program


@dataclass(frozen=True)
class Side:
    """The rows that give columns their tightest bound on one side."""

    rows: Ints
    columns: Ints
    coefficients: Floats


@dataclass(frozen=True)
class PlainLimits:
    kept: Mask  # the rows that stay rows
    lower: Side
    upper: Side

    def all_duals(self, program: Program, x: Floats, kept_duals: Floats) -> Floats:
        """Recover the duals of the original rows, from those of the kept ones."""
        reduced = binding_reduced_costs(program, x, kept_duals)
        duals = np.zeros(len(self.kept))
        duals[self.kept] = kept_duals
        for side, part in ((self.lower, np.maximum), (self.upper, np.minimum)):
            duals[side.rows] += part(reduced[side.columns], 0) / side.coefficients
        return duals


def absorb_limits(program: Program, exempt: Mask | None = None) -> tuple[Program, PlainLimits]:
    """Turn rows of one entry into bounds, and drop rows that cannot bind.

    Rows that contradict each other are kept, so that the infeasibility is reported by name.
    So are rows of one entry in an `exempt` column.
    """
    matrix = program.matrix
    counts = np.diff(matrix.indptr)
    rows = np.flatnonzero(counts == 1).astype(matrix.indptr.dtype)
    if exempt is not None:
        rows = rows[~exempt[matrix.indices[matrix.indptr[rows]]]]
    columns, values = matrix.indices[matrix.indptr[rows]], matrix.data[matrix.indptr[rows]]
    low, high = program.row_lower[rows] / values, program.row_upper[rows] / values
    flipped = values < 0
    low[flipped], high[flipped] = high[flipped], low[flipped]
    lower, upper = program.lower.copy(), program.upper.copy()
    np.maximum.at(lower, columns, low)
    np.minimum.at(upper, columns, high)
    crossed = lower > upper
    lower[crossed], upper[crossed] = program.lower[crossed], program.upper[crossed]

    def side(limit: Floats, bound: Floats) -> Side:
        tight = np.flatnonzero((limit == bound[columns]) & np.isfinite(limit) & ~crossed[columns])
        chosen = tight[np.unique(columns[tight], return_index=True)[1]]
        return Side(rows[chosen], columns[chosen], values[chosen])

    kept = np.isfinite(program.row_lower) | np.isfinite(program.row_upper)
    kept &= (counts > 0) | (program.row_lower > 0) | (program.row_upper < 0)
    kept[rows] &= crossed[columns]
    limits = PlainLimits(kept, side(low, lower), side(high, upper))
    del low, high  # before the matrix is copied
    reduced = replace(
        program,
        matrix=matrix[np.flatnonzero(kept)],
        row_lower=program.row_lower[kept],
        row_upper=program.row_upper[kept],
        lower=lower,
        upper=upper,
    )
    return reduced, limits
