"""Loops that Numba compiles once, keeps on disk, and runs without the interpreter's lock."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from gridbend.problem.program import Floats

Function = Callable[..., Any]  # Numba checks the types of a call itself
Index = NDArray[np.uint32]  # unsigned, so that a loop need not test for counting from the end
Longs = NDArray[np.int64]
Sparse = tuple[Index, Index, Floats]  # starts, positions, values
unsigned: Any = np.uint64
signed: Any = np.int64

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz"},  # infinity works, but np.isfinite does not
    "no_cfunc_wrapper": True,
    "_nrt": False,  # kernels allocate nothing, and counting references would slow every call
}


def kernel(function: Function) -> Function:
    try:
        return numba.njit(function, cache=True, **_OPTIONS)
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return numba.njit(function, **_OPTIONS)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call. It is cached as a part of them."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
    return numba.njit(function, **options)


def index(values: Any) -> Index:
    if isinstance(values, np.ndarray) and values.dtype == np.int32:
        values = values.view(np.uint32)
    return np.ascontiguousarray(values, np.uint32)


def arrays(matrix: sparse.csr_array | sparse.csc_array) -> Sparse:
    return index(matrix.indptr), index(matrix.indices), np.ascontiguousarray(matrix.data, float)


def longs(values: Any) -> Longs:
    return np.ascontiguousarray(values, np.int64)
