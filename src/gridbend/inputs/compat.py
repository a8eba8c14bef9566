"""Every private name of PyPSA and linopy that the library uses.

Neither library promises to keep these. tests/inputs/test_compat.py names one that is gone.
"""

import inspect
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import linopy
import pandas as pd
import pypsa
import xarray as xr
from pypsa.common import as_index
from pypsa.descriptors import nominal_attrs
from pypsa.network import power_flow
from pypsa.network.io import _ExporterNetCDF as PypsaNetcdfExporter
from pypsa.network.io import _get_safe_excel_sheet_name as swap_short_sheet_name
from pypsa.network.io import _ImporterHDF5 as PypsaHdf5Importer
from pypsa.network.io import _ImporterNetCDF as PypsaNetcdfImporter
from pypsa.network.power_flow import apply_transformer_types, bfs_refined_cycle_basis
from pypsa.optimization.optimize import OptimizationAccessor
from pypsa.optimization.window import SnapshotWindow

__all__ = [
    "OptimizationAccessor",
    "PypsaHdf5Importer",
    "PypsaNetcdfExporter",
    "PypsaNetcdfImporter",
    "apply_transformer_types",
    "as_index",
    "bfs_refined_cycle_basis",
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
    return n._model


def network_of(accessor: OptimizationAccessor) -> pypsa.Network:
    return accessor._n


def model_snapshots(n: pypsa.Network) -> pd.Index:
    """Return the snapshots of `n.model` as the model labels them."""
    return n.optimize._window.model_index


def network_snapshots(n: pypsa.Network) -> pd.Index:
    """Return the snapshots of `n.model` as the network labels them."""
    return n.optimize._window.network_index


def is_multi_period(n: pypsa.Network) -> bool:
    """Tell whether `n.model` was built with `multi_investment_periods`."""
    return bool(n._multi_invest)


def copy_without_model(n: pypsa.Network) -> pypsa.Network:
    """Copy a network. PyPSA would copy its model too, and refuses one that holds a solver."""
    with _copying:  # or another thread would put back the None
        model, n._model = n._model, None
        try:
            return n.copy()
        finally:
            n._model = model


def empty_model(n: pypsa.Network, snapshots: pd.Index, options: dict[str, Any]) -> linopy.Model:
    """Begin `n.model` as `create_model` does with these options, but add nothing to it."""
    labelling = pypsa.options.optimization.model_snapshot_index
    n._optimize_window = window = SnapshotWindow.build(n, snapshots, labelling)
    own = inspect.signature(linopy.Model).parameters
    given: dict[str, Any] = {"force_dim_names": True} | options
    n._model = model = linopy.Model(**{name: given[name] for name in given if name in own})
    model.parameters = model.parameters.assign(snapshots=window.model_index)
    return model


def snapshot_coordinates(n: pypsa.Network) -> xr.Coordinates:
    """Return the coordinates that the variables of `n.model` have along their snapshots."""
    return n.optimize._window.snapshot_weightings("objective").coords


@contextmanager
def finding_cycles_by(find: Callable[..., Any]) -> Iterator[None]:
    """Let PyPSA call `find` for a graph's loops, in place of `bfs_refined_cycle_basis`."""
    before = power_flow.bfs_refined_cycle_basis
    power_flow.bfs_refined_cycle_basis = find
    try:
        yield
    finally:
        power_flow.bfs_refined_cycle_basis = before


@contextmanager
def standing_in(n: pypsa.Network, model: Any, snapshots: pd.Index) -> Iterator[None]:
    """Let PyPSA take `model` for one that it built on these snapshots."""
    n._optimize_window, n._model = SnapshotWindow(n, snapshots, snapshots), model
    try:
        yield
    finally:
        n._model = None
