"""SciPy's BLAS as functions that a cached kernel can call. Every argument is an address."""

from typing import Any

from llvmlite.binding import add_symbol
from numba import types
from numba.extending import get_cython_function_address


def _routine(name: str, arguments: int) -> Any:
    # A kernel that held the address itself could not be cached. A symbol is looked up on loading.
    add_symbol(f"gridbend_{name}", get_cython_function_address("scipy.linalg.cython_blas", name))
    return types.ExternalFunction(f"gridbend_{name}", types.void(*[types.intp] * arguments))


dgemm, dsyrk = _routine("dgemm", 13), _routine("dsyrk", 10)
