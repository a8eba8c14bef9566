"""A linear, mixed-integer or quadratic program as sparse arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]


class Size(NamedTuple):
    rows: int
    continuous: int
    integer: int
    nonzeros: int


class Violation(NamedTuple):
    """The worst breach of a row, a bound or integrality."""

    absolute: float
    relative: float  # to the size of the row's terms, where that is above one


@dataclass(frozen=True)
class Program:
    """min cost'x + x'Hx/2 subject to row_lower <= Ax <= row_upper and lower <= x <= upper."""

    cost: Floats
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Mask
    hessian: sparse.csr_array | None = None

    @property
    def size(self) -> Size:
        integers = int(self.integer.sum())
        return Size(len(self.row_lower), len(self.cost) - integers, integers, int(self.matrix.nnz))

    def objective(self, x: Floats) -> float:
        quadratic = 0.0 if self.hessian is None else x @ (self.hessian @ x) / 2
        return float(self.cost @ x + quadratic)

    def dual_objective(self, duals: Floats, x: Floats) -> float:
        """The bound that a solver's duals prove. Where rounding picks no limit, x stands in."""
        total = 0.0
        for multipliers, lower, upper, values in (
            (duals, self.row_lower, self.row_upper, self.matrix @ x),
            (self.cost - duals @ self.matrix, self.lower, self.upper, x),
        ):
            limits = np.where(multipliers > 0, lower, upper)
            total += float(multipliers @ np.where(np.isfinite(limits), limits, values))
        return total

    def relaxed(self) -> "Program":
        return replace(self, integer=np.zeros_like(self.integer))

    def with_integers_at(self, x: Floats) -> "Program":
        """The continuous program that is left when the integer columns take their values in x."""
        whole = np.round(x)
        return replace(
            self.relaxed(),
            lower=np.where(self.integer, whole, self.lower),
            upper=np.where(self.integer, whole, self.upper),
        )

    def with_rows(self, matrix: sparse.sparray, lower: Floats, upper: Floats) -> "Program":
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, matrix], format="csr"),
            row_lower=np.concatenate([self.row_lower, lower]),
            row_upper=np.concatenate([self.row_upper, upper]),
        )

    def with_columns(
        self, cost: Floats, lower: float = 0.0, matrix: sparse.sparray | None = None
    ) -> "Program":
        """Append continuous columns that have no upper bound."""
        count = len(cost)
        if matrix is None:
            matrix = sparse.csr_array((len(self.row_lower), count))
        return replace(
            self,
            cost=np.concatenate([self.cost, cost]),
            matrix=sparse.hstack([self.matrix, matrix], format="csr"),
            lower=np.concatenate([self.lower, np.full(count, lower)]),
            upper=np.concatenate([self.upper, np.full(count, np.inf)]),
            integer=np.concatenate([self.integer, np.zeros(count, bool)]),
        )

    def in_units(self, unit: Floats, cost_unit: float) -> "Program":
        """The same linear program with each column, and the cost, measured in a unit."""
        return replace(
            self,
            cost=self.cost * unit / cost_unit,
            matrix=(self.matrix @ sparse.diags_array(unit)).tocsr(),
            lower=self.lower / unit,
            upper=self.upper / unit,
        )

    def around(self, origin: Floats) -> "Program":
        """The same linear program in the step from `origin`."""
        activity = self.matrix @ origin
        return replace(
            self,
            row_lower=self.row_lower - activity,
            row_upper=self.row_upper - activity,
            lower=self.lower - origin,
            upper=self.upper - origin,
        )

    def row_breach(self, x: Floats) -> Floats:
        """How far each row is outside its limits; negative inside them."""
        activity = self.matrix @ x
        return np.maximum(self.row_lower - activity, activity - self.row_upper)

    def violation(self, x: Floats) -> Violation:
        breach = np.concatenate(
            [
                self.row_breach(x),
                np.maximum(self.lower - x, x - self.upper),
                np.abs(x - np.round(x))[self.integer],
            ]
        )
        size = np.concatenate([abs(self.matrix) @ np.abs(x), np.abs(x), x[self.integer] * 0])
        return Violation(
            float(breach.max(initial=0.0)), float((breach / np.maximum(size, 1)).max(initial=0.0))
        )


def entry_rows(matrix: sparse.csr_array) -> Ints:
    """The row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))


def selection(columns: Ints, width: int, values: Floats | float = 1.0) -> sparse.csr_array:
    """A matrix with one entry per row, in the given columns."""
    data = np.broadcast_to(values, len(columns)).astype(float)
    return sparse.csr_array(
        (data, columns, np.arange(len(columns) + 1)), shape=(len(columns), width)
    )


def from_rows(columns: Sequence[Ints], values: Sequence[Floats], width: int) -> sparse.csr_array:
    """A matrix from each row's columns and values."""
    starts = np.cumsum([0, *map(len, columns)])
    parts = np.concatenate(values), np.concatenate(columns), starts
    return sparse.csr_array(parts, shape=(len(columns), width))


def lowest_value(matrix: sparse.csr_array, lower: Floats, upper: Floats) -> Floats:
    """The least that each row can sum to within the columns' bounds."""
    bound = np.where(matrix.data > 0, lower[matrix.indices], upper[matrix.indices])
    terms = matrix.data * np.where(matrix.data == 0, 0.0, bound)
    return np.bincount(entry_rows(matrix), terms, matrix.shape[0]).astype(float)


def power_of_two(values: Any) -> Any:
    """The nearest power of two: scaling by it adds no rounding error."""
    return 2.0 ** np.round(np.log2(values))
