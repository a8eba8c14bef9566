"""Compiles the linopy model that PyPSA writes for a network, in one piece or in several."""

import logging
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pypsa
from pypsa.common import as_index
from pypsa.descriptors import nominal_attrs

from gridbend._util.errors import InputError
from gridbend.compile.bounds import PlainLimits, absorb_limits
from gridbend.compile.labels import in_groups
from gridbend.compile.model_options import model_options
from gridbend.compile.pieces.joining import read_in_pieces
from gridbend.compile.pieces.layout import Layout
from gridbend.compile.pieces.windows import Indivisible, plan_windows
from gridbend.compile.reading import ExtraFunctionality, Reading, read_model
from gridbend.inputs.checks import check_network
from gridbend.inputs.memory import check_memory
from gridbend.problem.labels import Labels
from gridbend.problem.model import Asset, Problem
from gridbend.problem.program import Ints

logger = logging.getLogger(__name__)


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
    **given: Any,
) -> Compiled:
    """`source` is the network's file, for messages."""
    options = model_options(n, given)
    chosen = options.get("snapshots")
    check_network(n, source, chosen)
    why_whole = ""
    try:
        if windows := plan_windows(n, options, extra_functionality):
            snapshots = as_index(n, chosen, "snapshots")
            check_memory(n, len(snapshots), source, max(len(window.steps) for window in windows))
            return _compiled(n, snapshots, *read_in_pieces(n, options, snapshots, windows))
    except Indivisible as reason:
        why_whole = f". It cannot be compiled in pieces, as {reason}"
    try:
        check_memory(n, None if chosen is None else len(chosen), source)
    except InputError as error:
        raise InputError(f"{error}{why_whole}") from None
    if why_whole:
        logger.warning("The whole model is built at once%s.", why_whole)
    reading = read_model(n, options, extra_functionality, source)
    program, limits = absorb_limits(reading.program)
    reading = replace(reading, program=program, rows=reading.rows.take(limits.kept))
    return _compiled(n, n.optimize._window.network_index, reading, limits)


def _compiled(
    n: pypsa.Network,
    snapshots: pd.Index,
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
        hours=n.snapshot_weightings.stores.loc[snapshots].to_numpy(float),
        period=_runs(snapshots.get_level_values(0)) if multi else np.zeros(len(snapshots), int),
        scenarios=[str(name) for name in n.scenarios] if n.has_scenarios else [],
        assets=_assets(n, reading.columns),
    )
    labels = reading.column_labels, reading.row_labels
    return Compiled(problem, *labels, limits, reading.constant, layout)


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
