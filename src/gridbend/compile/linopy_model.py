"""Compiles a linopy model as it stands, and writes a solution into it. This needs no PyPSA."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from gridbend.compile.bounds import PlainLimits, absorb_limits
from gridbend.compile.reading import CONSTANT, Reading, in_groups, read_any_model, read_model
from gridbend.problem.linear_model import LinearModel
from gridbend.problem.model import Problem
from gridbend.problem.program import Floats, Ints
from gridbend.problem.time_in_names import FEWEST_STEPS

if TYPE_CHECKING:
    from gridbend.compile.pieces.layout import Layout


@dataclass(frozen=True)
class Compiled:
    """A problem, with what it takes to write its solution back to where it came from."""

    problem: Problem
    column_labels: Ints
    row_labels: Ints
    limits: PlainLimits
    constant: float  # the part of PyPSA's objective that the problem leaves out
    layout: Layout | None  # stands in for `n.model` after a compile in pieces

    def all_duals(self, x: Floats, duals: Floats | None) -> Floats:
        """Give a dual for each of `row_labels`, from those of the problem's rows."""
        if duals is None:
            return np.full(len(self.row_labels), np.nan)
        return self.limits.all_duals(self.problem.program, x, duals)


def is_pypsas(model: linopy.Model) -> bool:
    """Tell whether it is a network's model, whose buses, periods and scenarios can be read."""
    has_buses = any(map(_is_balance, model.constraints))
    return has_buses and model.sense == "min" and not _coordinate(model, "snapshot").empty


def read_plain_model(model: linopy.Model) -> tuple[LinearModel, Ints, Ints]:
    """Read any model. Also gives linopy's number for each column, and for each row."""
    time = _time_dimension(model)
    steps = _coordinate(model, time)
    read = read_any_model(model, {time: steps}, {})
    sense, constant = -1 if model.sense == "max" else 1, float(model.objective.expression.const)
    linear = LinearModel(read.program, read.columns, read.rows, [*map(str, steps)], sense, constant)
    return linear, read.column_labels, read.row_labels


def compile_model(model: linopy.Model, drops_gaps: bool = False) -> Compiled:
    """Compile PyPSA's model without its network. Time comes from its coordinates."""
    labelled, scenarios = (_coordinate(model, dim) for dim in ("snapshot", "scenario"))
    is_flat = labelled.nlevels == 1 and isinstance(labelled[0], tuple)
    snapshots = pd.MultiIndex.from_tuples(labelled) if is_flat else labelled
    reading, limits = read_with_bounds(model, labelled, scenarios, drops_gaps)
    return compile_reading(reading, limits, snapshots, scenarios, _hours(snapshots))


def read_with_bounds(
    model: linopy.Model, snapshots: pd.Index, scenarios: pd.Index, drops_gaps: bool
) -> tuple[Reading, PlainLimits]:
    """Read a model, with bounds in the place of its rows of one entry."""
    reading = read_model(model, snapshots, scenarios, drops_gaps)
    program, limits = absorb_limits(reading.program)
    return replace(reading, program=program, rows=reading.rows.take(limits.kept)), limits


def compile_reading(
    reading: Reading, limits: PlainLimits, snapshots: pd.Index, scenarios: pd.Index, hours: Floats
) -> Compiled:
    multi = isinstance(snapshots, pd.MultiIndex)
    problem = Problem(
        program=reading.program,
        columns=reading.columns,
        rows=reading.rows,
        balance=in_groups(reading.rows, _is_balance),
        snapshots=snapshot_names(snapshots),
        hours=hours,
        period=_runs(snapshots.get_level_values(0)) if multi else np.zeros(len(snapshots), int),
        scenarios=[str(name) for name in scenarios],
        assets=[],
    )
    labels = reading.column_labels, reading.row_labels
    return Compiled(problem, *labels, limits, reading.constant, layout=None)


def snapshot_names(snapshots: pd.Index) -> list[str]:
    multi = isinstance(snapshots, pd.MultiIndex)
    return [" ".join(map(str, key)) if multi else str(key) for key in snapshots]


def write_to_model(
    model: linopy.Model, compiled: Compiled, x: Floats, duals: Floats | None, proved: bool
) -> None:
    objective = compiled.problem.program.objective(x) + compiled.constant
    rows = compiled.row_labels, compiled.all_duals(x, duals)
    write_values(model, objective, (compiled.column_labels, x), rows)
    model.status, model.termination_condition = "ok", "optimal" if proved else "suboptimal"
    if CONSTANT in model.variables:
        model.variables[CONSTANT].solution = model.variables[CONSTANT].lower


def write_values(
    model: linopy.Model,
    objective: float,
    columns: tuple[Ints, Floats],
    rows: tuple[Ints, Floats | None],
) -> None:
    """Give each variable its value and each constraint its dual, by linopy's numbers for them."""
    model.solver_model = None  # an earlier solver's copy of the model does not hold this solution
    model.objective.set_value(objective)
    for groups, field, (labels, values) in (
        (model.variables, "solution", columns),
        (model.constraints, "dual", rows),
    ):
        by_label = np.full(labels.max(initial=-1) + 2, np.nan)  # ends in NaN, for all others
        by_label[labels] = np.nan if values is None else values
        for _, group in groups.items():
            own = group.labels
            found = by_label[np.minimum(own.values, len(by_label) - 1)]
            setattr(group, field, xr.DataArray(found, own.coords, own.dims))


def _is_balance(name: str) -> bool:
    return name.endswith("nodal_balance")


def _time_dimension(model: linopy.Model) -> Hashable:
    """Of the dimensions that most variables have, choose one of dates, or else the longest."""
    counts: Counter[Hashable] = Counter()
    for _, variable in model.variables.items():
        counts.update(dict.fromkeys((None, *variable.dims), variable.size))
    indexes = {dim: _coordinate(model, dim) for dim in counts if 2 * counts[dim] > counts[None]}
    ranks = {
        dim: (isinstance(index, pd.DatetimeIndex | pd.PeriodIndex), len(index))
        for dim, index in indexes.items()
        if len(index) >= FEWEST_STEPS and index.is_unique
    }
    return max(ranks, key=ranks.__getitem__, default=None)


def _coordinate(model: linopy.Model, dim: Hashable) -> pd.Index:
    """Find the longest index of a dimension among the variables."""
    found = [
        variable.labels.get_index(dim)
        for _, variable in model.variables.items()
        if dim in variable.dims
    ]
    return max(found, key=len, default=pd.Index([]))


def _hours(snapshots: pd.Index) -> Floats:
    times, step = snapshots.get_level_values(-1), 1.0
    if isinstance(times, pd.DatetimeIndex) and len(times) > 1:
        step = float(np.median(np.abs(np.diff(times) / pd.Timedelta(hours=1))))
    return np.full(len(snapshots), step)


def _runs(periods: pd.Index) -> Ints:
    values = periods.to_numpy()
    return np.concatenate([[0], np.cumsum(values[1:] != values[:-1])])
