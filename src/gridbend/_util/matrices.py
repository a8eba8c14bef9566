"""Builds sparse arrays alike in every SciPy.

SciPy 1.11, which PyPSA-USA pins, has no `diags_array`, and its stacks are of the old matrix kind,
whose `*` and sums mean something else.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse


def diagonal(values: Any) -> sparse.dia_array:
    return sparse.dia_array((np.atleast_2d(values), [0]), shape=(len(values), len(values)))


def identity(size: int) -> sparse.csr_array:
    return diagonal(np.ones(size)).tocsr()


def vstack(parts: Sequence[Any]) -> sparse.csr_array:
    return sparse.csr_array(sparse.vstack(parts, format="csr"))


def hstack(parts: Sequence[Any]) -> sparse.csr_array:
    return sparse.csr_array(sparse.hstack(parts, format="csr"))
