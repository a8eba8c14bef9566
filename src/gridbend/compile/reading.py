"""Has PyPSA write a linopy model, and reads such a model into arrays."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import linopy
import numpy as np
import pandas as pd
import pypsa
import xarray as xr
from scipy import sparse

from gridbend._util.errors import InputError, some
from gridbend.compile.cycles import repeatable_cycles
from gridbend.compile.extensions import apply_extensions
from gridbend.inputs.compat import MatrixAccessor, constraint_scaling_lookup, model_snapshots
from gridbend.problem.labels import Labels
from gridbend.problem.program import Floats, Ints, Mask, Program, entry_rows

ExtraFunctionality = Callable[[pypsa.Network, Any], Any]
CONSTANT = "objective_constant"  # PyPSA's fixed variable for the cost of existing capacity


@dataclass(frozen=True)
class Reading:
    """A model's program, with linopy's number for each column and row."""

    program: Program
    columns: Labels
    rows: Labels
    column_labels: Ints
    row_labels: Ints
    constant: float  # the part of PyPSA's objective that the program leaves out


def build_model(
    n: pypsa.Network,
    options: dict[str, Any],
    extra_functionality: ExtraFunctionality | None = None,
    source: str | None = None,
) -> linopy.Model:
    """Build `n.model`, with the network's extensions and the user's own constraints."""
    try:
        with repeatable_cycles():
            model = n.optimize.create_model(**options)
    except (ValueError, KeyError, TypeError, NotImplementedError) as error:
        where = f"{source}: " if source else ""
        raise InputError(f"{where}PyPSA cannot build the model: {error}") from error
    apply_extensions(n)
    if extra_functionality is not None:
        extra_functionality(n, model_snapshots(n))
    return model


def read_model(model: linopy.Model, snapshots: pd.Index, scenarios: pd.Index) -> Reading:
    """Read a model's arrays. The labels' steps and scenarios count along the two indexes."""
    _make_algebraic(model)
    matrices = model.matrices
    columns, rows = (
        _read_labels(
            ((name, group.labels) for name, group in container.items()),
            wanted,
            snapshots,
            scenarios,
        )
        for container, wanted in (
            (model.variables, matrices.vlabels),
            (model.constraints, matrices.clabels),
        )
    )
    row_scaling = constraint_scaling_lookup(model)[matrices.clabels]
    program = _read_program(matrices, row_scaling, model.objective.scaling)
    _check_numbers(program, columns, rows)
    reading = Reading(program, columns, rows, matrices.vlabels, matrices.clabels, 0.0)
    return _without_constant(reading) if CONSTANT in columns.names else reading


def _without_constant(reading: Reading) -> Reading:
    """Take out the objective's constant, so that the problem is the same with and without it."""
    program, matrix, columns = reading.program, reading.program.matrix, reading.columns
    group = columns.names.index(CONSTANT)
    kept = columns.group != group
    constant = float(program.cost[~kept] @ program.lower[~kept])
    if not kept[matrix.indices].all():  # a constraint reads it, as PyPSA's MGA budget does
        program = replace(program, cost=np.where(kept, program.cost, 0.0))
        return replace(reading, program=program, constant=constant)
    position = np.cumsum(kept, dtype=matrix.indices.dtype) - 1
    parts = matrix.data, position[matrix.indices], matrix.indptr
    program = replace(
        program,
        matrix=sparse.csr_array(parts, shape=(matrix.shape[0], int(kept.sum()))),
        hessian=None if program.hessian is None else program.hessian[kept][:, kept],
        **{name: getattr(program, name)[kept] for name in ("cost", "lower", "upper", "integer")},
    )
    labels = reading.column_labels[kept]
    return Reading(program, columns.take(kept), reading.rows, labels, reading.row_labels, constant)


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


def _read_program(matrices: MatrixAccessor, row_scaling: Floats, cost_scaling: float) -> Program:
    """Undo linopy's scaling, so that values, prices and violations are in the model's own units."""
    binary, scaling = matrices.vtypes == "B", matrices.var_scaling
    matrix = sparse.csr_array((0, len(binary))) if matrices.A is None else matrices.A
    cost, limit, hessian = matrices.c / cost_scaling, matrices.b, matrices.Q
    lower, upper = matrices.lb, matrices.ub
    if (scaling != 1).any() or (row_scaling != 1).any():  # else spare the copies
        columns = sparse.diags_array(scaling)
        values = matrix.data / row_scaling[entry_rows(matrix)] * scaling[matrix.indices]
        matrix = sparse.csr_array(
            (values, matrix.indices.copy(), matrix.indptr.copy()), matrix.shape
        )
        hessian = None if hessian is None else columns @ hessian @ columns
        cost, limit = cost * scaling, limit / row_scaling
        lower, upper = lower / scaling, upper / scaling
    matrix.sum_duplicates()
    matrix.data[np.abs(matrix.data) <= 1e-10] = 0  # as linopy does before it solves
    matrix.eliminate_zeros()
    hessian = (
        sparse.csr_array(hessian / cost_scaling) if hessian is not None and hessian.nnz else None
    )
    return Program(
        cost=cost,
        matrix=matrix,
        row_lower=np.where(matrices.sense == "<", -np.inf, limit),
        row_upper=np.where(matrices.sense == ">", np.inf, limit),
        lower=np.where(binary, np.maximum(lower, 0), lower),
        upper=np.where(binary, np.minimum(upper, 1), upper),
        integer=binary | (matrices.vtypes == "I"),
        hessian=hessian,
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


def _read_labels(
    groups: Iterable[tuple[str, xr.DataArray]],
    wanted: Ints,
    snapshots: pd.Index,
    scenarios: pd.Index,
) -> Labels:
    """Describe the linopy labels in `wanted`, given each group's name and array of labels."""
    size = int(wanted.max(initial=-1)) + 1
    group, item, step, scenario = (np.full(size, -1, np.int32) for _ in range(4))
    names: list[str] = []
    items: list[list[str]] = []
    for name, array in groups:
        used = (array.values >= 0) & (array.values < size)
        labels = array.values[used]
        if not len(labels):
            continue
        position = dict(zip(array.dims, np.nonzero(np.atleast_1d(used)), strict=False))
        for dim, index, target in (
            ("snapshot", snapshots, step),
            ("scenario", scenarios, scenario),
        ):
            if dim in position:
                target[labels] = index.get_indexer(array.get_index(dim))[position.pop(dim)]
        indexes = [array.get_index(dim) for dim in position]
        shape = [len(index) for index in indexes]
        item[labels] = np.ravel_multi_index([*position.values()], shape) if shape else 0
        group[labels] = len(names)
        names.append(name)
        items.append([", ".join(map(str, key)) for key in product(*indexes)])
    return Labels(names, items, group[wanted], item[wanted], step[wanted], scenario[wanted])


def in_groups(labels: Labels, wanted: Callable[[str], bool]) -> Mask:
    return np.isin(labels.group, [at for at, name in enumerate(labels.names) if wanted(name)])
