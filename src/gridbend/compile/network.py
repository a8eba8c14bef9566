"""Compiles a network, in one piece or in several, or a linopy model that is built already."""

import gc
import logging
from dataclasses import dataclass, replace
from typing import Any

import linopy
import numpy as np
import pandas as pd
import pypsa

from gridbend._util.errors import InputError
from gridbend._util.memory import return_freed_memory
from gridbend.compile.bounds import PlainLimits, absorb_limits
from gridbend.compile.model_options import model_options
from gridbend.compile.pieces.joining import read_in_pieces
from gridbend.compile.pieces.layout import Groups, Layout
from gridbend.compile.pieces.windows import Indivisible, Window, obstacles, plan_windows
from gridbend.compile.reading import ExtraFunctionality, Reading, build_model, in_groups, read_model
from gridbend.core.spill import refusing_a_full_disk, spill_for
from gridbend.inputs.checks import check_network
from gridbend.inputs.compat import (
    as_index,
    has_reformulated_sos,
    model_snapshots,
    network_snapshots,
    nominal_attrs,
)
from gridbend.inputs.memory import WITHOUT_DISK, check_memory, estimate_memory
from gridbend.problem.labels import Labels
from gridbend.problem.model import Asset, Problem
from gridbend.problem.program import Floats, Ints

logger = logging.getLogger(__name__)

_WORTH_FREEING = 200_000  # variables


@dataclass(frozen=True)
class Compiled:
    """A problem, with what it takes to write its solution back into the network."""

    problem: Problem
    column_labels: Ints
    row_labels: Ints
    limits: PlainLimits
    constant: float  # the part of PyPSA's objective that the problem leaves out
    layout: Layout | None  # stands in for `n.model` after a compile in pieces


def compile_network(
    n: pypsa.Network,
    extra_functionality: ExtraFunctionality | None = None,
    source: str | None = None,
    needs_model: bool = False,
    **given: Any,
) -> Compiled:
    """Check a network, have PyPSA write its model, and compile it. `source` is for messages.

    Unless the caller `needs_model`, a large network is compiled in pieces and gets no `n.model`.
    """
    options = model_options(n, given)
    chosen = options.get("snapshots")
    check_network(n, source, chosen)
    why_one_piece = ""
    try:
        # The author of `extra_functionality` may well read `n.model` afterwards.
        is_last_resort = extra_functionality is not None
        if not needs_model and (windows := plan_windows(n, options, is_last_resort)):
            snapshots = as_index(n, chosen, "snapshots")
            longest = max(len(window.steps) for window in windows)
            check_memory(n, len(snapshots), source, longest)
            spill = spill_for(WITHOUT_DISK * estimate_memory(n, len(snapshots), longest))
            with refusing_a_full_disk():
                pieces = read_in_pieces(n, options, snapshots, windows, extra_functionality, spill)
            return _compiled(n, snapshots, n.scenarios, *pieces)
    except Indivisible as reason:
        why_one_piece = f". It cannot be compiled in pieces, as {reason}"
    try:
        check_memory(n, None if chosen is None else len(chosen), source)
    except InputError as error:
        raise InputError(f"{error}{why_one_piece}") from None
    if why_one_piece:
        logger.warning("The whole model is built at once%s.", why_one_piece)
    return compile_model(build_model(n, options, extra_functionality, source), n)


def without_model(n: pypsa.Network, compiled: Compiled, options: dict[str, Any]) -> Compiled:
    """Free a large `n.model`, where a layout can stand in for it as after a compile in pieces."""
    program = compiled.problem.program
    if compiled.layout is not None or len(program.cost) < _WORTH_FREEING:
        return compiled
    snapshots = network_snapshots(n)
    if has_reformulated_sos(n.model) or any(obstacles(n, options, snapshots)):
        return compiled
    layout = Layout(Groups(snapshots), Groups(snapshots))
    whole = Window(range(len(snapshots)), np.arange(len(snapshots)), 0)
    columns, rows = layout.keys(n, compiled.column_labels, compiled.row_labels, whole)
    del n.model
    gc.collect()  # a model and its parts refer to each other
    return_freed_memory()
    return replace(compiled, column_labels=columns, row_labels=rows, layout=layout)


def compile_model(model: linopy.Model, n: pypsa.Network | None = None) -> Compiled:
    """Compile a model as it stands. Without its network, time comes from its coordinates."""
    if n is None:
        labelled, scenarios = (_coordinate(model, dim) for dim in ("snapshot", "scenario"))
        if labelled.empty:
            raise InputError("the model has no variable with the dimension 'snapshot'")
        is_flat = labelled.nlevels == 1 and isinstance(labelled[0], tuple)
        snapshots = pd.MultiIndex.from_tuples(labelled) if is_flat else labelled
    else:
        labelled, scenarios, snapshots = model_snapshots(n), n.scenarios, network_snapshots(n)
    reading = read_model(model, labelled, scenarios)
    program, limits = absorb_limits(reading.program)
    reading = replace(reading, program=program, rows=reading.rows.take(limits.kept))
    return _compiled(n, snapshots, scenarios, reading, limits)


def _compiled(
    n: pypsa.Network | None,
    snapshots: pd.Index,
    scenarios: pd.Index,
    reading: Reading,
    limits: PlainLimits,
    layout: Layout | None = None,
) -> Compiled:
    multi = isinstance(snapshots, pd.MultiIndex)
    problem = Problem(
        program=reading.program,
        columns=reading.columns,
        rows=reading.rows,
        balance=in_groups(reading.rows, lambda name: name.endswith("nodal_balance")),
        snapshots=[" ".join(map(str, key)) if multi else str(key) for key in snapshots],
        hours=_hours(n, snapshots),
        period=_runs(snapshots.get_level_values(0)) if multi else np.zeros(len(snapshots), int),
        scenarios=[str(name) for name in scenarios],
        assets=[] if n is None else _assets(n, reading.columns),
    )
    labels = reading.column_labels, reading.row_labels
    return Compiled(problem, *labels, limits, reading.constant, layout)


def _coordinate(model: linopy.Model, dim: str) -> pd.Index:
    """Find the longest index of a dimension among the variables."""
    found = [
        variable.indexes[dim] for _, variable in model.variables.items() if dim in variable.dims
    ]
    return max(found, key=len, default=pd.Index([]))


def _hours(n: pypsa.Network | None, snapshots: pd.Index) -> Floats:
    if n is not None:
        return n.snapshot_weightings.stores.loc[snapshots].to_numpy(float)
    times, step = snapshots.get_level_values(-1), 1.0
    if isinstance(times, pd.DatetimeIndex) and len(times) > 1:
        step = float(np.median(np.abs(np.diff(times) / pd.Timedelta(hours=1))))
    return np.full(len(snapshots), step)


def _runs(periods: pd.Index) -> Ints:
    values = periods.to_numpy()
    return np.concatenate([[0], np.cumsum(values[1:] != values[:-1])])


def _assets(n: pypsa.Network, columns: Labels) -> list[Asset]:
    assets: list[Asset] = []
    for component, attribute in nominal_attrs.items():
        variable = f"{component}-{attribute}"
        if variable not in columns.names:
            continue
        static = n.components[component].static
        if n.has_scenarios:
            static = static.loc[n.scenarios[0]]
        group = columns.names.index(variable)
        bus = static["bus" if "bus" in static else "bus0"]
        for column in np.flatnonzero(columns.group == group):
            name = columns.items[group][columns.item[column]]
            assets.append(
                Asset(
                    column=int(column),
                    component=component,
                    name=name,
                    attribute=attribute,
                    carrier=str(static.at[name, "carrier"]) if "carrier" in static else "",
                    bus=str(bus[name]),
                    existing=float(static.at[name, attribute]),
                )
            )
    return assets
