"""Orders the vertices of a graph of cliques for elimination, by approximate minimum fill.

The graph is a quotient graph (George and Liu), with the degree bounds and supervariables of
Amestoy, Davis and Duff, and the mean local fill of Rothberg and Eisenstat as the score.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridbend.ipm.jit import Index, Longs, inner, kernel, longs, signed, unsigned
from gridbend.problem.program import Floats, Ints

ALIVE = -1  # the parent of a clique that no front has absorbed


class Elimination(NamedTuple):
    """Fronts in the order of elimination. Cliques are the given ones, then one for each front."""

    front: Ints  # of each eliminated vertex
    pivots: Ints  # the number that each front eliminates
    boundary: Ints  # the number of other vertices in each front
    parent: Ints  # the front that absorbs each clique
    members: Sequence[Ints]  # of each clique that is still alive, in their order


def eliminate(starts: Ints, members: Ints, count: int, vertices: int) -> Elimination:
    """Eliminate the first `count` vertices. The others stay, but count in the fill."""
    given = len(starts) - 1
    shape = given, vertices
    incidence = sparse.csr_array((np.ones(len(members), bool), members, starts), shape).tocsc()
    room = 4 * (len(members) + vertices)
    while True:
        pool = np.empty(len(members) + room, np.int64)
        pool[: len(members)] = members
        cliques = np.zeros((5, given + count), np.int64)
        cliques[0, :given], cliques[1:3, :given], cliques[3] = starts[:-1], np.diff(starts), ALIVE
        state = np.zeros((9, vertices), np.int64)
        state[0], state[1], state[2] = incidence.indptr[:-1], np.diff(incidence.indptr), 1
        state[3], state[4] = np.arange(vertices), -1
        leaves = 1 << int(count).bit_length()
        winner = np.zeros(2 * leaves, np.int64)
        winner[leaves:] = np.arange(leaves)
        pivots, lists = np.zeros(count, np.int64), incidence.indices.astype(np.uint32)
        score = np.full(leaves, np.inf)
        fronts = _eliminate(cliques, pool, len(members), state, lists, score, winner, pivots)
        if fronts >= 0:
            break
        room *= 4
    start, length, size, parent = cliques[:4, : given + fronts]
    merged_into = state[3, :count]
    while (merged_into != merged_into[merged_into]).any():
        merged_into = merged_into[merged_into]
    alive = [pool[start[at] : start[at] + length[at]] for at in np.flatnonzero(parent == ALIVE)]
    return Elimination(state[4, merged_into], pivots[:fronts], size[given:], longs(parent), alive)


@inner
def _rank(score: Floats, winner: Longs, vertex: int, value: float) -> None:
    """Set a score in the tournament tree, whose root holds the vertex with the least."""
    score[vertex] = value
    at = (len(score) + vertex) >> 1
    while at:
        left, right = winner[2 * at], winner[2 * at + 1]
        best = left if score[left] <= score[right] else right
        if winner[at] == best and best != vertex:
            break
        winner[at] = best
        at >>= 1


@kernel
def _eliminate(
    cliques: Longs,
    pool: Longs,
    used: int,
    state: Longs,
    lists: Index,
    score: Floats,
    winner: Longs,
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
    return fronts
