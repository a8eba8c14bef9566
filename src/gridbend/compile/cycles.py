"""Has PyPSA choose the same loops for Kirchhoff's voltage law in every process.

It works with sets of bus names, whose order follows Python's random hash of strings. So
one network would compile to many programs, and no run could resume another's checkpoint.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import networkx as nx

from gridbend._util.process_wide import shared
from gridbend.inputs.compat import cycle_basis, finding_cycles_by

_is_left_to_pypsa = ContextVar("is_left_to_pypsa", default=False)
repeatable_cycles = shared(lambda: finding_cycles_by(_find_cycles))


@contextmanager
def pypsas_own_cycles() -> Iterator[None]:
    """For a checkpoint that was written with those. They repeat under one `PYTHONHASHSEED`."""
    token = _is_left_to_pypsa.set(True)
    try:
        yield
    finally:
        _is_left_to_pypsa.reset(token)


def _find_cycles(grid: nx.Graph) -> list[list[Any]]:
    if _is_left_to_pypsa.get():
        return cycle_basis(grid)
    buses: dict[Any, Any] = dict(enumerate(grid))
    numbered = nx.convert_node_labels_to_integers(grid)
    return [[buses[at] for at in cycle] for cycle in cycle_basis(numbered)]
