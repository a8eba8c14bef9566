"""A linear, mixed-integer or quadratic program as sparse arrays."""

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, fields, replace
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from gridbend._util.matrices import diagonal, hstack, vstack
from gridbend.problem.slices import AT_ONCE, Slicer, rows_of, slices

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
EPSILON = float(np.finfo(float).eps)


class Size(NamedTuple):
    rows: int
    continuous: int
    integer: int
    nonzeros: int


class Violation(NamedTuple):
    """The worst violation of a constraint, a bound or integrality."""

    absolute: float
    relative: float


class Entries(NamedTuple):
    row: Ints
    column: Ints
    value: Floats

    @classmethod
    def joined(cls, parts: Sequence["Entries"]) -> "Entries":
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))

    def take(self, chosen: Ints | Mask) -> "Entries":
        return Entries(self.row[chosen], self.column[chosen], self.value[chosen])

    @property
    def is_alone(self) -> Mask:
        """Tell which are the only ones in their rows. They must be in the order of those."""
        differs = np.diff(self.row, prepend=-1, append=-1) != 0
        return differs[:-1] & differs[1:]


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

    slicer = Slicer()

    @property
    def size(self) -> Size:
        integers = int(self.integer.sum())
        return Size(len(self.row_lower), len(self.cost) - integers, integers, int(self.matrix.nnz))

    def objective(self, x: Floats) -> float:
        quadratic = 0.0 if self.hessian is None else x @ (self.hessian @ x) / 2
        return float(self.cost @ x + quadratic)

    def gradient(self, x: Floats) -> Floats:
        return self.cost if self.hessian is None else self.cost + self.hessian @ x

    def curvature(self) -> Floats:
        """Return the Hessian's diagonal."""
        return np.zeros(len(self.cost)) if self.hessian is None else self.hessian.diagonal()

    @property
    def is_linear(self) -> Mask:
        return np.ones(len(self.cost), bool) if self.hessian is None else self.curvature() == 0

    @property
    def has_separable_convex_costs(self) -> bool:
        hessian = self.hessian
        return hessian is None or hessian.count_nonzero() == np.count_nonzero(self.curvature() > 0)

    def restricted(self, rows: Ints | None, columns: Ints | None = None) -> "Program":
        """Keep some constraints, and some variables. The other variables are zero."""
        program, hessian = self, self.hessian
        if rows is not None and len(rows) < len(self.row_lower):
            lower, upper = self.row_lower[rows], self.row_upper[rows]
            program = replace(self, matrix=self.matrix[rows], row_lower=lower, row_upper=upper)
        if columns is None or len(columns) == len(self.cost):
            return program
        return replace(
            program,
            matrix=program.matrix[:, columns],
            hessian=None if hessian is None else hessian[columns][:, columns],
            **{
                name: getattr(self, name)[columns] for name in ("cost", "lower", "upper", "integer")
            },
        )

    def proving(self, duals: Floats, rows: slice = slice(None)) -> Floats:
        """Drop the duals that point where their constraint has no limit."""
        y, lower, upper = duals[rows], self.row_lower[rows], self.row_upper[rows]
        return np.where(np.where(y > 0, lower > -np.inf, upper < np.inf), y, 0.0)

    def dual_objective(self, duals: Floats, x: Floats, tolerance: float = np.inf) -> float:
        """Return the Lagrangian bound of any duals, less all that rounding may have added to it.

        A reduced cost that points where its variable has no bound proves nothing. If an error of
        `tolerance` in each dual explains it, it is taken for rounding error, and is charged as if
        the variable could move from `x` by ten times its size. Convex quadratic costs are
        linearised at `x`.
        """
        gradient, columns, typical = self.gradient(x), self.by_column, self.typical_size or 0.0
        prices, sizes, ones = np.empty((3, len(duals)))

        def of_rows(at: slice) -> float:
            y = prices[at] = self.proving(duals, at)
            sizes[at], ones[at] = np.abs(y), 1
            upper = np.where(y < 0, self.row_upper[at], 0.0)
            return _at_least(y * np.where(y > 0, self.row_lower[at], upper))

        def of_columns(at: slice) -> float:
            part, lower, upper = rows_of(columns, at), self.lower[at], self.upper[at]
            reduced, magnitudes = gradient[at] - part @ prices, _magnitudes(part)
            no_lower, no_upper = np.isinf(lower), np.isinf(upper)
            if tolerance < np.inf:
                most = tolerance * (magnitudes @ ones)
                if ((no_lower & (reduced > most)) | (no_upper & (reduced < -most))).any():
                    return -np.inf
            error = np.abs(gradient[at]) + magnitudes @ sizes
            error *= EPSILON * (2 + np.diff(part.indptr))
            reach = 10 * np.maximum(np.abs(x[at]), typical)
            lower = np.where(no_lower, x[at] - reach, lower)
            upper = np.where(no_upper, x[at] + reach, upper)
            costs = reduced - error, reduced + error
            bound = _at_least(np.minimum(*(c * np.where(c > 0, lower, upper) for c in costs)))
            if self.hessian is not None:
                bound += _at_least((self.cost[at] - gradient[at]) * x[at] / 2)
            return bound

        bound = np.sum(self.slicer.map(of_rows, len(duals)) + self.slicer.map(of_columns, len(x)))
        return float(bound) if bound < np.inf else -np.inf

    def column_sizes(self, weights: Floats) -> Floats:
        """Return `weights @ magnitudes`, without a copy of the whole matrix."""
        sizes = np.zeros(len(self.cost))
        for rows, part in self.eighths():
            sizes += weights[rows] @ _magnitudes(part)
        return sizes

    def eighths(self) -> Iterator[tuple[slice, sparse.csr_array]]:
        """Go through the matrix by its rows, so that temporary arrays stay small."""
        for at in slices(height := len(self.row_lower), max(height // 8 + 1, AT_ONCE)):
            yield at, rows_of(self.matrix, at)

    def entries_of(self, columns: Mask) -> Entries:
        """List some columns' entries in the order of their rows."""

        def find(at: slice) -> Entries:
            part = rows_of(self.matrix, at)
            found = np.flatnonzero(columns.take(part.indices))
            rows = np.searchsorted(part.indptr[1:], found.astype(part.indptr.dtype), "right")
            return Entries(rows.astype(np.int32) + at.start, part.indices[found], part.data[found])

        return Entries.joined(self.slicer.map(find, len(self.row_lower)))

    @property
    def by_column(self) -> sparse.csr_array:
        """The matrix's transpose."""
        return self.matrix.T.tocsr()

    @property
    def magnitudes(self) -> sparse.csr_array:
        return _magnitudes(self.matrix)

    @property
    def typical_size(self) -> float | None:
        """Return a high demand: the top decile of the equations' right-hand sides, if any."""
        sides = self.row_lower[(self.row_lower == self.row_upper) & (self.row_lower != 0)]
        return float(np.quantile(np.abs(sides), 0.9, method="lower")) if len(sides) else None

    def plain(self) -> "Program":
        """The same without what a `Prepared` one holds."""
        return Program(*(getattr(self, field.name) for field in fields(Program)))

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
            matrix=vstack([self.matrix, matrix]),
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
            matrix=hstack([self.matrix, matrix]),
            lower=np.concatenate([self.lower, np.full(count, lower)]),
            upper=np.concatenate([self.upper, np.full(count, np.inf)]),
            integer=np.concatenate([self.integer, np.zeros(count, bool)]),
        )

    def with_constant(self, value: float) -> "Program":
        """Add to the objective by a last, fixed variable, so that every solver's gap counts it."""
        hessian = self.hessian
        if hessian is not None:
            hessian = sparse.csr_array(sparse.block_diag([hessian, sparse.csr_array((1, 1))]))
        wider = self.with_columns(np.ones(1), lower=value)
        return replace(wider, upper=np.append(self.upper, value), hessian=hessian)

    def in_units(self, unit: Floats, cost_unit: float) -> "Program":
        """The same linear program with each column, and the cost, measured in a unit."""
        return replace(
            self,
            cost=self.cost * unit / cost_unit,
            matrix=(self.matrix @ diagonal(unit)).tocsr(),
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

    def violation(self, x: Floats, least_size: float = 1.0, passes: float = 0.0) -> Violation:
        """Measure the worst violation, in the constraint's own unit and relative to its size.

        That size is the sum of its terms, but never more than the data explain: else a store
        that drifts to a huge level would hide any error in its balance.
        A relative violation of at most `passes` may be given as less, which saves most of the work.
        """

        @cache
        def scales() -> tuple[Floats, Floats | None, float]:
            if (typical := self.typical_size) is None:
                return np.abs(x), None, 0.0
            sides = self.row_lower[self.row_lower == self.row_upper]
            return np.abs(x), np.full(len(x), typical), np.abs(sides).max()

        def of_rows(at: slice) -> tuple[float, float]:
            part, lower, upper = rows_of(self.matrix, at), self.row_lower[at], self.row_upper[at]
            activity = part @ x
            breach = np.maximum(lower - activity, activity - upper)
            if (worst := breach.max(initial=0)) <= passes * least_size:
                return worst, 0.0
            (sizes, typicals, largest), magnitudes, noise = scales(), _magnitudes(part), 0.0
            size = terms = magnitudes @ sizes
            if typicals is not None:
                limit = np.abs(np.where(activity > upper, upper, lower))
                size = np.minimum(terms, np.maximum(magnitudes @ typicals, limit))
                noise = 8 * EPSILON * np.minimum(terms, largest)  # as in a store that starts at 1e9
            return worst, ((breach - noise) / np.maximum(size, least_size)).max(initial=0)

        def of_columns(at: slice) -> tuple[float, float]:
            nearest = np.clip(x[at], self.lower[at], self.upper[at])
            breach = np.abs(x[at] - nearest)
            if (worst := breach.max(initial=0)) <= passes * least_size:
                return worst, 0.0
            return worst, (breach / np.maximum(np.abs(nearest), least_size)).max()

        found = self.slicer.map(of_rows, len(self.row_lower)) + self.slicer.map(of_columns, len(x))
        whole = x[self.integer]
        fraction = np.abs(whole - np.round(whole)).max(initial=0)
        return Violation(*np.max([*found, (fraction, fraction)], axis=0).tolist())


@dataclass(frozen=True)
class Prepared(Program):
    """A program that is checked many times, and on threads. What it derives, it keeps."""

    slicer: Slicer = Program.slicer
    spill: Callable[[Any], Any] = lambda kept: kept

    @cached_property
    def by_column(self) -> sparse.csr_array:
        return self.spill(super().by_column)

    @cached_property
    def typical_size(self) -> float | None:
        return super().typical_size


def _at_least(terms: Floats) -> float:
    """Sum from below. NumPy sums in pairs, so no term passes through more than 64 additions."""
    return terms.sum() - 64 * EPSILON * np.abs(terms).sum()


def _magnitudes(matrix: sparse.csr_array) -> sparse.csr_array:
    magnitudes = copy(matrix)  # which shares the pattern
    magnitudes.data = np.abs(matrix.data)
    return magnitudes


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
