"""Orders one part of the Newton system: stage by stage, and by minimum fill within a stage."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridbend._util.matrices import hstack, vstack
from gridbend.ipm.structure.minimum_fill import ALIVE, Elimination, eliminate
from gridbend.ipm.structure.parts import (
    INTERFACE,
    KINDS,
    LINKING,
    Part,
    Schedule,
    grouped,
    renumbered,
)
from gridbend.problem.program import Floats, Ints


class Graph(NamedTuple):
    """The vertices are the constraints, then the linking variables. Each element is a clique.

    An element is an operating variable's column with its linking variable, or one coefficient of
    a linking variable.
    """

    elements: sparse.csr_array
    rows: int
    operating: int
    stage: Ints
    schedule: Schedule


class Ordering(NamedTuple):
    """Fronts, with each one before its parent.

    The first have no pivots, and stand for the blocks' updates. They make up task zero.
    """

    front: Ints  # of each vertex; the last front for the interface
    pivots: Ints
    boundary: Ints
    parent: Ints  # -1 for none
    negative: Ints
    task: Ints
    imported: Sequence[Ints]  # the vertices of each update that comes in
    exported: list[Ints]  # and of each that goes out


def front_time(pivots: Floats, boundary: Floats) -> Floats:
    """Estimate the nanoseconds that a front takes in one iteration, solves included."""
    flops = pivots * (pivots * pivots / 3 + pivots * boundary + boundary * boundary)
    entries = pivots * (pivots / 2 + boundary)
    return 250 + 8 * boundary + 0.7 * boundary * boundary + 4 * entries + flops / 25


def graph_of(part: Part) -> Graph:
    form = part.form
    height, operating, links = form.matrix.shape[0], form.operating, form.linking
    columns, border = form.matrix[:, :operating], form.matrix[:, operating:].tocoo()
    linked = np.flatnonzero(form.link[:operating] < links).astype(np.int32)
    follows = sparse.csr_array(
        (np.ones(len(linked)), (linked, form.link[linked].astype(np.int32))), (operating, links)
    )
    pairs = np.column_stack([border.row, height + border.col]).astype(np.int32).ravel()
    values = np.repeat(border.data, 2)
    starts = np.arange(0, len(pairs) + 1, 2, dtype=np.int32)
    coefficients = sparse.csr_array((values, pairs, starts), (border.nnz, height + links))
    elements = vstack([hstack([columns.T, follows]), coefficients])
    return Graph(elements, height, operating, part.stage, part.schedule)


def order(graph: Graph, imported: Sequence[Ints], check: Callable[[], None]) -> Ordering:
    elements = graph.elements
    stages, turn = np.unique(np.append(graph.stage, INTERFACE), return_inverse=True)
    filled = np.flatnonzero(np.diff(elements.indptr))
    element_turn = np.minimum.reduceat(turn[elements.indices], elements.indptr[filled])
    vertices, numbers = grouped(turn[:-1], len(stages)), grouped(element_turn, len(stages))
    elements, ends = elements[filled[np.concatenate(numbers)]], np.cumsum([0, *map(len, numbers)])

    # A front's boundary is a clique, which waits for the first turn of one of its vertices.
    waiting: dict[int, list[tuple[int, Ints]]] = defaultdict(list)
    for name, members in enumerate(imported):
        waiting[turn[members].min()].append((name, members))
    front, count = np.empty(len(graph.stage), np.int64), len(imported)
    steps, children, parents = [], [], []
    for at in range(len(stages)):
        check()
        names, cliques = [name for name, _ in waiting[at]], [c for _, c in waiting.pop(at)]
        starts = elements.indptr[ends[at] : ends[at + 1] + 1]
        touched = elements.indices[starts[0] : starts[-1]]
        if stages[at] == INTERFACE:
            step = _gather_interface(touched, cliques, len(vertices[at]))
        else:
            step = _eliminate(starts - starts[0], touched, cliques, vertices[at])
        known = np.append(names, count + np.arange(len(step.pivots))).astype(int)
        absorbed = step.parent != ALIVE
        children.append(known[absorbed])
        parents.append(count + step.parent[absorbed])
        for name, members in zip(known[~absorbed].tolist(), step.members, strict=True):
            if len(members):
                waiting[turn[members].min()].append((name, members))
        front[vertices[at]], count = count + step.front, count + len(step.pivots)
        steps.append(step)

    parent = np.full(count, -1)
    parent[np.concatenate(children)] = np.concatenate(parents)
    counts = [len(imported), *(len(step.pivots) for step in steps)]
    sizes = np.array([len(members) for members in imported], int)
    tasks = np.searchsorted(graph.schedule.first_stages, stages, "right")
    return Ordering(
        front=front,
        pivots=np.concatenate([0 * sizes, *(step.pivots for step in steps)]),
        boundary=np.concatenate([sizes, *(step.boundary for step in steps)]),
        parent=parent,
        negative=np.repeat(np.append(False, stages % KINDS == LINKING), counts),
        task=np.repeat(np.append(0, tasks), counts),
        imported=imported,
        exported=[members for _, members in waiting[len(stages) - 1]],
    )


def _eliminate(starts: Ints, touched: Ints, cliques: list[Ints], vertices: Ints) -> Elimination:
    """Eliminate some vertices. In the result, the cliques are `cliques` and the new fronts."""
    ends = np.concatenate([starts, starts[-1] + np.cumsum([*map(len, cliques)], dtype=int)])
    place, halo = renumbered(np.concatenate([touched, *cliques]), vertices)
    step = eliminate(ends, place, len(starts) - 1, len(vertices), len(vertices) + len(halo))
    members = [halo[clique - len(vertices)] for clique in step.members]
    step = step._replace(members=members)
    return _with_sum(step) if _is_sum_smaller(members) else step


def _gather_interface(touched: Ints, cliques: list[Ints], interface: int) -> Elimination:
    """Add a last front, for the elements that lie wholly in the interface."""
    own, alive = np.unique(touched), np.full(len(cliques), ALIVE)
    step = Elimination(np.zeros(interface, int), np.zeros(0, int), np.zeros(0, int), alive, cliques)
    if _is_sum_smaller([own, *cliques]):
        return _with_sum(step, own)
    sizes = np.zeros(1, int), np.array([len(own)])
    return Elimination(step.front, *sizes, np.append(alive, ALIVE), [*cliques, own])


def _is_sum_smaller(cliques: list[Ints]) -> bool:
    if len(cliques) < 2:
        return False
    return sum(len(c) ** 2 for c in cliques) > len(np.unique(np.concatenate(cliques))) ** 2


def _with_sum(step: Elimination, *more: Ints) -> Elimination:
    """Add a front without pivots that sums the waiting updates, which saves memory."""
    union = np.unique(np.concatenate([*step.members, *more]))
    return Elimination(
        front=step.front,
        pivots=np.append(step.pivots, 0),
        boundary=np.append(step.boundary, len(union)),
        parent=np.append(np.where(step.parent == ALIVE, len(step.pivots), step.parent), ALIVE),
        members=[union],
    )
