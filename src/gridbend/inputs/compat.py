"""Every private name of PyPSA and linopy that the library uses.

Neither library promises to keep these. tests/inputs/test_compat.py names one that is gone.
"""

import inspect
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import linopy
import networkx as nx
import pandas as pd
import pypsa
import xarray as xr
from pandas.api.types import is_list_like
from pypsa.descriptors import nominal_attrs
from pypsa.optimization.optimize import OptimizationAccessor

from gridbend.inputs.any_pypsa import has_pypsa

# PyPSA finds a grid's loops by calling this function of this module.
_cycle_finder: tuple[Any, str] = nx, "cycle_basis"
if has_pypsa((1, 0)):
    from pypsa.network import power_flow

    if hasattr(power_flow, "bfs_refined_cycle_basis"):
        _cycle_finder = power_flow, "bfs_refined_cycle_basis"
cycle_basis = getattr(*_cycle_finder)

if has_pypsa():  # only code that runs behind `require_pypsa` uses these
    from pypsa.network.io import _ExporterNetCDF as PypsaNetcdfExporter
    from pypsa.network.io import _get_safe_excel_sheet_name as swap_short_sheet_name
    from pypsa.network.io import _ImporterHDF5 as PypsaHdf5Importer
    from pypsa.network.io import _ImporterNetCDF as PypsaNetcdfImporter
    from pypsa.network.power_flow import apply_transformer_types
    from pypsa.optimization import global_constraints
    from pypsa.optimization.optimize import define_objective as _define_objective
    from pypsa.optimization.window import SnapshotWindow

__all__ = [
    "OptimizationAccessor",
    "PypsaHdf5Importer",
    "PypsaNetcdfExporter",
    "PypsaNetcdfImporter",
    "apply_transformer_types",
    "nominal_attrs",
    "swap_short_sheet_name",
]
_copying = threading.Lock()


def import_from(importer: Any, n: pypsa.Network) -> None:
    n._import_from_importer(importer, basename="")


def export_to(exporter: Any, n: pypsa.Network) -> None:
    n._export_to_exporter(exporter)


def stored_model(n: pypsa.Network) -> linopy.Model | None:
    """Return `n.model`, without PyPSA's warning where there is none."""
    return n._model if hasattr(n, "_model") else getattr(n, "model", None)


def network_of(accessor: Any) -> pypsa.Network:
    return accessor._n if hasattr(accessor, "_n") else accessor._parent


def model_snapshots(n: pypsa.Network) -> pd.Index:
    """Return the snapshots of `n.model` as the model labels them."""
    return n.optimize._window.model_index if has_pypsa() else network_snapshots(n)


def network_snapshots(n: pypsa.Network) -> pd.Index:
    """Return the snapshots of `n.model` as the network labels them, also once it is freed."""
    if has_pypsa():
        return (n._optimize_window or n.optimize._window).network_index
    return snapshot_index(n, n.model.parameters["snapshots"].to_index())


def snapshot_index(n: pypsa.Network, chosen: Any) -> pd.Index:
    """Read the argument `snapshots` as PyPSA does. Raises `KeyError` on an unknown one."""
    if chosen is None:
        return n.snapshots
    wanted = pd.Index(chosen if is_list_like(chosen) else [chosen])
    places = n.snapshots.get_indexer_for(wanted)
    if (places < 0).any():
        raise KeyError(wanted[places.argmin()])
    snapshots = n.snapshots[places]
    snapshots.name = n.snapshots.name  # which a part of a MultiIndex loses
    return snapshots


def is_multi_period(n: pypsa.Network) -> bool:
    """Tell whether `n.model` was built with `multi_investment_periods`."""
    return bool(n._multi_invest)


def copy_without_model(n: pypsa.Network) -> pypsa.Network:
    """Copy a network. PyPSA would copy its model too, and refuses one that holds a solver."""
    with _copying:  # or another thread would put back the None
        held = {name: vars(n)[name] for name in vars(n).keys() & {"_model", "model"}}
        vars(n).update(dict.fromkeys(held))
        try:
            return n.copy()
        finally:
            vars(n).update(held)


def empty_model(n: pypsa.Network, snapshots: pd.Index, options: dict[str, Any]) -> linopy.Model:
    """Begin `n.model` as `create_model` does with these options, but add nothing to it."""
    labelling = pypsa.options.optimization.model_snapshot_index
    n._optimize_window = window = SnapshotWindow.build(n, snapshots, labelling)
    own = inspect.signature(linopy.Model).parameters
    given: dict[str, Any] = {"force_dim_names": True} | options
    n._model = model = linopy.Model(**{name: given[name] for name in given if name in own})
    model.parameters = model.parameters.assign(snapshots=window.model_index)
    return model


def define_global_constraints(n: pypsa.Network) -> None:
    """Take the steps of `create_model` that come just before the objective, in its order."""
    snapshots = model_snapshots(n)
    global_constraints.define_primary_energy_limit(n, snapshots, [])
    global_constraints.define_transmission_expansion_cost_limit(n, snapshots)
    global_constraints.define_transmission_volume_expansion_limit(n, snapshots)
    global_constraints.define_tech_capacity_expansion_limit(n, snapshots)
    global_constraints.define_operational_limit(n, snapshots)
    global_constraints.define_nominal_constraints_per_bus_carrier(n, snapshots)
    global_constraints.define_growth_limit(n, snapshots)


def define_objective(n: pypsa.Network, includes_constant: bool) -> None:
    _define_objective(n, model_snapshots(n), includes_constant, [])


def snapshot_coordinates(n: pypsa.Network) -> xr.Coordinates:
    """Return the coordinates that the variables of `n.model` have along their snapshots."""
    return n.optimize._window.snapshot_weightings("objective").coords


@contextmanager
def finding_cycles_by(find: Callable[..., Any]) -> Iterator[None]:
    """Let PyPSA call `find` for a graph's loops, in place of `cycle_basis`."""
    before = getattr(*_cycle_finder)
    setattr(*_cycle_finder, find)
    try:
        yield
    finally:
        setattr(*_cycle_finder, before)


@contextmanager
def standing_in(n: pypsa.Network, model: Any, snapshots: pd.Index) -> Iterator[None]:
    """Let PyPSA take `model` for one that it built on these snapshots."""
    n._optimize_window, n._model = SnapshotWindow(n, snapshots, snapshots), model
    try:
        yield
    finally:
        n._model = None
