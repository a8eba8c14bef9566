"""A part of the standard form: a block of consecutive snapshots, or the border that joins them.

The constraints and the linking variables are the vertices of the Newton system. Each belongs to
one part. A block has copies of the border's vertices that it touches: its interface.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridbend.ipm.jit import index
from gridbend.ipm.standard_form import StandardForm
from gridbend.problem.program import Floats, Ints

# The kinds of vertex, in their order within an interval. Only the second has negative pivots.
CONSTRAINT, LINKING, LINKING_CONSTRAINT = range(3)
KINDS = 3
INTERFACE = 2**31 - 2  # the stage of a vertex that this part does not eliminate; of the first kind


class Schedule(NamedTuple):
    """Divides a part's stages into tasks. Those of one level can run side by side."""

    first_stages: tuple[int, ...] = (0,)
    levels: tuple[int, ...] = (0,)


@dataclass(frozen=True)
class Part:
    """The last constraints and the last variables are the interface. It has no cost or limits."""

    form: StandardForm
    own_rows: int
    own_columns: int
    stage: Ints  # in which each vertex is eliminated: `KINDS * interval + kind`
    schedule: Schedule


class Placement(NamedTuple):
    """Where a part's own constraints and variables are in the whole form, and its interface."""

    rows: Ints
    operating: slice
    linking: Ints  # as variables
    interface: Ints  # as vertices


class Coefficients(NamedTuple):
    """Matrix entries of linking variables, between two vertices."""

    row: Ints
    link: Ints
    value: Floats

    @classmethod
    def of(cls, form: StandardForm) -> "Coefficients":
        entries = form.matrix[:, form.operating :].tocoo()
        return cls(entries.row, len(form.rhs) + entries.col, entries.data)

    def take(self, chosen: Ints) -> "Coefficients":
        return Coefficients(self.row[chosen], self.link[chosen], self.value[chosen])


def cut_part(
    form: StandardForm,
    operating: slice,
    coefficients: Coefficients,
    vertices: Ints,
    stages: Ints,
    schedule: Schedule = Schedule(),  # noqa: B008
) -> tuple[Part, Placement]:
    """Take some operating variables and coefficients, with the sorted vertices that they own."""
    matrix, height = form.matrix, len(form.rhs)
    starts = matrix.indptr[operating.start : operating.stop + 1]
    entries, width = slice(starts[0], starts[-1]), len(starts) - 1
    own_rows, own_links = np.split(vertices, [np.searchsorted(vertices, height)])
    rows, interface_rows = renumbered(
        np.append(matrix.indices[entries], coefficients.row), own_rows
    )
    linked = np.flatnonzero(form.link[operating] < form.linking)
    links = np.append(height + form.link[operating][linked], coefficients.link)
    links, interface_links = renumbered(links, own_links)

    count, held = len(own_links) + len(interface_links), entries.stop - entries.start
    shape = len(own_rows) + len(interface_rows), count
    by_link = sparse.csc_array((coefficients.value, (rows[held:], links[len(linked) :])), shape)
    arrays = (
        np.append(matrix.data[entries], by_link.data),
        np.append(rows[:held], by_link.indices).astype(np.int32),
        np.append(starts[:-1] - starts[0], held + by_link.indptr).astype(np.int32),
    )
    link = np.full(width + count, count)
    link[linked] = links[: len(linked)]
    linking = own_links - height + form.operating

    def taken(values: np.ndarray) -> np.ndarray:
        interface = np.zeros((*values.shape[:-1], len(interface_links)), values.dtype)
        parts = values[..., operating], values[..., linking], interface
        return np.ascontiguousarray(np.concatenate(parts, axis=-1))

    own = StandardForm(
        cost=taken(form.cost),
        curvature=taken(form.curvature),
        matrix=sparse.csc_array(arrays, (shape[0], width + count)),
        rhs=np.append(form.rhs[own_rows], np.zeros(len(interface_rows))),
        bounded=taken(form.bounded),
        offset=taken(form.offset),
        slope=taken(form.slope),
        link=index(link),
        operating=width,
    )
    stage = np.full(sum(shape), INTERFACE, np.int32)
    stage[: len(own_rows)] = stages[: len(own_rows)]
    stage[shape[0] : shape[0] + len(own_links)] = stages[len(own_rows) :]
    placement = Placement(own_rows, operating, linking, np.append(interface_rows, interface_links))
    return Part(own, len(own_rows), width + len(own_links), stage, schedule), placement


def renumbered(members: Ints, own: Ints) -> tuple[Ints, Ints]:
    """Number the members by their place in the sorted `own`, and the others after those."""
    top = max(members.max(initial=0), own.max(initial=0)) + 1
    is_other, number = np.zeros(top, bool), np.empty(top, np.int64)
    is_other[members], is_other[own] = True, False
    others = np.flatnonzero(is_other)
    number[np.append(own, others)] = np.arange(len(own) + len(others))
    return number[members], others


def grouped(group: Ints, count: int) -> list[Ints]:
    """List the places that hold each number below `count`."""
    ends = np.cumsum(np.bincount(group, minlength=count))
    return np.split(np.argsort(group, kind="stable"), ends[:-1])
