"""Goes through long arrays in slices, which stay in the cache and can be shared among threads."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

Answer = TypeVar("Answer")
AT_ONCE = 2**16  # fixed, so that no sum depends on the number of threads


@dataclass(frozen=True)
class Slicer:
    each: Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]] = map

    def map(self, work: Callable[[slice], Answer], count: int) -> list[Answer]:
        """Give the answer for each slice. There is always one, though it may be empty."""
        if count <= AT_ONCE:
            return [work(slice(0, count))]
        errors: Any = np.geterr()  # each thread has its own

        def call(at: slice) -> Answer:
            with np.errstate(**errors):
                return work(at)

        return [*self.each(call, slices(count, AT_ONCE))]

    def joined(self, work: Callable[[slice], Any], count: int, dtype: Any = float) -> np.ndarray:
        """Give the array whose slices are the answers."""
        whole = np.empty(count, dtype)
        self.map(lambda at: np.copyto(whole[at], work(at)), count)
        return whole

    def take(self, values: np.ndarray, places: np.ndarray) -> np.ndarray:
        return self.joined(lambda at: values.take(places[at]), len(places), values.dtype)

    def spread(self, values: np.ndarray, places: np.ndarray, count: int) -> np.ndarray:
        """Undo `take`, with zero in the other places."""
        whole = np.zeros(count, values.dtype)
        self.map(lambda at: whole.__setitem__(places[at].astype(np.intp), values[at]), len(places))
        return whole

    def product(self, matrix: sparse.csr_array, x: np.ndarray) -> np.ndarray:
        return self.joined(lambda at: rows_of(matrix, at) @ x, matrix.shape[0])


def slices(count: int, length: int) -> list[slice]:
    return [slice(start, min(start + length, count)) for start in range(0, max(count, 1), length)]


def rows_of(matrix: sparse.csr_array, rows: slice) -> sparse.csr_array:
    """Give some rows to read, without the copy that SciPy's constructor would make."""
    if rows.stop - rows.start == matrix.shape[0]:
        return matrix
    starts = matrix.indptr[rows.start : rows.stop + 1]
    part, entries = sparse.csr_array((len(starts) - 1, matrix.shape[1])), slice(*starts[[0, -1]])
    part.data, part.indices = matrix.data[entries], matrix.indices[entries]
    part.indptr = starts - starts[0]
    return part
