"""Has PyPSA choose the same loops for Kirchhoff's voltage law in every process.

It shortens them with sets of bus names, whose order follows Python's random hash of strings. So
one network would compile to many programs, and no run could resume another's checkpoint.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from functools import partial
from typing import Any

import networkx as nx

from gridbend.inputs.compat import wrapping_cycle_basis

Cycles = list[list[Any]]

_is_left_to_pypsa = ContextVar("is_left_to_pypsa", default=False)


def repeatable_cycles() -> AbstractContextManager[None]:
    if _is_left_to_pypsa.get():
        return nullcontext()
    return wrapping_cycle_basis(lambda find: partial(_among_numbers, find))


@contextmanager
def pypsas_own_cycles() -> Iterator[None]:
    """For a checkpoint that was written with those. They repeat under one `PYTHONHASHSEED`."""
    token = _is_left_to_pypsa.set(True)
    try:
        yield
    finally:
        _is_left_to_pypsa.reset(token)


def _among_numbers(find: Callable[[nx.Graph], Cycles], grid: nx.Graph) -> Cycles:
    buses: list[Hashable] = list(grid)
    return [[buses[at] for at in cycle] for cycle in find(nx.convert_node_labels_to_integers(grid))]
