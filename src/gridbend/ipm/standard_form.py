"""Rewrites a program as equilibrated equations over variables with two bounds each."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridbend._util.matrices import vstack
from gridbend.ipm.jit import Index, index
from gridbend.ipm.runtime import Runtime
from gridbend.ipm.structure import Timeline
from gridbend.problem.program import Floats, Ints, Mask, Program, entry_rows, power_of_two
from gridbend.problem.variable_bounds import bounding_rows

SIGNS = np.array([[1.0], [-1.0]])  # of the lower and the upper side


class MovingBoundRows(NamedTuple):
    """Constraints such as `p <= availability * p_nom`, which the form holds as bounds."""

    row: Ints
    side: Ints
    column: Ints
    coefficient: Floats  # of the variable that is bounded
    link: Ints
    offset: Floats
    slope: Floats


@dataclass(frozen=True)
class StandardForm:
    """min `cost @ x + curvature @ x**2 / 2` subject to `matrix @ x = rhs` and the bounds.

    The operating variables come first, by snapshot, and then the linking ones. Variable j lies
    between the two values `offset[:, j] + slope[:, j] * x[operating + link[j]]`, on the sides
    that are `bounded`. Each inequality has a slack variable.
    """

    cost: Floats
    curvature: Floats
    matrix: sparse.csc_array
    rhs: Floats
    bounded: Mask
    offset: Floats
    slope: Floats
    link: Index  # `linking` for none
    operating: int

    @property
    def linking(self) -> int:
        return len(self.cost) - self.operating

    def bounds_at(self, x: Floats) -> Floats:
        """Give each variable's lower and upper bound, where the linking ones are as in `x`."""
        follows = self.slope * np.append(x[self.operating :], 0)[self.link]
        return np.where(self.bounded, self.offset, -SIGNS * np.inf) + follows

    def horizon(self, snapshots: int) -> int:
        """Estimate the number of time steps. A segment of the matrix holds many of them."""
        served = np.bincount(self.link[: self.operating], minlength=self.linking + 1)[:-1]
        return max(snapshots, int(np.median(served[served > 0])) if served.any() else 0)


class Estimate(NamedTuple):
    """What postsolve needs of a point."""

    x: Floats
    y: Floats
    reduced_cost: Floats  # of the operating variables, leaving their bounds aside
    least_bound_dual: Floats


@dataclass(frozen=True)
class Unscaling:
    """The way back from the standard form to the program."""

    rows: Ints  # of the program
    place: Ints  # in the form, of each of the program's variables
    row_scale: Floats
    column_scale: Floats
    variable_bounds: MovingBoundRows
    may_cross: Mask  # for each of those, with the variable's other bound

    def scaled(self, form: StandardForm, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Go the other way. Each slack variable takes its constraint's activity."""
        values = np.zeros(len(self.column_scale))
        values[self.place] = x / self.column_scale[self.place]
        slacks = np.delete(np.arange(len(values)), self.place)
        values[slacks] = (form.matrix @ values)[form.matrix.indices[form.matrix.indptr[slacks]]]
        return values, y[self.rows] / self.row_scale

    def values(self, point: Estimate) -> Floats:
        return (point.x * self.column_scale)[self.place]

    def duals(self, point: Estimate) -> Floats:
        """Each variable bound takes its variable's reduced cost, which gives the best bound."""
        bounds = self.variable_bounds
        duals = np.empty(len(self.rows) + len(bounds.row))
        duals[self.rows] = point.y * self.row_scale
        at, sign = self.place[bounds.column], 1 - 2 * bounds.side
        pressure = np.maximum(sign * point.reduced_cost[at], 0)
        # Bounds that can cross limit the linking variable, so both can have a price at once.
        pressure[self.may_cross] += point.least_bound_dual[at[self.may_cross]]
        duals[bounds.row] = sign * pressure / (self.column_scale[at] * bounds.coefficient)
        return duals


def standard_form(
    program: Program, timeline: Timeline, runtime: Runtime
) -> tuple[StandardForm, Timeline, Unscaling]:
    """The timeline that it returns is of the form's operating variables."""
    width, snapshots, spill = len(program.cost), timeline.snapshots, runtime.spill
    snapshot = np.where(timeline.snapshot < 0, snapshots, timeline.snapshot)
    bounds = spill(_variable_bounds(program, snapshot < snapshots))
    rows = np.delete(np.arange(len(program.row_lower)), bounds.row)
    matrix = spill(program.matrix[rows])
    row_snapshot = np.full(len(rows), snapshots, snapshot.dtype)
    np.minimum.at(row_snapshot, entry_rows(matrix), snapshot[matrix.indices])
    by_snapshot = np.argsort(row_snapshot, kind="stable")
    rows, matrix, row_snapshot = spill(
        (rows[by_snapshot], matrix[by_snapshot], row_snapshot[by_snapshot])
    )

    row_scale, column_scale = _equilibrate(matrix, bounds, snapshot < snapshots)
    matrix.data = matrix.data * row_scale[entry_rows(matrix)]
    matrix.data *= column_scale[matrix.indices]
    limits = np.array([program.row_lower[rows], program.row_upper[rows]]) * row_scale
    loose = np.flatnonzero(limits[0] < limits[1])
    parts = -np.ones(len(loose)), loose.astype(np.int32), np.arange(len(loose) + 1, dtype=np.int32)
    slacks = sparse.csc_array(parts, (len(rows), len(loose)))
    snapshot = np.append(snapshot, row_snapshot[loose])
    order = np.argsort(snapshot, kind="stable")
    place = np.empty(len(order), np.int32)
    place[order] = np.arange(len(order))
    operating = np.count_nonzero(snapshot < snapshots)
    columns = matrix.tocsc()  # step by step, so that no more than two copies are held
    del matrix
    columns = vstack([columns.T, slacks.T]).T
    columns, order, place, snapshot = spill((columns[:, order], order, place, snapshot))

    def arranged(values: Floats, for_slacks: float = 0.0) -> Floats:
        return np.append(values, np.full(len(loose), for_slacks))[order]

    offset = np.hstack([np.array([program.lower, program.upper]) / column_scale, limits[:, loose]])
    offset, slope = np.take(offset, order, axis=1), np.zeros((2, len(order)))
    link = np.full(len(order), len(order) - operating)
    at, linked, unit = place[bounds.column], place[bounds.link], column_scale[bounds.column]
    offset[bounds.side, at], link[at] = bounds.offset / unit, linked - operating
    slope[bounds.side, at] = bounds.slope * column_scale[bounds.link] / unit
    spread = slope[1, at] - slope[0, at]
    narrowest = spread * np.where(spread == 0, 0, offset[(spread < 0).astype(int), linked])
    bounded = np.isfinite(offset)
    with np.errstate(invalid="ignore"):
        may_cross = offset[1, at] - offset[0, at] + narrowest < 0
    form = StandardForm(
        cost=arranged(program.cost * column_scale),
        curvature=arranged(program.curvature() * column_scale**2),
        matrix=columns,
        rhs=np.where(limits[0] < limits[1], 0.0, limits[0]),
        bounded=bounded,
        offset=np.where(bounded, offset, 0.0),
        slope=slope,
        link=index(link),
        operating=int(operating),
    )
    unscaling = Unscaling(
        rows=rows,
        place=place[:width],
        row_scale=row_scale,
        column_scale=arranged(column_scale, 1.0),
        variable_bounds=bounds,
        may_cross=may_cross,
    )
    return form, Timeline(snapshot[order[:operating]], timeline.cut_priority), unscaling


def _variable_bounds(program: Program, operating: Mask) -> MovingBoundRows:
    """Take at most one for each side of a variable, both on the same linking variable."""
    matrix, found = program.matrix, bounding_rows(program, operating)
    has_one_link = np.diff(matrix.indptr)[found[0]] == 2
    row, column, coefficient, is_upper, offset = (values[has_one_link] for values in found)
    other = matrix.indptr[row] + operating[matrix.indices[matrix.indptr[row]]]
    link, slope = matrix.indices[other], -matrix.data[other] / coefficient
    side = is_upper.astype(np.int8)

    # It replaces the fixed bound on its side, so it must never be looser than that.
    loosest = (
        np.where((slope > 0) == side, program.upper[link], program.lower[link]) * slope + offset
    )
    usable = np.where(side, loosest <= program.upper[column], loosest >= program.lower[column])
    taken = np.flatnonzero(usable)
    chosen_link, chosen = np.empty(len(operating), link.dtype), np.full((2, len(operating)), -1)
    np.put(chosen_link, column[taken], link[taken])
    taken = taken[chosen_link[column[taken]] == link[taken]]
    np.maximum.at(chosen.reshape(-1), side[taken] * np.int64(len(operating)) + column[taken], taken)
    taken = chosen[chosen >= 0]
    return MovingBoundRows(
        *(a[taken] for a in (row, side, column, coefficient, link, offset, slope))
    )


def _equilibrate(
    matrix: sparse.csr_array, bounds: MovingBoundRows, operating: Mask
) -> tuple[Floats, Floats]:
    """Scale constraints, then variables, to a largest coefficient near one.

    Variables keep their unit unless all their coefficients are small, as for power in kW.
    """
    rows, sizes = entry_rows(matrix), np.abs(matrix.data)

    def inverse_largest(owner: Ints, values: Floats, count: int) -> Floats:
        largest = np.zeros(count)
        np.maximum.at(largest, owner, values)
        return 1 / power_of_two(np.where(largest > 0, largest, 1.0))

    row_scale = inverse_largest(rows, sizes, matrix.shape[0])
    column_scale = inverse_largest(matrix.indices, sizes * row_scale[rows], matrix.shape[1])
    slopes = np.abs(bounds.slope) / column_scale[bounds.column]
    by_bounds = inverse_largest(bounds.link, slopes, len(operating))
    column_scale[bounds.link] = by_bounds[bounds.link]
    return row_scale, column_scale
