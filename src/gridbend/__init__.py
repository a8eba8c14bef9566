"""Benders decomposition for full-year PyPSA expansion models, on open solvers."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gridbend import _old_names
from gridbend._util.errors import InputError

if TYPE_CHECKING:
    from gridbend.api.network import solve
    from gridbend.api.tree import solve_node, solve_tree
    from gridbend.driver.result import Result
    from gridbend.inputs.network import read_network, write_network
    from gridbend.inputs.tree.scenario_tree import ScenarioTree

__all__ = [
    "InputError",
    "Result",
    "ScenarioTree",
    "read_network",
    "solve",
    "solve_node",
    "solve_tree",
    "write_network",
]
_HOMES = {
    "solve": "gridbend.api.network",
    "read_network": "gridbend.inputs.network",
    "write_network": "gridbend.inputs.network",
    "Result": "gridbend.driver.result",
    "ScenarioTree": "gridbend.inputs.tree.scenario_tree",
    "solve_node": "gridbend.api.tree",
    "solve_tree": "gridbend.api.tree",
}

_old_names.install()


def __getattr__(name: str) -> Any:
    # Loaded on first use: importing PyPSA takes seconds, and most commands do without it.
    if name not in _HOMES:
        raise AttributeError(f"module 'gridbend' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)
