"""One pass over a program, which finds the constraints that can be bounds and scales the rest."""

from typing import Any, NamedTuple

import numpy as np

from gridbend.ipm.jit import Ends, Sparse, arrays, ends, inner, kernel, signed
from gridbend.problem.program import Floats, Ints, Mask, Program, power_of_two

_power_of_two = inner(power_of_two)


class MovingBoundRows(NamedTuple):
    """Constraints such as `p <= availability * p_nom`, which the form holds as bounds."""

    row: Ints
    is_upper: Mask
    column: Ints
    coefficient: Floats  # of the variable that is bounded
    may_cross: Mask  # with that variable's other bound


class Survey(NamedTuple):
    """Each moving bound is `offset + slope * x[link]`."""

    link: Ints
    offset: Floats
    slope: Floats
    bound_of: Ints  # each side of each variable, or -1
    row_snapshot: Ints  # the first that a constraint reads, or -1 for a bound
    row_scale: Floats
    column_scale: Floats
    entries: Ints  # of each variable, in the constraints that stay


def survey(program: Program, snapshot: Ints, snapshots: int) -> tuple[MovingBoundRows, Survey]:
    """A linking variable's `snapshot` is `snapshots`."""
    height, width = program.matrix.shape
    rows: Any = [np.zeros(height, kind) for kind in (np.int32, bool, np.int32, float, bool)]
    found = Survey(
        link=np.empty(height, np.int32),
        offset=np.empty(height),
        slope=np.empty(height),
        bound_of=np.full((2, width), -1, np.int32),
        row_snapshot=np.full(height, snapshots, np.int32),
        row_scale=np.empty(height),
        column_scale=np.zeros(width),
        entries=np.zeros(width, np.int32),
    )
    given = ends(program.row_lower, program.row_upper), ends(program.lower, program.upper)
    count = _survey(
        arrays(program.matrix), *given, snapshot, snapshots, MovingBoundRows(*rows), found
    )
    return MovingBoundRows(*(values[:count] for values in rows)), found


@inner
def _scale_for(largest: float) -> float:
    return 1.0 if largest == 0 or largest == 1 else 1 / _power_of_two(largest)


@kernel
def _survey(
    matrix: Sparse,
    limits: Ends,
    fixed: Ends,
    snapshot: Ints,
    snapshots: int,
    rows: MovingBoundRows,
    found: Survey,
) -> int:
    """Return the number of moving bounds.

    Constraints, and then variables, are scaled to a largest coefficient near one. So variables
    keep their unit unless all their coefficients are small, as for power in kW.
    """
    (starts, columns, values), largest, count = matrix, found.column_scale, 0
    for row in range(len(starts) - 2, -1, -1):
        first, end = signed(starts[row]), signed(starts[row + 1])
        has_upper = limits[1][row] < np.inf
        if end - first == 2 and has_upper != (limits[0][row] > -np.inf):
            own = first + (snapshot[columns[first]] == snapshots)
            other = 2 * first + 1 - own
            column, link, slope = columns[own], columns[other], -values[other] / values[own]
            side = signed(has_upper == (values[own] > 0))
            offset = (limits[1][row] if has_upper else limits[0][row]) / values[own]
            # It replaces the fixed bound on its side, so it must never be looser than that.
            loosest = (fixed[1][link] if (slope > 0) == side else fixed[0][link]) * slope + offset
            is_tight = loosest <= fixed[1][column] if side else loosest >= fixed[0][column]
            # Each side of a variable takes one, and both must follow the same linking variable.
            taken, opposite = found.bound_of[side, column], found.bound_of[1 - side, column]
            is_free = taken < 0 and (opposite < 0 or found.link[opposite] == link)
            if snapshot[column] < snapshots == snapshot[link] and is_tight and is_free:
                rows.row[count], rows.is_upper[count] = row, side
                rows.column[count], rows.coefficient[count] = column, values[own]
                found.link[count], found.offset[count], found.slope[count] = link, offset, slope
                found.bound_of[side, column], found.row_snapshot[row] = count, -1
                count += 1
                continue
        size = 0.0
        for at in range(first, end):
            size = max(size, abs(values[at]))
            found.row_snapshot[row] = min(found.row_snapshot[row], snapshot[columns[at]])
        found.row_scale[row] = scale = _scale_for(size)
        for at in range(first, end):
            largest[columns[at]] = max(largest[columns[at]], abs(values[at]) * scale)
            found.entries[columns[at]] += 1

    # A variable that bounds others takes its unit from those.
    for at in range(count):
        largest[found.link[at]] = 0
    for at in range(count):
        size = abs(found.slope[at]) / _scale_for(largest[rows.column[at]])
        largest[found.link[at]] = max(largest[found.link[at]], size)
    for variable in range(len(largest)):
        found.column_scale[variable] = _scale_for(largest[variable])
    return count
