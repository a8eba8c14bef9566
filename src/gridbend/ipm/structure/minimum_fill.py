"""Orders the vertices of a graph of cliques for elimination, by approximate minimum fill.

The graph is a quotient graph (George and Liu), with the degree bounds and supervariables of
Amestoy, Davis and Duff, and the mean local fill of Rothberg and Eisenstat as the score.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridbend.ipm.jit import Index, Longs, index, inner, kernel, signed, unsigned
from gridbend.problem.program import Floats, Ints

ALIVE = -1  # the parent of a clique that no front has absorbed
_IGNORED = -2


class Elimination(NamedTuple):
    """Fronts in the order of elimination. Cliques are the given ones, then one for each front."""

    front: Ints  # of each eliminated vertex
    pivots: Ints  # the number that each front eliminates
    boundary: Ints  # the number of other vertices in each front
    parent: Ints  # the front that absorbs each clique
    members: Sequence[Ints]  # of each clique that is still alive, in their order


def eliminate(starts: Ints, members: Ints, elements: int, count: int, vertices: int) -> Elimination:
    """Eliminate the first `count` vertices. The others stay, but count in the fill.

    The first cliques are `elements`, of which the result says nothing.
    """
    given, used, leaves = len(starts) - 1, len(members), 1 << int(count).bit_length()
    room, fronts = used + vertices, -1
    while fronts < 0:
        room *= 4
        pool, lists = np.empty(used + room, np.uint32), np.empty(used, np.uint32)
        cliques, state = np.zeros((5, given + count), np.int64), np.zeros((9, vertices), np.int64)
        pool[:used], pivots = members, np.zeros(count, np.int64)
        _lay_out(index(starts), elements, cliques, pool, state, lists)
        tournament = np.empty(leaves), np.empty(2 * leaves, np.uint32)
        fronts = _eliminate(cliques, pool, used, state, lists, *tournament, pivots)
    start, length, size, parent = cliques[:4, elements : given + fronts].copy()
    alive = [pool[start[at] : start[at] + length[at]] for at in np.flatnonzero(parent == ALIVE)]
    return Elimination(state[4, :count], pivots[:fronts], size[given - elements :], parent, alive)


@kernel
def _lay_out(
    starts: Index, elements: int, cliques: Longs, pool: Index, state: Longs, lists: Index
) -> None:
    """List each vertex's cliques.

    An element counts only once, as those of charging and discharging would else double a degree.
    """
    start, length, size, parent, before = cliques[0], cliques[1], cliques[2], cliques[3], cliques[4]
    first, count, given = state[0], state[1], len(starts) - 1
    for clique in range(len(parent)):
        parent[clique] = ALIVE
    for clique in range(given):
        start[clique], length[clique] = starts[clique], starts[clique + 1] - starts[clique]
        if clique < elements:
            # Meanwhile `size` is a hash table. It and `before` hold an element, plus one.
            key = unsigned(0)
            for at in range(starts[clique], starts[clique + 1]):
                key = key * unsigned(1_000_003) + unsigned(pool[at])
            key %= unsigned(elements)
            other, is_known = size[key] - 1, length[clique] < 2
            while other >= 0 and not is_known:
                is_known, at = length[other] == length[clique], 0
                while is_known and at < length[clique]:
                    is_known, at = pool[start[other] + at] == pool[start[clique] + at], at + 1
                other = before[other] - 1
            if is_known:
                length[clique], parent[clique] = 0, _IGNORED
            else:
                before[clique], size[key] = size[key], clique + 1
        for at in range(start[clique], start[clique] + length[clique]):
            count[pool[at]] += 1
    end = 0
    for vertex in range(len(first)):
        end += count[vertex]
        first[vertex] = end
    for clique in range(given - 1, -1, -1):
        size[clique], before[clique] = length[clique], 0
        for at in range(start[clique], start[clique] + length[clique]):
            first[pool[at]] -= 1
            lists[first[pool[at]]] = clique


@inner
def _rank(score: Floats, winner: Index, vertex: int, value: float) -> None:
    """Set a score in the tournament tree, whose root holds the vertex with the least."""
    score[vertex] = value
    one, at = unsigned(1), unsigned(len(score) + vertex)
    best = vertex
    while at > one:
        rival, is_right = winner[at ^ one], (at & one) == one
        if score[rival] < value or (is_right and score[rival] == value):
            best, value = rival, score[rival]
        at >>= one
        if winner[at] == best and best != vertex:
            break
        winner[at] = best


@kernel
def _eliminate(
    cliques: Longs,
    pool: Index,
    used: int,
    state: Longs,
    lists: Index,
    score: Floats,
    winner: Index,
    pivots: Longs,
) -> int:
    """Return the number of fronts, or -1 if the pool is too small."""
    start, length, size, parent = cliques[0], cliques[1], cliques[2], cliques[3]
    # A clique's weight outside the new one is its mark less `base`. Older marks lie below that.
    mark = cliques[4]
    first, count, weight, merged_into, front_of = state[0], state[1], state[2], state[3], state[4]
    seen, degree, bucket, following = state[5], state[6], state[7], state[8]
    eliminable, vertices = len(pivots), len(first)
    given, remaining, fronts, stamp = len(start) - eliminable, vertices, 0, 0

    for vertex in range(len(score)):
        score[vertex], winner[len(score) + vertex] = np.inf, vertex
    for vertex in range(vertices):
        weight[vertex], merged_into[vertex] = 1, vertex
    for vertex in range(eliminable):
        reach = 0
        for at in range(first[vertex], first[vertex] + count[vertex]):
            reach += size[lists[at]] - 1
        score[vertex] = reach * (reach - 1)
    for at in range(len(score) - 1, 0, -1):
        left, right = winner[2 * at], winner[2 * at + 1]
        winner[at] = left if score[left] <= score[right] else right

    while score[winner[1]] < np.inf:
        if used + vertices > len(pool):
            return -1
        pivot, new, begin = winner[1], given + fronts, used
        _rank(score, winner, pivot, np.inf)
        pivots[fronts], weight[pivot], front_of[pivot] = weight[pivot], 0, fronts
        stamp += 1
        base = stamp * (vertices + 1)

        # The new clique is the union of the pivot's.
        for at in range(first[pivot], first[pivot] + count[pivot]):
            clique = lists[at]
            if parent[clique] == ALIVE:
                parent[clique], mark[clique] = fronts, base + size[clique] - pivots[fronts]
                for entry in range(start[clique], start[clique] + length[clique]):
                    vertex = pool[entry]
                    if weight[vertex] and seen[vertex] != stamp:
                        seen[vertex], pool[used] = stamp, vertex
                        used += 1
                        size[new] += weight[vertex]

        # How much of each neighbouring clique lies outside it.
        for entry in range(begin, used):
            vertex = pool[entry]
            own = weight[vertex]
            for place in range(unsigned(first[vertex]), unsigned(first[vertex] + count[vertex])):
                clique = lists[place]
                known, whole = mark[clique], base + size[clique]
                mark[clique] = (known if known >= base else whole) - own

        for entry in range(begin, used):
            vertex = pool[entry]
            kept, reach, key = unsigned(first[vertex]), 0, 0
            for place in range(kept, unsigned(first[vertex] + count[vertex])):
                clique = lists[place]
                outside = mark[clique] - base
                if outside:
                    lists[kept] = clique
                    kept, reach, key = kept + unsigned(1), reach + outside, key + signed(clique)
                else:
                    parent[clique] = fronts
            lists[kept], count[vertex] = new, signed(kept) + 1 - first[vertex]
            if vertex >= eliminable:
                continue
            if reach == 0:  # it goes with the pivot, at no cost
                pivots[fronts] += weight[vertex]
                size[new] -= weight[vertex]
                weight[vertex], front_of[vertex] = 0, fronts
                _rank(score, winner, vertex, np.inf)
                continue

            # Vertices in the same cliques become one. A bucket holds a member, plus one.
            degree[vertex], key = reach, key % eliminable
            other = bucket[key] - 1
            if other >= 0 and seen[other] != -stamp * vertices - key:
                other = -1
            following[vertex] = other
            while other >= 0:
                same = count[other] == count[vertex] and degree[other] == reach
                at = 0
                while same and at < count[vertex]:
                    same = lists[first[other] + at] == lists[first[vertex] + at]
                    at += 1
                if same:
                    weight[other] += weight[vertex]
                    weight[vertex], merged_into[vertex] = 0, other
                    _rank(score, winner, vertex, np.inf)
                    break
                other = following[other]
            if other < 0:
                bucket[key], seen[vertex] = vertex + 1, -stamp * vertices - key

        remaining -= pivots[fronts]
        end = begin
        for entry in range(begin, used):
            vertex = pool[entry]
            if weight[vertex]:
                pool[end] = vertex
                end += 1
                if vertex < eliminable:
                    joined = size[new] - weight[vertex]  # these neighbours need no fill
                    reach = min(joined + degree[vertex], remaining - weight[vertex])
                    fill = reach * (reach - 1) - joined * (joined - 1)
                    _rank(score, winner, vertex, fill / weight[vertex])
        start[new], length[new], used = begin, end - begin, end
        fronts += 1
    for vertex in range(eliminable):
        while merged_into[vertex] != merged_into[merged_into[vertex]]:
            merged_into[vertex] = merged_into[merged_into[vertex]]
        front_of[vertex] = front_of[merged_into[vertex]]
    return fronts
