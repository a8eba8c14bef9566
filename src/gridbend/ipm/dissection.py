"""Nested dissection in time, which cuts the standard form into blocks and a border.

The horizon is halved again and again, down to slabs of a few snapshots. A constraint is
eliminated in the shortest interval that holds all of its variables, and a linking variable after
all of its constraints. So storage balances separate the slabs, and investments come last.
The cuts depend on the problem alone, so that every machine gets the same result.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridbend.core.spill import Stow, in_memory
from gridbend.ipm.kkt.ordering import front_time
from gridbend.ipm.kkt.patterns import ordering_of
from gridbend.ipm.parts import (
    CONSTRAINT,
    KINDS,
    LINKING,
    LINKING_CONSTRAINT,
    Coefficients,
    Part,
    Placement,
    Schedule,
    cut_part,
    grouped,
)
from gridbend.ipm.standard_form import StandardForm, Timeline
from gridbend.ipm.team import Team
from gridbend.problem.program import Ints, Mask

# In snapshots. Ordering a slab takes time with the square of its length, so the longest are for
# models whose cuts are wide, as with minimum up times.
_LONG_SLAB, _LONGEST_SLAB = 128, 512
_SLAB_TIME = 50_000  # nanoseconds an iteration, for the analysis of one more slab
_BLOCK_VERTICES = 8_000  # the least that is worth a thread's while
_FEW_BLOCKS, _MOST_BLOCKS = 8, 256
_SCHUR_SHARE = 0.1  # of the factor: beyond a few blocks, their Schur complements take no more


class Dissection(NamedTuple):
    """The border is the last part. The blocks' ghosts are numbered as its vertices."""

    parts: list[Part]
    placements: list[Placement]
    stow: Stow


class _Spans(NamedTuple):
    """A vertex reaches from the moment `first` to the moment `last`."""

    kind: Ints
    first: Ints
    last: Ints


class _Slab(NamedTuple):
    length: int
    time: float  # for each snapshot
    entries: float  # of the factor, for each snapshot
    ghosts: int


@dataclass
class _Interval:
    start: int
    end: int
    halves: list["_Interval"]
    first_number: int  # of the intervals within it, in postorder
    number: int = 0


def dissect(
    form: StandardForm, timeline: Timeline, length: int | None, team: Team, stow: Stow = in_memory
) -> Dissection:
    """`length` is the most snapshots in a slab. By default it is chosen by trial."""
    coefficients = stow(Coefficients.of(form))
    spans = stow(_spans(form, timeline, coefficients))
    timeline = timeline._replace(seam=np.maximum(timeline.seam, _narrows(spans, timeline.moments)))
    slab = _cheapest_slab(form, timeline, coefficients, spans, length, team)
    intervals: list[_Interval] = []
    root = _halve(0, timeline.moments, timeline.seam, slab.length, intervals)
    interval = _shortest_interval(intervals, spans)
    stage = KINDS * interval + spans.kind

    affordable = _SCHUR_SHARE * slab.entries * timeline.moments / max(slab.ghosts**2 / 2, 1)
    share = min(len(stage) / _BLOCK_VERTICES, max(affordable, _FEW_BLOCKS), _MOST_BLOCKS)
    blocks = [found for level, found in _subtrees(root, share) if level == 0]
    owner_of = np.full(len(intervals), len(blocks), np.int16)
    for at, block in enumerate(blocks):
        owner_of[block.first_number : block.number + 1] = at
    owner = owner_of[interval]
    vertices = grouped(owner, len(blocks) + 1)
    entries = grouped(np.minimum(owner[coefficients.row], owner[coefficients.link]), len(vertices))
    cuts = np.searchsorted(timeline.moment, [b.start for b in blocks] + [timeline.moments] * 2)

    tasks = _subtrees(root, _FEW_BLOCKS)
    first_stages = (KINDS * (top.number if level else top.first_number) for level, top in tasks)
    border = Schedule(tuple(first_stages), tuple(level for level, _ in tasks))

    def cut(at: int) -> tuple[Part, Placement]:
        team.check()
        given = slice(*cuts[at : at + 2].tolist()), coefficients.take(entries[at]), vertices[at]
        schedule = border if at == len(blocks) else Schedule()
        part, placement = cut_part(form, *given, stage[vertices[at]], schedule)
        ghosts = np.searchsorted(vertices[-1], placement.ghosts)
        return stow((part, placement._replace(ghosts=ghosts)))

    found = team.each(cut, range(len(vertices)))
    return Dissection([part for part, _ in found], [placement for _, placement in found], stow)


def _spans(form: StandardForm, timeline: Timeline, coefficients: Coefficients) -> _Spans:
    height, operating, links = len(form.rhs), form.operating, form.linking
    first = np.full(height + links, timeline.moments, np.int32)
    last = np.full(height + links, -1, np.int32)

    def extend(vertices: Ints, low: Ints, high: Ints) -> None:
        np.minimum.at(first, vertices, low)
        np.maximum.at(last, vertices, high)

    starts, moment = form.matrix.indptr[: operating + 1], timeline.moment.astype(np.int32)
    rows, counts = form.matrix.indices[: starts[-1]], np.diff(starts)
    extend(rows, *[np.repeat(moment, counts)] * 2)
    kind = np.append(np.where(last[:height] < 0, LINKING_CONSTRAINT, CONSTRAINT), [LINKING] * links)
    linked = form.link[:operating] < links
    link = height + form.link[:operating][linked]
    extend(link, moment[linked], moment[linked])
    rows = rows[np.repeat(linked, counts)]
    extend(np.repeat(link, counts[linked]), first[rows], last[rows])
    row, column, _ = coefficients
    extend(column, first[row], last[row])
    # A linking variable that no operation reads goes with its neighbours that have a place.
    idle, planning = last < 0, kind[row] == LINKING_CONSTRAINT
    row, column = row[planning], column[planning]
    extend(row, first[column], last[column])
    extend(column[idle[column]], first[row[idle[column]]], last[row[idle[column]]])
    first[last < 0], last[last < 0] = 0, timeline.moments - 1
    extend(row, first[column], last[column])
    return _Spans(kind.astype(np.int8), first, last)


def _narrows(spans: _Spans, moments: int) -> Mask:
    """Find the moments before which few constraints cross, as between weeks that each wrap."""
    crosses = (spans.kind == CONSTRAINT) & (spans.first < spans.last)
    opened, closed = (np.bincount(ends[crosses], minlength=moments) for ends in spans[1:])
    crossing = np.append(0, np.cumsum(opened - closed))
    return np.append(False, 2 * crossing[1:-1] < np.minimum(crossing[:-2], crossing[2:]))


def _cheapest_slab(
    form: StandardForm,
    timeline: Timeline,
    coefficients: Coefficients,
    spans: _Spans,
    given: int | None,
    team: Team,
) -> _Slab:
    """Order one slab of each length, and stop once doubling it no longer pays."""
    seams = np.flatnonzero(np.append(timeline.seam, 1))
    fullest = np.diff(np.searchsorted(timeline.moment, seams)).argmax()
    begin, longest = seams[fullest], int(np.diff(seams)[fullest])
    halvings = {-(-longest // 2**depth) for depth in range(32)}
    lengths = [length for length in sorted(halvings) if min(4, longest) <= length <= _LONGEST_SLAB]
    if given:
        lengths = [min(given, longest, _LONGEST_SLAB)]
    best, is_cut_wide = _Slab(min(lengths[-1], _LONG_SLAB), np.inf, 0, 0), True
    for length in lengths:
        if length > _LONG_SLAB and not is_cut_wide:
            break
        start = begin + (longest - length) // 2
        inside = (spans.first >= start) & (spans.last < start + length) & (spans.kind == CONSTRAINT)
        if not len(vertices := np.flatnonzero(inside)):
            continue
        columns = slice(*np.searchsorted(timeline.moment, [start, start + length]).tolist())
        chosen = coefficients.take(np.flatnonzero(inside[coefficients.row]))
        part, placement = cut_part(form, columns, chosen, vertices, np.zeros(len(vertices), int))
        fronts, ghosts = ordering_of(part, team.check), placement.ghosts
        separator = np.count_nonzero(spans.kind[ghosts] == CONSTRAINT) / 2
        pivots = np.append(fronts.pivots, separator).astype(float)
        boundary = np.append(fronts.boundary, len(ghosts)).astype(float)
        times = front_time(pivots, boundary)
        time, is_cut_wide = (times.sum() + _SLAB_TIME) / length, times[-1] > times.sum() / 2
        if time < 0.98 * best.time:
            best = _Slab(length, time, pivots @ (pivots + boundary) / length, len(ghosts))
        elif time > 1.1 * best.time and not is_cut_wide:
            break
    return best


def _halve(start: int, end: int, seam: Ints, slab: int, found: list[_Interval]) -> _Interval:
    """Cut between scenarios first, then between periods, then in the middle."""
    interval, inner = _Interval(start, end, [], len(found)), seam[start + 1 : end]
    if end - start > slab or inner.any():
        cuts = start + 1 + np.flatnonzero(inner == inner.max())
        cut = int(cuts[np.abs(2 * cuts - start - end).argmin()])
        interval.halves = [_halve(*ends, seam, slab, found) for ends in ((start, cut), (cut, end))]
    interval.number = len(found)
    found.append(interval)
    return interval


def _shortest_interval(intervals: list[_Interval], spans: _Spans) -> Ints:
    halves = np.array([[h.number for h in i.halves] or [i.number] * 2 for i in intervals])
    starts = np.array([interval.start for interval in intervals])
    slabs = np.flatnonzero(halves[:, 0] == halves[:, 1])
    slab_of = np.repeat(slabs, np.diff(np.append(starts[slabs], intervals[-1].end)))
    place = slab_of[spans.first]
    moving = np.flatnonzero(place != slab_of[spans.last])
    place[moving], cut = len(intervals) - 1, starts[halves[:, 1]]
    while len(moving):
        here = place[moving]
        before, after = spans.last[moving] < cut[here], spans.first[moving] >= cut[here]
        place[moving] = np.where(before | after, halves[here, after.astype(int)], here)
        moving = moving[place[moving] != here]
    return place


def _subtrees(top: _Interval, share: float) -> list[tuple[int, _Interval]]:
    """List in postorder at most `share` subtrees, of level zero, and the intervals above them."""
    if share < 2 or not top.halves:
        return [(0, top)]
    below = [found for half in top.halves for found in _subtrees(half, share / 2)]
    return [*below, (1 + max(level for level, _ in below), top)]
