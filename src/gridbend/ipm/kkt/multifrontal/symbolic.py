"""Turns an ordering into the assembly tree of a multifrontal factorisation."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridbend.ipm.jit import Index, Longs, arrays, index, inner, kernel, longs
from gridbend.ipm.kkt.multifrontal.lanes import WIDTH
from gridbend.ipm.structure.ordering import Graph, Ordering, front_time
from gridbend.ipm.structure.parts import INTERFACE
from gridbend.problem.program import Floats, Ints

_front_time = inner(front_time)


class Fronts(NamedTuple):
    """Dense matrices in postorder. A front's rows are its pivots, then its boundary.

    Each `*_start` has one more entry than there are fronts.
    """

    pivot_start: Longs  # in the order of elimination
    boundary_start: Longs
    panel_start: Longs  # in the factor
    child_start: Longs
    element_start: Longs
    update_at: Longs  # on the task's stack, or at -1 - update_at among those that leave the task
    sign: Floats  # of the pivots
    children: Longs
    boundary: Index  # places in the order of elimination
    relative: Index  # the same rows, as rows of the parent


class Elements(NamedTuple):
    """The graph's elements by front, with each entry's row in that front."""

    start: Index
    source: Index  # the operating variable; one past the last for a linking coefficient
    row: Index
    value: Floats  # NaN for the linking variable, which comes last


@dataclass(frozen=True)
class AssemblyTree:
    """Tasks of one level can be factorised side by side. Task zero comes from the blocks."""

    fronts: Fronts
    elements: Elements
    position: Ints  # of each vertex in the order of elimination, with the interface last
    task_start: Ints  # in the fronts
    levels: Ints
    stack_size: int
    exported_size: int

    @property
    def flops(self) -> float:
        pivots, boundary = np.diff(self.fronts[0]).astype(float), np.diff(self.fronts[1])
        return float(pivots @ (pivots**2 / 3 + pivots * boundary + boundary**2))


def analyse(graph: Graph, ordering: Ordering, interface_positions: Ints) -> AssemblyTree:
    """The interface keeps the order that it has in the border, and so do the updates."""
    pivots, boundary, parent = map(
        longs, (ordering.pivots.copy(), ordering.boundary, ordering.parent)
    )
    work = np.zeros((4, len(pivots)), np.int64)
    group = longs(2 * ordering.task + ordering.negative)
    levels = np.array([-1, *graph.schedule.levels])
    task_start = np.zeros(len(levels) + 1, np.int64)
    _amalgamate(pivots, boundary, parent, group, work, task_start)
    owner, number = work[:2]
    kept = np.flatnonzero(owner == np.arange(len(owner)))
    kept = kept[np.argsort(number[kept])]
    pivots, boundary, task = pivots[kept], boundary[kept], longs(ordering.task[kept])
    parent = np.where(parent[kept] >= 0, number[owner[parent[kept]]], -1)

    front = number[owner[ordering.front]]
    position = np.empty(len(front), np.int32)
    key = front.copy()
    key[graph.stage == INTERFACE] += 1 + interface_positions
    position[np.argsort(key, kind="stable")] = np.arange(len(front))
    elements, element_start = _by_front(graph, position, np.sort(front), len(kept))
    with_parent = np.flatnonzero(parent >= 0)
    fronts = Fronts(
        pivot_start=_starts(pivots),
        boundary_start=_starts(boundary),
        panel_start=_starts(pivots * (pivots + 1) // 2 + pivots * boundary),
        child_start=_starts(np.bincount(parent[with_parent], minlength=len(kept))),
        element_start=element_start,
        update_at=np.zeros(len(kept), np.int64),
        sign=np.where(ordering.negative[kept], -1.0, 1.0),
        children=with_parent[np.argsort(parent[with_parent], kind="stable")],
        boundary=np.empty(boundary.sum(), np.uint32),
        relative=np.empty(boundary.sum(), np.uint32),
    )
    imported = position[np.concatenate([np.zeros(0, int), *ordering.imported])]
    fronts.boundary[: len(imported)], marks = imported, np.full(len(front), -1)
    _find_boundaries(fronts, elements, marks)
    stack_size, exported_size = _place_updates(fronts, parent, task, np.zeros_like(task))
    parts = np.empty(len(fronts.boundary), bool), fronts.boundary.view(np.int32), fronts[1]
    pattern = sparse.csr_array(parts, (len(kept), len(front)))
    fronts.boundary[:] = pattern.sorted_indices().indices
    _number_rows(fronts, elements, marks)
    return AssemblyTree(fronts, elements, position, task_start, levels, stack_size, exported_size)


def _by_front(graph: Graph, position: Ints, front_at: Ints, count: int) -> tuple[Elements, Longs]:
    """An element is assembled in the front of its first vertex."""
    given, operating = graph.elements, graph.operating
    filled = np.flatnonzero(np.diff(given.indptr))
    placed = sparse.csr_array(
        (given.data.copy(), position[given.indices], given.indptr), given.shape
    )
    own = slice(given.indptr[operating])
    placed.data[own][given.indices[own] >= graph.rows] = np.nan
    placed.sort_indices()
    placed.data[given.indptr[operating] + 1 :: 2] = np.nan
    front = front_at[placed.indices[placed.indptr[filled]]]
    source = filled[np.argsort(front, kind="stable")]
    placed = placed[source]
    start, row, value = arrays(placed)
    elements = Elements(start, index(np.minimum(source, operating)), row, value)
    return elements, _starts(np.bincount(front, minlength=count))


def _starts(counts: Ints) -> Longs:
    return longs(np.append(0, np.cumsum(counts)))


@kernel
def _amalgamate(
    pivots: Longs, boundary: Longs, parent: Longs, group: Longs, work: Longs, task_start: Longs
) -> None:
    """Merge a front into its parent where that saves time, then number the rest in postorder."""
    owner, number, subtree, free = work[0], work[1], work[2], work[3]
    for front in range(len(pivots)):
        owner[front], up = front, parent[front]
        if up >= 0 and group[up] == group[front]:
            own, above, edge = float(pivots[front]), float(pivots[up]), float(boundary[up])
            below = float(boundary[front])
            saved = _front_time(0.0, below)
            together = _front_time(own + above, edge) - _front_time(above, edge)
            wasted = together - _front_time(own, below) + saved
            # In a chain the parent merges on, and would share the cost of its own update.
            if wasted * max(1.0, 0.5 * own / max(above, 1.0)) < saved:
                pivots[up] += pivots[front]
                owner[front] = up
        if owner[front] == front:
            subtree[front] += 1
            task_start[group[front] // 2 + 1] += 1
        if up >= 0 and group[up] // 2 == group[front] // 2:
            subtree[up] += subtree[front]
    for task in range(1, len(task_start)):
        task_start[task] += task_start[task - 1]
    end = task_start[len(task_start) - 1]
    for front in range(len(pivots) - 1, -1, -1):
        up = parent[front]
        if owner[front] != front:
            owner[front] = owner[up]
        elif up >= 0 and group[up] // 2 == group[front] // 2:
            free[front] = number[front] = free[owner[up]] - 1
            free[owner[up]] -= subtree[front]
        else:
            free[front] = number[front] = end - 1
            end -= subtree[front]


@kernel
def _find_boundaries(fronts: Fronts, elements: Elements, seen: Longs) -> None:
    for front in range(len(fronts.sign)):
        end, beyond = fronts.boundary_start[front], fronts.pivot_start[front + 1]
        first, last = fronts.element_start[front], fronts.element_start[front + 1]
        for at in range(elements.start[first], elements.start[last]):
            row = elements.row[at]
            if row >= beyond and seen[row] != front:
                seen[row], fronts.boundary[end] = front, row
                end += 1
        for place in range(fronts.child_start[front], fronts.child_start[front + 1]):
            child = fronts.children[place]
            for entry in range(fronts.boundary_start[child], fronts.boundary_start[child + 1]):
                row = fronts.boundary[entry]
                if row >= beyond and seen[row] != front:
                    seen[row], fronts.boundary[end] = front, row
                    end += 1


@inner
def _update_size(fronts: Fronts, front: int) -> int:
    rows = fronts.boundary_start[front + 1] - fronts.boundary_start[front]
    return rows * (rows + 1) // 2 + WIDTH if rows else 0  # the last lanes may overrun


@kernel
def _place_updates(fronts: Fronts, parent: Longs, task: Longs, is_odd: Longs) -> tuple[int, int]:
    """Give each update a place, and return the sizes of the stack and of what leaves the tasks.

    A front writes its update while it reads its children's. So the stack grows from both ends,
    and the tree's levels take turns.
    """
    for front in range(len(parent) - 1, -1, -1):
        is_odd[front] = parent[front] >= 0 and not is_odd[parent[front]]
    even = odd = highest = exported = 0
    for front in range(len(parent)):
        size = _update_size(fronts, front)
        if parent[front] < 0 or task[parent[front]] != task[front]:
            fronts.update_at[front], exported = -1 - exported, exported + size
        elif is_odd[front]:
            fronts.update_at[front] = odd = odd + size  # from the far end, for now
        else:
            fronts.update_at[front], even = even, even + size
        highest = max(highest, even + odd)
        for place in range(fronts.child_start[front], fronts.child_start[front + 1]):
            child = fronts.children[place]
            if fronts.update_at[child] >= 0:
                size = _update_size(fronts, child)
                even, odd = (even - size, odd) if is_odd[front] else (even, odd - size)
    for front in range(len(parent)):
        if is_odd[front] and fronts.update_at[front] >= 0:
            fronts.update_at[front] = highest - fronts.update_at[front]
    return highest, exported


@kernel
def _number_rows(fronts: Fronts, elements: Elements, row_of: Longs) -> None:
    """Give each element's and child's vertices their rows in the front that takes them."""
    for front in range(len(fronts.sign)):
        row = 0
        for position in range(fronts.pivot_start[front], fronts.pivot_start[front + 1]):
            row_of[position] = row
            row += 1
        for entry in range(fronts.boundary_start[front], fronts.boundary_start[front + 1]):
            row_of[fronts.boundary[entry]] = row
            row += 1
        first, last = fronts.element_start[front], fronts.element_start[front + 1]
        for at in range(elements.start[first], elements.start[last]):
            elements.row[at] = row_of[elements.row[at]]
        for place in range(fronts.child_start[front], fronts.child_start[front + 1]):
            child = fronts.children[place]
            for entry in range(fronts.boundary_start[child], fronts.boundary_start[child + 1]):
                fronts.relative[entry] = row_of[fronts.boundary[entry]]
