"""An order for a block's rows that keeps its Cholesky factor sparse, and that factor's shape."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import depth_first_order
from scipy.sparse.linalg import splu

from gridbend.ipm.compiled import Index, compiled, index
from gridbend.problem.program import Ints


@dataclass(frozen=True)
class Pattern:
    """Where the factor has entries below its diagonal, once the rows are in `order`."""

    order: Ints
    by_column: tuple[Index, Index]  # starts, rows
    by_row: tuple[Index, Index, Index]  # starts, columns, places among the columns' entries

    @property
    def entries(self) -> int:
        return len(self.by_column[1])

    @property
    def products(self) -> float:
        """The multiplications that one factorisation takes."""
        return float(np.square(np.diff(self.by_column[0]), dtype=float).sum() / 2)


class Patterns:
    """Most weeks of a year have the same pattern, which is then worked out and stored once."""

    def __init__(self) -> None:
        self._known: dict[bytes, Pattern] = {}

    def of(self, matrix: sparse.csr_array) -> Pattern:
        graph = (abs(matrix) @ abs(matrix).T).tocsr()
        graph.sort_indices()
        key = graph.indptr.tobytes() + graph.indices.tobytes()
        if key not in self._known:
            self._known[key] = _pattern(graph)
        return self._known[key]


def _pattern(graph: sparse.csr_array) -> Pattern:
    size = graph.shape[0]
    order = _minimum_degree(graph)
    # Subtrees of the elimination tree, kept together, stay in the processor's cache.
    parent = _walk(*_lower(graph, order), index([]))[0]
    tree = sparse.csr_array((np.ones(size), (parent, np.arange(size))), (size + 1, size + 1))
    order = order[depth_first_order(tree, size, return_predecessors=False)[:0:-1]]

    lower = _lower(graph, order)
    starts = _walk(*lower, index([]))[1]
    columns = np.empty(starts[-1], np.uint32)
    _walk(*lower, columns)
    by_column = sparse.csr_array((np.arange(len(columns)), columns, starts), (size, size)).tocsc()
    places = np.empty(len(columns), np.uint32)
    places[by_column.data] = np.arange(len(columns))
    return Pattern(
        order, (index(by_column.indptr), index(by_column.indices)), (index(starts), columns, places)
    )


def _minimum_degree(graph: sparse.csr_array) -> Ints:
    """SuperLU's order. Rows that touch most others, as budgets do, slow it: they go last."""
    degree = np.diff(graph.indptr)
    crowded = degree > 10 * np.sqrt(len(degree))
    others = np.flatnonzero(~crowded)
    if len(others):
        part = graph[others][:, others]
        part.data[:] = -1
        dominant = (part + sparse.diags_array(degree[others] + 2.0)).tocsc()
        lu = splu(dominant, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        others = others[np.argsort(lu.perm_c)]
    return np.concatenate([others, np.flatnonzero(crowded)])


def _lower(graph: sparse.csr_array, order: Ints) -> tuple[Index, Index]:
    lower = sparse.tril(graph[order][:, order], -1, format="csr")
    return index(lower.indptr), index(lower.indices)


@compiled
def _walk(starts: Index, neighbours: Index, columns: Index) -> tuple[Ints, Ints]:
    """Each row's parent in the elimination tree, and where its entries of the factor start.

    The entries themselves go into `columns`, unless that is empty.
    """
    size = len(starts) - 1
    parent, seen = np.empty(size, np.int64), np.empty(size, np.int64)
    ends = np.empty(size + 1, np.int64)
    count = ends[0] = 0
    for row in range(size):
        parent[row], seen[row] = size, row
        for entry in range(starts[row], starts[row + 1]):
            node = np.int64(neighbours[entry])
            while seen[node] != row:
                seen[node] = row
                if len(columns):
                    columns[count] = node
                count += 1
                parent[node] = min(parent[node], row)
                node = parent[node]
        ends[row + 1] = count
    return parent, ends
