"""Finds a model's structure from its matrix alone.

An investment is a variable in many constraints. Without those, the model's graph is a long tube,
which METIS halves again and again where it is thinnest: between snapshots. The segments that are
left stand in for the snapshots, and their numbers follow the halving.

Karypis and Kumar, "A fast and high quality multilevel scheme for partitioning irregular graphs",
SIAM J. Sci. Comput. 20 (1998).
"""

import numpy as np
from scipy import sparse

from gridbend.problem.program import Ints, Mask, entry_rows

_FEWEST, _MANY = 8, 64  # constraints, in which a linking variable is at the least, and surely
_APART = 2  # a ratio between two counts of constraints, which sets the larger one apart
_MOST_LINKING = 0.1  # of the variables
_SEGMENT_ROWS = 200
_LONGEST_ROW = 1024  # entries: a longer one is a limit over the horizon, and guides no cut
_IMBALANCE = 100  # in thousandths, by which a half may be larger if its cut is then thinner


def linking_columns(matrix: sparse.csr_array) -> Mask:
    """Find the variables that are in far more constraints than the rest, or bound many others."""
    width, sizes = matrix.shape[1], np.diff(matrix.indptr)
    degree, bounded = (
        np.bincount(matrix.indices[np.repeat(rows, sizes)], minlength=width)
        for rows in (sizes > 1, sizes == 2)
    )
    usual = np.quantile(degree, 1 - _MOST_LINKING, method="higher") if width else 0
    levels = np.unique(np.append(degree[degree >= usual], max(usual, _FEWEST // _APART)))
    after_gap = levels[1:][levels[1:] >= np.maximum(_APART * levels[:-1], _FEWEST)]
    is_dense = degree >= max(after_gap.min(initial=_MANY), _APART * usual)
    return is_dense | ((bounded >= _FEWEST) & (degree > usual))


def segments_of_columns(matrix: sparse.csr_array) -> tuple[Ints, int]:
    """Give each column its segment, and the number of segments, which is a power of two."""
    (height, width), sizes = matrix.shape, np.diff(matrix.indptr)
    joins = np.repeat(sizes > 1, sizes)
    row, column = entry_rows(matrix)[joins], matrix.indices[joins]
    vertices = np.flatnonzero(sizes > 1)
    count = 2 ** round(np.log2(max(len(vertices) / _SEGMENT_ROWS, 1)))
    if count == 1:
        return np.zeros(width, np.int32), 1

    # The vertices are the rows. A column goes with its shortest row, and ties the others to it.
    degree = np.bincount(column, minlength=width)
    size = np.bincount(row[degree[column] > 1], minlength=height)
    home = np.full(width, np.iinfo(np.int64).max)
    np.minimum.at(home, column, size[row].astype(np.int64) * height + row)
    home %= height
    ties = (home[column] != row) & (size[row] <= _LONGEST_ROW)
    # A row costs the same however many of its ties are cut, so those of a long one weigh less.
    weight = (_LONGEST_ROW / np.sqrt(size[row[ties]])).astype(np.int64)
    graph = sparse.csr_array((weight, (row[ties], home[column[ties]])), (height, height))
    segment = np.zeros(height, np.int32)
    segment[vertices] = _bisected((graph + graph.T)[vertices][:, vertices], count)
    return np.where(degree > 0, segment[home], np.int32(0)), count


def _bisected(graph: sparse.csr_array, count: int) -> Ints:
    import pymetis

    kind = pymetis.zero_copy_dtype()
    adjacency = pymetis.CSRAdjacency(graph.indptr.astype(kind), graph.indices.astype(kind))
    options = pymetis.Options(seed=0, ufactor=_IMBALANCE)
    weights = graph.data.astype(kind) if graph.nnz else None
    found = pymetis.part_graph(count, adjacency, eweights=weights, recursive=True, options=options)
    return np.asarray(found.vertex_part)
