"""Loops that Numba compiles once, keeps on disk, and runs without the interpreter's lock."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from gridbend.problem.program import Floats

Function = TypeVar("Function", bound=Callable[..., Any])
Index = NDArray[np.uint32]  # unsigned, so that a loop need not test for counting from the end
Sparse = tuple[Index, Index, Floats]  # starts, positions, values


def compiled(function: Function) -> Function:
    rewrites = {"contract", "reassoc", "nsz"}  # none that assumes finite numbers
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": rewrites}
    try:
        return cast(Function, numba.njit(function, cache=True, **options))
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return cast(Function, numba.njit(function, **options))


def index(values: Any) -> Index:
    return np.ascontiguousarray(values, np.uint32)


def arrays(matrix: sparse.csr_array | sparse.csc_array) -> Sparse:
    return index(matrix.indptr), index(matrix.indices), np.ascontiguousarray(matrix.data, float)
