"""Loops that Numba compiles once, keeps on disk, and runs without the interpreter's lock."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from gridbend.ipm.cache_key import cache_key, source_key
from gridbend.problem.program import Floats

Function = Callable[..., Any]  # Numba checks the types of a call itself
Index = NDArray[np.uint32]  # unsigned, so that a loop need not test for counting from the end
Longs = NDArray[np.int64]
Sparse = tuple[Index, Index, Floats]  # starts, positions, values
Ends = tuple[Floats, Floats]  # lower and upper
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
    compiled, name = numba.njit(function, **_OPTIONS), function.__qualname__
    function.__qualname__ = f"{name}.{cache_key()}"  # by which Numba names the cache's files
    with suppress(RuntimeError):  # neither the package's folder nor the user's cache can be written
        compiled.enable_caching()
        _delete_stale(compiled.stats.cache_path)
    function.__qualname__ = name
    return compiled


@cache
def _delete_stale(folder: str) -> None:
    """Delete what earlier source left. Numba gives each of our folders a cache of its own."""
    for file in Path(folder).glob("*.nb[ic]*"):
        if source_key() not in file.name:
            with suppress(OSError):
                file.unlink()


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


def ends(lower: Floats, upper: Floats) -> Ends:
    """Give both the same type, also where one is a view or read-only."""
    return np.require(lower, float, ["C", "W"]), np.require(upper, float, ["C", "W"])
