"""Orders the Newton system: nested dissection in time, and minimum fill within each slab.

The horizon is halved again and again, down to slabs of a few snapshots. A constraint is
eliminated in the shortest interval that holds all of its variables, and a linking variable after
all of its constraints. So storage balances separate the slabs, and investments come last.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridbend.ipm.kkt.minimum_fill import ALIVE, Elimination, eliminate
from gridbend.ipm.standard_form import StandardForm
from gridbend.ipm.team import Team
from gridbend.problem.program import Floats, Ints

# The kinds of vertex, in their order within an interval. Only the second has negative pivots.
CONSTRAINT, LINKING, LINKING_CONSTRAINT = range(3)
_LONGEST_SLAB = 128  # snapshots: ordering a slab takes time with the square of its length
_SLAB_TIME = 50_000  # nanoseconds an iteration, for the analysis of one more slab
_TASK_VERTICES = 8_000  # the least that is worth a thread's while
_MOST_TASKS = 64


class Graph(NamedTuple):
    """The vertices are the constraints, then the linking variables. Each element is a clique.

    An element is an operating variable's column with its linking variable, or one coefficient of
    a linking variable. A vertex reaches from the moment `first` to the moment `last`.
    """

    elements: sparse.csr_array
    kind: Ints
    first: Ints
    last: Ints


class Ordering(NamedTuple):
    """Fronts, with each one before its parent. Tasks of one level can run side by side."""

    front: Ints  # of each vertex
    pivots: Ints
    boundary: Ints
    parent: Ints  # -1 for none
    negative: Ints
    task: Ints
    levels: Ints  # of each task
    task_moments: Ints  # where each task of level zero starts


@dataclass
class _Interval:
    start: int
    end: int
    halves: list["_Interval"]
    number: int = 0  # in postorder


class _Clique(NamedTuple):
    """A front's boundary, which waits for a parent."""

    front: tuple[int, int]  # the stage, and the front's number in it
    members: Ints


def front_time(pivots: Floats, boundary: Floats) -> Floats:
    """Estimate the nanoseconds that a front takes in one iteration, solves included."""
    flops = pivots * (pivots * pivots / 3 + pivots * boundary + boundary * boundary)
    entries = pivots * (pivots / 2 + boundary)
    return 250 + 8 * boundary + 0.7 * boundary * boundary + 4 * entries + flops / 25


def graph_of(form: StandardForm) -> Graph:
    height, operating, links = form.matrix.shape[0], form.operating, form.linking
    columns, border = form.matrix[:, :operating], form.matrix[:, operating:].tocoo()
    linked = np.flatnonzero(form.link[:operating] < links).astype(np.int32)
    follows = sparse.csr_array(
        (np.ones(len(linked)), (linked, form.link[linked])), (operating, links)
    )
    pairs = np.column_stack([border.row, height + border.col]).astype(np.int32).ravel()
    values = np.repeat(border.data, 2)
    starts = np.arange(0, len(pairs) + 1, 2, dtype=np.int32)
    coefficients = sparse.csr_array((values, pairs, starts), (border.nnz, height + links))
    elements = sparse.vstack([sparse.hstack([columns.T, follows], "csr"), coefficients], "csr")

    first = np.full(height + links, form.moments, np.int32)
    last = np.full(height + links, -1, np.int32)

    def extend(vertices: Ints, low: Ints, high: Ints) -> None:
        np.minimum.at(first, vertices, low)
        np.maximum.at(last, vertices, high)

    moment = np.repeat(form.moment, np.diff(columns.indptr))
    extend(columns.indices, moment, moment)
    kind = np.append(np.where(last[:height] < 0, LINKING_CONSTRAINT, CONSTRAINT), [LINKING] * links)
    link = height + form.link[:operating]
    extend(link[linked], form.moment[linked], form.moment[linked])
    link = np.repeat(link, np.diff(columns.indptr))
    rows = columns.indices[link < height + links]
    extend(link[link < height + links], first[rows], last[rows])
    extend(height + border.col, first[border.row], last[border.row])
    # A linking variable that no operation reads goes with its neighbours that have a place.
    idle, planning = last < 0, kind[border.row] == LINKING_CONSTRAINT
    row, column = border.row[planning], height + border.col[planning]
    extend(row, first[column], last[column])
    extend(column[idle[column]], first[row[idle[column]]], last[row[idle[column]]])
    first[last < 0], last[last < 0] = 0, form.moments - 1
    extend(row, first[column], last[column])
    return Graph(elements, kind.astype(np.int8), first, last)


def order(form: StandardForm, graph: Graph, slab: int | None, team: Team) -> Ordering:
    """`slab` is the most snapshots in a slab. By default it is chosen by trial."""
    slab = min(slab, _LONGEST_SLAB) if slab else _cheapest_slab(form, graph, team)
    intervals: list[_Interval] = []
    root = _dissect(0, form.moments, form.seam, slab, intervals)
    stage = 3 * _shortest_interval(intervals, graph) + graph.kind
    elements = graph.elements
    filled = np.flatnonzero(np.diff(elements.indptr))
    element_stage = np.minimum.reduceat(stage[elements.indices], elements.indptr[filled])
    vertices, numbers = (
        _grouped(stage, 3 * len(intervals)),
        _grouped(element_stage, 3 * len(intervals)),
    )

    found: dict[int, Elimination] = {}
    children: dict[int, list[_Clique]] = {}
    waiting: dict[int, list[_Clique]] = {}

    def eliminate_task(owned: list[_Interval]) -> None:
        for interval in owned:
            eliminate_interval(interval)

    def eliminate_interval(interval: _Interval) -> None:
        cliques = [clique for half in interval.halves for clique in waiting.pop(half.number)]
        for at in range(3 * interval.number, 3 * interval.number + 3):
            if len(vertices[at]):
                team.check()
                children[at] = cliques
                step = _eliminate(elements[filled[numbers[at]]], cliques, vertices[at])
                found[at] = step = _with_leftovers_summed(step)
                names = [c.front for c in cliques] + [(at, f) for f in range(len(step.pivots))]
                alive = zip(np.flatnonzero(step.parent == ALIVE), step.members, strict=True)
                cliques = [_Clique(names[c], members) for c, members in alive if len(members)]
        waiting[interval.number] = cliques

    tasks = _tasks(root, intervals, len(stage))
    levels = np.array([level for level, _ in tasks])
    for level in range(levels.max() + 1):
        chosen = [owned for at, owned in tasks if at == level]
        team.each(eliminate_task, chosen)

    stages = [
        (task, at)
        for task, (_, owned) in enumerate(tasks)
        for interval in owned
        for at in range(3 * interval.number, 3 * interval.number + 3)
        if at in found
    ]
    counts = [len(found[at].pivots) for _, at in stages]
    offset = dict(zip((at for _, at in stages), np.cumsum([0, *counts]), strict=False))
    front, parent = np.empty(len(stage), np.int64), np.full(sum(counts), -1)
    for _, at in stages:
        step = found[at]
        front[vertices[at]] = offset[at] + step.front
        earlier = np.array([offset[c.front[0]] + c.front[1] for c in children[at]], int)
        names = np.append(earlier, offset[at] + np.arange(len(step.pivots)))
        absorbed = step.parent != ALIVE
        parent[names[absorbed]] = offset[at] + step.parent[absorbed]
    return Ordering(
        front=front,
        pivots=np.concatenate([found[at].pivots for _, at in stages]),
        boundary=np.concatenate([found[at].boundary for _, at in stages]),
        parent=parent,
        negative=np.repeat([at % 3 == LINKING for _, at in stages], counts),
        task=np.repeat([task for task, _ in stages], counts),
        levels=levels,
        task_moments=np.array([owned[-1].start for level, owned in tasks if level == 0]),
    )


def _eliminate(elements: sparse.csr_array, cliques: list[_Clique], vertices: Ints) -> Elimination:
    """Eliminate some vertices. In the result, the cliques are `cliques` and the new fronts."""
    # Equal elements, as of charging and discharging, would count twice in a degree.
    elements = elements[np.diff(elements.indptr) > 1]
    if elements.shape[0]:
        keys = elements.indices.astype(np.uint64) + np.uint64(1)
        for _ in range(3):
            keys *= np.uint64(0x9E3779B97F4A7C15)
            keys ^= keys >> np.uint64(29)
        sums = np.add.reduceat(keys, elements.indptr[:-1])
        elements = elements[np.sort(np.unique(sums, return_index=True)[1])]
    members = np.concatenate([elements.indices, *(clique.members for clique in cliques)])
    sizes = np.array([len(clique.members) for clique in cliques], int)
    starts = np.append(elements.indptr, elements.nnz + np.cumsum(sizes))
    place = np.minimum(np.searchsorted(vertices, members), len(vertices) - 1)
    stays = vertices[place] != members
    halo, inverse = np.unique(members[stays], return_inverse=True)
    place[stays] = len(vertices) + inverse
    step = eliminate(starts, place, len(vertices), len(vertices) + len(halo))
    given = elements.shape[0]
    alive = step.members[int(np.count_nonzero(step.parent[:given] == ALIVE)) :]
    members_alive = [halo[clique - len(vertices)] for clique in alive]
    return step._replace(parent=step.parent[given:], members=members_alive)


def _with_leftovers_summed(step: Elimination) -> Elimination:
    """Add a front without pivots that sums the waiting updates, where that saves memory."""
    if len(step.members) < 2:
        return step
    union = np.unique(np.concatenate(step.members))
    if sum(len(members) ** 2 for members in step.members) <= len(union) ** 2:
        return step
    return Elimination(
        front=step.front,
        pivots=np.append(step.pivots, 0),
        boundary=np.append(step.boundary, len(union)),
        parent=np.append(np.where(step.parent == ALIVE, len(step.pivots), step.parent), ALIVE),
        members=[union],
    )


def _cheapest_slab(form: StandardForm, graph: Graph, team: Team) -> int:
    """Order one slab of each length, and stop once doubling it no longer pays."""
    longest_run = np.diff(np.flatnonzero(np.append(form.seam, 1))).max()
    begin = np.flatnonzero(form.seam)[np.diff(np.flatnonzero(np.append(form.seam, 1))).argmax()]
    lengths = [-(-int(longest_run) // 2**depth) for depth in range(32, -1, -1)]
    best, least = 1, np.inf
    for length in sorted({length for length in lengths if length <= _LONGEST_SLAB}):
        start = begin + (longest_run - length) // 2
        inside = (graph.first >= start) & (graph.last < start + length) & (graph.kind == CONSTRAINT)
        if length < min(4, longest_run) or not inside.any():
            continue
        team.check()
        columns = graph.elements[slice(*np.searchsorted(form.moment, [start, start + length]))]
        pairs = graph.elements.indices[graph.elements.indptr[form.operating] :: 2]
        coefficients = graph.elements[form.operating + np.flatnonzero(inside[pairs])]
        elements = sparse.vstack([columns, coefficients], "csr")
        step = _eliminate(elements, [], np.flatnonzero(inside))
        halo = np.unique(elements.indices[~inside[elements.indices]])
        separator = np.count_nonzero(graph.kind[halo] == CONSTRAINT) / 2
        pivots, boundary = np.append(step.pivots, separator), np.append(step.boundary, len(halo))
        time = front_time(pivots.astype(float), boundary.astype(float)).sum()
        time = (time + _SLAB_TIME) / length
        if time < 0.98 * least:
            best, least = length, time
        elif time > 1.1 * least:
            break
    return best


def _dissect(start: int, end: int, seam: Ints, slab: int, found: list[_Interval]) -> _Interval:
    """Cut between scenarios first, then between periods, then in the middle."""
    interval, inner = _Interval(start, end, []), seam[start + 1 : end]
    if end - start > slab or inner.any():
        cuts = start + 1 + np.flatnonzero(inner == inner.max())
        cut = int(cuts[np.abs(2 * cuts - start - end).argmin()])
        interval.halves = [
            _dissect(*ends, seam, slab, found) for ends in ((start, cut), (cut, end))
        ]
    interval.number = len(found)
    found.append(interval)
    return interval


def _shortest_interval(intervals: list[_Interval], graph: Graph) -> Ints:
    halves = np.array([[h.number for h in i.halves] or [i.number] * 2 for i in intervals])
    cut = np.array([intervals[right].start for right in halves[:, 1]])
    place = np.full(len(graph.kind), len(intervals) - 1)
    moving = np.arange(len(place))
    while len(moving):
        here = place[moving]
        before, after = graph.last[moving] < cut[here], graph.first[moving] >= cut[here]
        place[moving] = np.where(before | after, halves[here, after.astype(int)], here)
        moving = moving[place[moving] != here]
    return place


def _tasks(
    root: _Interval, intervals: list[_Interval], vertices: int
) -> list[tuple[int, list[_Interval]]]:
    """Each task's level and intervals. They depend on the problem alone, not on the machine."""
    tasks: list[tuple[int, list[_Interval]]] = []

    def visit(interval: _Interval, share: float) -> int:
        if share < 2 or not interval.halves:
            leftmost = interval
            while leftmost.halves:
                leftmost = leftmost.halves[0]
            tasks.append((0, intervals[leftmost.number : interval.number + 1]))
            return 0
        level = 1 + max(visit(half, share / 2) for half in interval.halves)
        tasks.append((level, [interval]))
        return level

    visit(root, min(vertices / _TASK_VERTICES, _MOST_TASKS))
    return sorted(tasks, key=lambda task: task[0])


def _grouped(group: Ints, count: int) -> list[Ints]:
    ends = np.cumsum(np.bincount(group, minlength=count))
    return np.split(np.argsort(group, kind="stable"), ends[:-1])
