"""Rewrites a program as equilibrated equations over variables with two bounds each."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridbend.ipm.jit import Ends, Index, Longs, Sparse, arrays, ends, index, kernel
from gridbend.ipm.runtime import Runtime
from gridbend.ipm.structure import Timeline
from gridbend.ipm.survey import MovingBoundRows, Survey, survey
from gridbend.problem.program import Floats, Ints, Mask, Program
from gridbend.problem.slices import Slicer

SIGNS = np.array([[1.0], [-1.0]])  # of the lower and the upper side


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

    def scaled(self, form: StandardForm, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Go the other way. Each slack variable takes its constraint's activity."""
        values = np.zeros(len(form.cost))
        values[self.place] = x / self.column_scale
        slacks = np.delete(np.arange(len(values)), self.place)
        values[slacks] = (form.matrix @ values)[form.matrix.indices[form.matrix.indptr[slacks]]]
        return values, y[self.rows] / self.row_scale

    def values(self, point: Estimate, slicer: Slicer) -> Floats:
        place, unit = self.place, self.column_scale
        return slicer.joined(lambda at: point.x.take(place[at]) * unit[at], len(place))

    def duals(self, point: Estimate, slicer: Slicer) -> Floats:
        """Each variable bound takes its variable's reduced cost, which gives the best bound."""
        bounds, count = self.variable_bounds, len(self.variable_bounds.row)
        duals = slicer.spread(point.y * self.row_scale, self.rows, len(self.rows) + count)

        def price(part: slice) -> None:
            column, may_cross = bounds.column[part].astype(np.intp), bounds.may_cross[part]
            at, sign = self.place[column], 1.0 - 2.0 * bounds.is_upper[part]
            pressure = np.maximum(sign * point.reduced_cost.take(at), 0)
            # Bounds that can cross limit the linking variable, so both can have a price at once.
            pressure[may_cross] += point.least_bound_dual[at[may_cross]]
            scaled = self.column_scale[column] * bounds.coefficient[part]
            duals[bounds.row[part].astype(np.intp)] = sign * pressure / scaled

        slicer.map(price, count)
        return duals


def standard_form(
    program: Program, timeline: Timeline, runtime: Runtime
) -> tuple[StandardForm, Timeline, Unscaling]:
    """The timeline that it returns is of the form's operating variables."""
    width, snapshots, slicer = len(program.cost), timeline.snapshots, program.slicer
    snapshot = np.where(timeline.snapshot < 0, snapshots, timeline.snapshot).astype(np.int32)
    bounds, found = survey(program, snapshot, snapshots)

    def in_time(times: Ints) -> Ints:
        return np.argsort(times.astype(np.min_scalar_type(snapshots)), kind="stable")

    rows = np.flatnonzero(found.row_snapshot >= 0)
    rows = rows[in_time(found.row_snapshot[rows])]
    row_scale, unit = slicer.take(found.row_scale, rows), found.column_scale
    low, high = program.row_lower[rows] * row_scale, program.row_upper[rows] * row_scale
    loose = np.flatnonzero(low < high)
    snapshot = np.append(snapshot, found.row_snapshot[rows[loose]])
    order, total = in_time(snapshot), len(snapshot)
    place = slicer.spread(np.arange(total, dtype=np.int32), order, total)
    snapshot = slicer.take(snapshot, order[: np.count_nonzero(snapshot < snapshots)])

    def scaled_columns() -> sparse.csc_array:
        starts = np.zeros(total + 1, np.int32)
        entries = np.append(found.entries, np.ones(len(loose), np.int32))
        np.cumsum(slicer.take(entries, order), out=starts[1:])
        positions, values = np.empty(starts[-1], np.int32), np.empty(starts[-1])
        free = index(slicer.take(starts, place))
        positions[free[width:]], values[free[width:]] = loose, -1.0
        _transpose(arrays(program.matrix), rows, row_scale, unit, (free, index(positions), values))
        return sparse.csc_array((values, positions, starts), (len(rows), total))

    form = StandardForm(
        cost=np.zeros(total),
        curvature=np.zeros(total),
        matrix=runtime.spill(scaled_columns()),
        rhs=np.where(low < high, 0.0, low),
        bounded=np.empty((2, total), bool),
        offset=np.empty((2, total)),
        slope=np.empty((2, total)),
        link=np.full(total, total - len(snapshot), np.uint32),
        operating=len(snapshot),
    )
    if program.hessian is not None:
        form.curvature[place[:width]] = program.curvature() * unit**2
    given = program.cost, ends(program.lower, program.upper), (low[loose], high[loose]), found
    out = form.cost, form.bounded, form.offset, form.slope, form.link, bounds.may_cross
    slicer.map(lambda at: _fill(order[at], at.start, place, form.operating, *given, out), total)
    unscaling = Unscaling(rows, place[:width], row_scale, unit, bounds)
    return form, Timeline(snapshot, timeline.cut_priority), unscaling


@kernel
def _transpose(matrix: Sparse, rows: Longs, row_scale: Floats, unit: Floats, out: Sparse) -> None:
    """Scale some rows. In `out`, each variable's start moves on with its entries."""
    free, positions, values = out
    for new in range(len(rows)):
        for at in range(matrix[0][rows[new]], matrix[0][rows[new] + 1]):
            column = matrix[1][at]
            slot = free[column]
            positions[slot], values[slot] = new, matrix[2][at] * row_scale[new] * unit[column]
            free[column] = slot + 1


@kernel
def _fill(
    columns: Longs,
    first: int,
    place: Ints,
    operating: int,
    cost: Floats,
    fixed: Ends,
    slack_ends: Ends,
    found: Survey,
    out: tuple[Floats, Mask, Floats, Floats, Index, Mask],
) -> None:
    """Write the form's variables from `first` on. Slack ones are numbered after the program's."""
    (scaled_cost, bounded, offset, slope, link, may_cross), unit = out, found.column_scale
    for at in range(first, first + len(columns)):
        column, low_slope, high_slope = columns[at - first], 0.0, 0.0
        if column >= len(cost):
            low, high = slack_ends[0][column - len(cost)], slack_ends[1][column - len(cost)]
        else:
            scaled_cost[at], per_unit = cost[column] * unit[column], 1 / unit[column]
            low, high = fixed[0][column] * per_unit, fixed[1][column] * per_unit
            below, above = found.bound_of[0, column], found.bound_of[1, column]
            if below >= 0 or above >= 0:
                followed = found.link[max(below, above)]
                link[at], ratio = place[followed] - operating, unit[followed] * per_unit
                if below >= 0:
                    low, low_slope = found.offset[below] * per_unit, found.slope[below] * ratio
                if above >= 0:
                    high, high_slope = found.offset[above] * per_unit, found.slope[above] * ratio
                spread = (high_slope - low_slope) / unit[followed]
                narrowest = fixed[1][followed] if spread < 0 else fixed[0][followed]
                if high - low + (spread * narrowest if spread else 0.0) < 0:
                    may_cross[below if below >= 0 else above] = True
                    may_cross[above if above >= 0 else below] = True
        bounded[0, at], bounded[1, at] = abs(low) < np.inf, abs(high) < np.inf
        offset[0, at] = low if bounded[0, at] else 0.0
        offset[1, at] = high if bounded[1, at] else 0.0
        slope[0, at], slope[1, at] = low_slope, high_slope
