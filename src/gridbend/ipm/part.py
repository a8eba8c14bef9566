"""The master's or a block's share of the interior point, and of the steps from it."""

import numpy as np
from scipy import sparse

from gridbend.ipm import cholesky, kernels
from gridbend.ipm.compiled import arrays, index
from gridbend.ipm.form import SIGNS, Form
from gridbend.ipm.kernels import Aim, Bounds, Linearised, Vectors
from gridbend.ipm.pattern import Pattern
from gridbend.problem.program import Floats, entry_rows

_FREE_REACH = 10.0  # a free column moves as if it had bounds this many times its size away


class Part:
    """`step` is the best step so far, and `trial` the one that is being worked out."""

    def __init__(self, form: Form, unit: float) -> None:
        self.form, self.unit = form, unit
        self.columns = arrays(form.matrix.tocsc())
        self.bounds = Bounds(form.bounded, form.offset, form.slope, index(form.link))
        height, width = form.matrix.shape
        self.point, self.step, self.trial = (
            Vectors(np.zeros(width), np.zeros(height), np.zeros((2, width)), np.zeros((2, width)))
            for _ in range(3)
        )
        self.at = Linearised(
            np.zeros(height), np.zeros(width), np.zeros((2, width)), *np.zeros((2, width))
        )

    def start(self, x: Floats, reach: Floats | float, centre: float) -> None:
        """Midway between the bounds, or `reach` from a single one, with all products equal."""
        form, point = self.form, self.point
        ends = form.offset + form.slope * np.append(x, 0)[form.link]
        low, high = form.bounded
        inner = ends + SIGNS * reach
        point.values[:] = np.select([low & high, low, high], [ends.mean(axis=0), *inner], 0.0)
        distances = SIGNS * (point.values - ends)
        point.distances[:] = np.where(form.bounded & (distances > 0), distances, 1.0)
        point.prices[:] = form.bounded * centre / point.distances

    def linearise(self, cost: Floats, x: Floats, centre: float) -> tuple[float, Floats, Floats]:
        """The products' sum, and what the bounds add to the links' cost and curvature."""
        self.at.row_error[:] = self.form.target - self.form.coupling @ x
        gradient, curvature = np.zeros((2, len(x) + 1))
        products = kernels.linearise(
            self.columns,
            cost,
            self.bounds,
            self.point,
            np.append(x, 0),
            _FREE_REACH**2 / centre,
            self.unit,
            self.at,
            gradient,
            curvature,
        )
        return products, gradient[:-1], curvature[:-1]

    def reduce(self, aim: Aim) -> Floats:
        """Begin a trial step. Returns its pull on the links."""
        kernels.aim(self.point, self.step, *aim, self.trial.prices)
        self.trial.duals[:] = self.at.row_error
        pull = np.zeros(self.form.coupling.shape[1] + 1)
        kernels.reduce(self.columns, self.bounds, self.point, self.at, self.trial, pull)
        return pull[:-1]

    def expand(self, dx: Floats) -> tuple[float, ...]:
        """Complete the trial step, and measure it."""
        kernels.expand(self.columns, self.bounds, self.point, self.at, self.trial, np.append(dx, 0))
        return kernels.measure(self.point, self.trial)

    def accept(self) -> None:
        self.step, self.trial = self.trial, self.step

    def advance(self, primal: float, dual: float) -> None:
        for values, step, length in zip(self.point, self.step, (primal, dual) * 2, strict=True):
            kernels.advance(values.ravel(), step.ravel(), length)


class BlockPart(Part):
    """Eliminates the block's rows too, which leaves the master a quadratic model of its cost."""

    def __init__(self, form: Form, pattern: Pattern, unit: float) -> None:
        form = form.with_rows_in(pattern.order)
        super().__init__(form, unit)
        self.pattern, self._rows = pattern, arrays(form.matrix)
        self._factor, self._inverse_pivots = np.zeros(pattern.entries), np.zeros(len(form.rows))

        # The border T + W E, with E the columns' `follow`, kept as a sum of separate entries.
        matrix, coupling, width = form.matrix, form.coupling, len(form.cost)
        linked = form.link[matrix.indices] < coupling.shape[1]
        rows = np.concatenate([entry_rows(matrix)[linked], entry_rows(coupling)])
        order = np.argsort(rows, kind="stable")
        sources = matrix.indices[linked]
        self._sources = index(np.pad(sources, (0, coupling.nnz), constant_values=width)[order])
        self._entries = np.concatenate([matrix.data[linked], coupling.data])[order]
        links = np.concatenate([form.link[sources], coupling.indices])[order].astype(np.int32)
        starts = np.searchsorted(rows[order], np.arange(len(form.rows) + 1)).astype(np.int32)
        self._border = sparse.csr_array((self._entries.copy(), links, starts), coupling.shape)
        self._border_transposed = self._border.T  # a view of the same values

    def factorise(self, centre: float, scratch: Floats) -> Floats:
        """The curvature that the block's rows give its links."""
        border = self._border
        np.multiply(self._entries, np.append(self.at.follow, 1)[self._sources], out=border.data)
        solved = scratch[: border.shape[0] * border.shape[1]].reshape(border.shape)
        cholesky.factorise(
            self._rows,
            self.columns,
            self.at.weight,
            self.pattern.by_column,
            self.pattern.by_row,
            (border.indptr.view(np.uint32), border.indices.view(np.uint32), border.data),
            1e-16 * self.unit**2 / centre,
            self._factor,
            self._inverse_pivots,
            np.zeros(border.shape[0]),
            solved,
        )
        return solved.T @ solved

    def reduce(self, aim: Aim) -> Floats:
        pull = super().reduce(aim)
        return pull + self._border_transposed @ self._solved(self.trial.duals.copy())

    def expand(self, dx: Floats) -> tuple[float, ...]:
        self.trial.duals[:] -= self._border @ dx
        self._solved(self.trial.duals)
        return super().expand(dx)

    def _solved(self, vector: Floats) -> Floats:
        cholesky.solve(self.pattern.by_column, self._factor, self._inverse_pivots, vector)
        return vector
