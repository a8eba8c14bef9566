"""Compiles the linopy model that PyPSA writes for a network."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import linopy
import numpy as np
import pandas as pd
import pypsa
from linopy.matrices import MatrixAccessor
from pypsa.descriptors import nominal_attrs
from scipy import sparse

from gridbend.compile.bounds import PlainLimits, absorb_limits
from gridbend.compile.extensions import apply_extensions
from gridbend.compile.labels import read_labels
from gridbend.compile.model_options import model_options
from gridbend.errors import InputError, some
from gridbend.inputs.checks import check_network
from gridbend.inputs.memory import check_memory
from gridbend.problem.labels import Labels
from gridbend.problem.model import Asset, Problem
from gridbend.problem.program import Ints, Program, entry_rows

ExtraFunctionality = Callable[[pypsa.Network, Any], Any]


@dataclass(frozen=True)
class Compiled:
    """A problem, with what it takes to write its solution back into the network."""

    problem: Problem
    column_labels: Ints
    row_labels: Ints
    limits: PlainLimits
    constant: float  # the part of PyPSA's objective that the problem leaves out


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
    check_memory(n, None if chosen is None else len(chosen), source)
    try:
        model = n.optimize.create_model(**options)
    except (ValueError, KeyError, TypeError, NotImplementedError) as error:
        where = f"{source}: " if source else ""
        raise InputError(f"{where}PyPSA cannot build the model: {error}") from error
    window = n.optimize._window
    apply_extensions(n)
    if extra_functionality is not None:
        extra_functionality(n, window.model_index)
    _make_algebraic(model)

    matrices = model.matrices
    scenarios = n.scenarios if n.has_scenarios else pd.Index([])
    columns, rows = (
        read_labels(
            ((name, group.labels) for name, group in container.items()),
            wanted,
            window.model_index,
            scenarios,
        )
        for container, wanted in (
            (model.variables, matrices.vlabels),
            (model.constraints, matrices.clabels),
        )
    )
    program = _read_program(matrices, model.objective.scaling)
    _check_numbers(program, columns, rows)
    is_constant = _in_groups(columns, lambda name: name == "objective_constant")
    constant = float(program.cost[is_constant] @ program.lower[is_constant])
    program, limits = absorb_limits(replace(program, cost=np.where(is_constant, 0.0, program.cost)))
    rows = rows.take(limits.kept)

    snapshots = window.network_index
    multi = isinstance(snapshots, pd.MultiIndex)
    problem = Problem(
        program=program,
        columns=columns,
        rows=rows,
        balance=_in_groups(rows, lambda name: name.endswith("nodal_balance")),
        snapshots=[" ".join(map(str, key)) if multi else str(key) for key in snapshots],
        hours=n.snapshot_weightings.stores.loc[snapshots].to_numpy(float),
        period=_runs(snapshots.get_level_values(0)) if multi else np.zeros(len(snapshots), int),
        scenarios=[str(name) for name in scenarios],
        assets=_assets(n, columns),
    )
    return Compiled(problem, matrices.vlabels, matrices.clabels, limits, constant)


def _make_algebraic(model: linopy.Model) -> None:
    """Leave nothing in the model that its matrices do not show."""
    if model.sense != "min":
        raise InputError("the objective is maximised: negate it, as gridbend minimises")
    for kind, names in (
        ("indicator constraints", list(model.indicator_constraints)),
        ("semi-continuous variables", list(model.semi_continuous)),
    ):
        if names:
            raise InputError(f"{kind} are not supported ({some(names)}): write them with binaries")
    if list(model.variables.sos):
        try:
            model.apply_sos_reformulation()
        except ValueError as error:
            raise InputError(f"a special ordered set needs finite bounds: {error}") from error


def _read_program(matrices: MatrixAccessor, scaling: float) -> Program:
    binary = matrices.vtypes == "B"
    matrix = sparse.csr_array((0, len(binary))) if matrices.A is None else matrices.A
    matrix.sum_duplicates()
    matrix.data[np.abs(matrix.data) <= 1e-10] = 0  # as linopy does before it solves
    matrix.eliminate_zeros()
    hessian = matrices.Q
    return Program(
        cost=matrices.c / scaling,
        matrix=matrix,
        row_lower=np.where(matrices.sense == "<", -np.inf, matrices.b),
        row_upper=np.where(matrices.sense == ">", np.inf, matrices.b),
        lower=np.where(binary, np.maximum(matrices.lb, 0), matrices.lb),
        upper=np.where(binary, np.minimum(matrices.ub, 1), matrices.ub),
        integer=binary | (matrices.vtypes == "I"),
        hessian=sparse.csr_array(hessian / scaling)
        if hessian is not None and hessian.nnz
        else None,
    )


def _check_numbers(program: Program, columns: Labels, rows: Labels) -> None:
    bad_rows = ~(program.row_lower < np.inf) | ~(program.row_upper > -np.inf)
    bad_rows[entry_rows(program.matrix)[~np.isfinite(program.matrix.data)]] = True
    for bad, labels, fault in (
        (~np.isfinite(program.cost), columns, "the cost is not a finite number"),
        (~(program.lower <= program.upper), columns, "a bound is NaN, or the bounds cross"),
        (bad_rows, rows, "a coefficient or the limit is not a finite number"),
    ):
        if bad.any():
            raise InputError(f"{labels.name(int(bad.argmax()))}: {fault}")


def _in_groups(labels: Labels, wanted: Callable[[str], bool]) -> np.ndarray:
    return np.isin(labels.group, [at for at, name in enumerate(labels.names) if wanted(name)])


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
