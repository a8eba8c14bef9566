"""Solves PyPSA expansion models with a structured interior point method, and proves the gap.

The default solver works block by block through time. Benders decomposition and its variants serve
for integer decisions and as a second opinion.
"""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

from gridbend._util.errors import InputError
from gridbend._util.importing import after_import

if TYPE_CHECKING:
    from gridbend.api.accessor import register_solver
    from gridbend.api.arrays import ArrayResult
    from gridbend.api.evaluation import PlanEvaluation, evaluate
    from gridbend.api.near_optimal import Ranges, ranges
    from gridbend.api.network import solve_model
    from gridbend.api.solving import solve
    from gridbend.api.sweeps import sweep
    from gridbend.api.tree import solve_node, solve_tree
    from gridbend.driver.linear_model import ModelResult
    from gridbend.driver.result import Result
    from gridbend.driver.sweep_result import Sweep
    from gridbend.inputs.network import read_network, write_network
    from gridbend.inputs.tree.scenario_tree import ScenarioTree

    __version__: str

__all__ = [
    "ArrayResult",
    "InputError",
    "ModelResult",
    "PlanEvaluation",
    "Ranges",
    "Result",
    "ScenarioTree",
    "Sweep",
    "evaluate",
    "ranges",
    "read_network",
    "register_solver",
    "solve",
    "solve_model",
    "solve_node",
    "solve_tree",
    "sweep",
    "write_network",
]
_HOMES = {
    "api.accessor": ("register_solver",),
    "api.arrays": ("ArrayResult",),
    "api.evaluation": ("PlanEvaluation", "evaluate"),
    "api.near_optimal": ("Ranges", "ranges"),
    "api.network": ("solve_model",),
    "api.solving": ("solve",),
    "api.sweeps": ("sweep",),
    "api.tree": ("solve_node", "solve_tree"),
    "driver.linear_model": ("ModelResult",),
    "driver.result": ("Result",),
    "driver.sweep_result": ("Sweep",),
    "inputs.network": ("read_network", "write_network"),
    "inputs.tree.scenario_tree": ("ScenarioTree",),
}


def __getattr__(name: str) -> Any:
    # Loaded on first use: importing PyPSA takes seconds, and most commands do without it.
    if name == "__version__":
        return import_module("importlib.metadata").version("gridbend")
    for home, names in _HOMES.items():
        if name in names:
            with import_module("gridbend._util.process_wide").fewer_collections():
                return getattr(import_module(f"gridbend.{home}"), name)
    raise AttributeError(f"module 'gridbend' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def _add_accessor(pypsa: ModuleType) -> None:
    def accessor(n: object) -> Any:
        """`n.optimize` with all its methods, where gridbend does each solve."""
        return import_module("gridbend.api.accessor").Accessor(n)

    def unlisted(n: object) -> list[str]:  # or PyPSA's export would load all of gridbend
        return [name for name in listed(n) if name != "gridbend"]

    listed = pypsa.Network.__dir__
    pypsa.Network.gridbend, pypsa.Network.__dir__ = property(accessor), unlisted


after_import("pypsa", _add_accessor)
after_import("pyomo.opt", lambda _: import_module("gridbend.api.pyomo_solver"))
