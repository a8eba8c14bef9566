"""Reads the solution that a network holds, whichever solver has found it."""

from itertools import product

import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from gridbend._util.errors import InputError
from gridbend.compile.linopy_model import snapshot_names
from gridbend.driver.start import BALANCE, Point, Table, Tables
from gridbend.inputs import compat
from gridbend.inputs.any_pypsa import scenarios_of, series_of, snapshot_weights, static_of

# The series that holds a variable, where their names differ.
_VARIABLES = {("Link", "p0"): "p", ("Line", "p0"): "s", ("Transformer", "p0"): "s"}
_SERIES = ("p", "p0", "e", "p_dispatch", "p_store", "state_of_charge", "spill")
_COMMITMENT = ("status", "start_up", "shut_down")


def point_of(n: pypsa.Network) -> Point:
    """The model has every dual, and the tables only some."""
    model = compat.stored_model(n)
    if (
        model is not None
        and model.status == "ok"
        and compat.network_snapshots(n).equals(n.snapshots)
    ):
        steps = compat.model_snapshots(n)
        values, duals = (
            {
                name: _of_array(getattr(group, key), steps)
                for name, group in groups.items()
                if group.labels.size and key in group.data
            }
            for groups, key in ((model.variables, "solution"), (model.constraints, "dual"))
        )
    elif any(table.size for kind in compat.nominal_attrs for table in _results(n, kind).values()):
        values, duals = _values_in_tables(n), _duals_in_tables(n)
    else:
        raise InputError("the network is not solved")
    hours = n.snapshot_weightings["stores"].to_numpy(float)
    return Point(values, duals, snapshot_names(n.snapshots), hours)


def _of_array(array: xr.DataArray, snapshots: pd.Index) -> dict[str, Table]:
    others = [dim for dim in array.dims if dim not in ("scenario", "snapshot")]
    items = [", ".join(map(str, key)) for key in product(*map(array.get_index, others))]
    scenarios = array.get_index("scenario") if "scenario" in array.dims else [""]
    ordered = array.transpose("scenario", "snapshot", ..., missing_dims="ignore")
    values = ordered.to_numpy().reshape(len(scenarios), -1, len(items)).astype(np.float32)
    if "snapshot" in array.dims:
        values = values[:, array.get_index("snapshot").get_indexer(snapshots).clip(min=0)]
    return {str(name): Table(items, own) for name, own in zip(scenarios, values, strict=True)}


def _of_table(n: pypsa.Network, table: pd.DataFrame) -> dict[str, Table]:
    """`table` has a row for each snapshot, or just one."""
    parts = {str(name): table[name] for name in scenarios_of(n)} or {"": table}
    return {name: Table([*map(str, own)], own.to_numpy(np.float32)) for name, own in parts.items()}


def _results(n: pypsa.Network, kind: str) -> dict[str, pd.DataFrame]:
    series = series_of(n, kind)
    return {name: series[name] for name in (*_SERIES, *_COMMITMENT) if name in series}


def _values_in_tables(n: pypsa.Network) -> Tables:
    groups = {}
    for kind, size in compat.nominal_attrs.items():
        static = static_of(n, kind)
        if static.empty:
            continue
        groups[f"{kind}-{size}"] = _of_table(n, static[[f"{size}_opt"]].T)
        for name, table in _results(n, kind).items():
            # A file leaves out the series that are at their default throughout.
            full = table.reindex(
                n.snapshots, columns=static.index, fill_value=float(name == "status")
            )
            groups[f"{kind}-{_VARIABLES.get((kind, name), name)}"] = _of_table(n, full)
    return groups


def _duals_in_tables(n: pypsa.Network) -> Tables:
    prices = series_of(n, "Bus")["marginal_price"]
    if prices.empty:
        return {}
    prices = prices.reindex(columns=static_of(n, "Bus").index, fill_value=0.0)
    groups = {BALANCE: _of_table(n, prices.mul(snapshot_weights(n, "objective"), axis=0))}
    if not len(scenarios_of(n)):  # or else PyPSA keeps none of these
        for name, price in static_of(n, "GlobalConstraint")["mu"].items():
            groups[f"GlobalConstraint-{name}"] = {
                "": Table([""], np.full((1, 1), price, np.float32))
            }
    return groups
