"""Solves the Newton system through its Schur complement in the duals and linking variables.

With `W` the operating columns, `D` their weights, `E` how they follow the linking variables and
`T` those variables' own columns, the matrix is `[[W D W', G], [G', -H]]`, where `G = T + W E`.
"""

from itertools import pairwise

import numpy as np

from gridbend._util.memory import available_memory
from gridbend.ipm.jit import Index, index, kernel
from gridbend.ipm.kkt import Scaling, TooLarge
from gridbend.ipm.kkt.multifrontal import Multifrontal
from gridbend.ipm.kkt.ordering import graph_of, order
from gridbend.ipm.kkt.symbolic import analyse
from gridbend.ipm.standard_form import StandardForm
from gridbend.ipm.team import Team
from gridbend.problem.program import Floats

Columns = tuple[Index, Index, Floats, Index]  # starts, rows, values and links, in a work vector
_VECTORS = 45  # of the variables' length, for the iterate and the checks


class SchurSystem:
    def __init__(self, form: StandardForm, team: Team, slab: int | None = None) -> None:
        self._team, self._operating = team, form.operating
        graph = graph_of(form)
        self.tree = tree = analyse(graph, order(form, graph, slab, team), form.operating)
        del graph
        self.flops, self.entries = tree.flops, int(tree.fronts.panel_start[-1])
        stores = self.entries + tree.exported_size + 2 * team.count * tree.stack_size
        needed, free = 8 * (stores + _VECTORS * len(form.cost)), available_memory()
        if needed > free:
            raise TooLarge(needed, free)
        self._factor = Multifrontal(tree, team)

        matrix, size, tasks = form.matrix, len(tree.position), len(tree.task_moments)
        self._rows, self._links = map(index, np.split(tree.position, [matrix.shape[0]]))
        self._work = np.zeros(size + tasks * (size - tree.first_shared))
        self._shared = self._work[tree.first_shared :].reshape(tasks + 1, size - tree.first_shared)
        cuts = np.searchsorted(form.moment, np.append(tree.task_moments, form.moments))
        self._spans = list(pairwise(cuts.tolist()))
        rows = tree.position[matrix.indices[: matrix.indptr[form.operating]]]
        links = np.append(tree.position[matrix.shape[0] :], -1)[form.link[: form.operating]]
        for task, (first, end) in enumerate(self._spans):
            entries = slice(matrix.indptr[first], matrix.indptr[end])
            rows[entries] = tree.private(rows[entries], task)
            links[first:end] = tree.private(links[first:end], task)
        self._columns = index(matrix.indptr), index(rows), matrix.data, index(links)
        self._weight, self._follow = np.zeros((2, form.operating + 1))
        self._follow[-1] = 1  # for the linking variables' own coefficients

    def factorise(self, scaling: Scaling, regularisation: float) -> None:
        work, operating, size = self._work, self._operating, len(self.tree.position)
        work[:] = 0
        given = self._columns, scaling, self._weight, self._follow, work
        self._team.each(lambda span: _sum_diagonal(*span, *given), self._spans)
        self._shared[0] = self._shared.sum(axis=0)
        norm, diagonal = work[:size], np.empty(size)
        norm[self._links] += 1 / scaling.weight[operating:]
        diagonal[self._rows], diagonal[self._links] = regularisation, -norm[self._links]
        self._factor.factorise(self._weight, self._follow, diagonal, norm)

    def solve(self, dual: Floats, primal: Floats, dx: Floats, dy: Floats) -> None:
        work, factor, tasks = self._work, self._factor, len(self._spans)
        given = self._columns, self._weight, self._follow, dual, work
        _place(self._rows, primal, work)
        work[self._links], self._shared[1:] = -dual[self._operating :], 0

        def forward(task: int) -> None:
            _reduce(*self._spans[task], *given)
            factor.forward(task, task + 1, work)

        def backward(task: int) -> None:
            factor.backward(task, task + 1, work)
            _expand(*self._spans[task], *given, dx)

        self._team.each(forward, range(tasks))
        self._shared[0] = self._shared.sum(axis=0)
        factor.forward(tasks, len(self.tree.levels), work)
        factor.backward(tasks, len(self.tree.levels), work)
        self._shared[1:] = self._shared[0]
        self._team.each(backward, range(tasks))
        np.take(work, self._rows, out=dy, mode="wrap")
        dx[self._operating :] = work[self._links]


_NO_LINK = 2**32 - 1


@kernel
def _place(places: Index, values: Floats, work: Floats) -> None:
    for at in range(len(places)):
        work[places[at]] = values[at]


@kernel
def _sum_diagonal(
    first: int,
    end: int,
    columns: Columns,
    scaling: Scaling,
    weight: Floats,
    follow: Floats,
    work: Floats,
) -> None:
    starts, rows, values, links = columns
    for column in range(np.uint32(first), np.uint32(end)):
        weight[column], follow[column] = scaling.weight[column], scaling.follow[column]
        for at in range(starts[column], starts[column + 1]):
            work[rows[at]] += weight[column] * values[at] ** 2
        if links[column] != _NO_LINK:
            work[links[column]] += scaling.coupling[column]


@kernel
def _reduce(
    first: int,
    end: int,
    columns: Columns,
    weight: Floats,
    follow: Floats,
    dual: Floats,
    work: Floats,
) -> None:
    """Eliminate the operating variables from the right-hand side."""
    starts, rows, values, links = columns
    for column in range(np.uint32(first), np.uint32(end)):
        step = weight[column] * dual[column]
        for at in range(starts[column], starts[column + 1]):
            work[rows[at]] -= values[at] * step
        if links[column] != _NO_LINK:
            work[links[column]] -= follow[column] * dual[column]


@kernel
def _expand(
    first: int,
    end: int,
    columns: Columns,
    weight: Floats,
    follow: Floats,
    dual: Floats,
    work: Floats,
    dx: Floats,
) -> None:
    """Recover the operating variables' steps."""
    starts, rows, values, links = columns
    for column in range(np.uint32(first), np.uint32(end)):
        force = dual[column]
        for at in range(starts[column], starts[column + 1]):
            force += values[at] * work[rows[at]]
        dx[column] = weight[column] * force
        if links[column] != _NO_LINK:
            dx[column] += follow[column] * work[links[column]]
