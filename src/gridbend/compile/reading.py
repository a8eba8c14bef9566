"""Reads a linopy model into arrays.

It reads each variable's and constraint's own data, which all versions of linopy hold alike and in
the model's own units. `model.matrices` is scaled in new versions, and slow in old ones.
"""

import logging
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from linopy.constants import FACTOR_DIM, TERM_DIM
from scipy import sparse

from gridbend._util.attached import Attached
from gridbend._util.errors import InputError, some
from gridbend.problem.labels import Labels
from gridbend.problem.linear_model import check_numbers
from gridbend.problem.program import Floats, Ints, Mask, Program, entry_rows

Dimension = dict[Hashable, pd.Index]  # its index by its name; empty where there is none
logger = logging.getLogger(__name__)

CONSTANT = "objective_constant"  # PyPSA's fixed variable for the cost of existing capacity
# By a model's variables, as an old linopy's model takes no weak reference.
_REFORMULATED: Attached[bool] = Attached()


@dataclass(frozen=True)
class Reading:
    """A model's program, with linopy's number for each column and row."""

    program: Program
    columns: Labels
    rows: Labels
    column_labels: Ints
    row_labels: Ints
    constant: float  # the part of PyPSA's objective that the program leaves out


def read_model(
    model: linopy.Model, snapshots: pd.Index, scenarios: pd.Index, drops_gaps: bool = False
) -> Reading:
    """Read a network's model. The labels' steps and scenarios count along the two indexes.

    With `drops_gaps`, a constraint's NaN terms are left out, as in linopy's solve, and not refused.
    """
    if model.sense != "min":
        raise InputError("the objective is maximised: negate it, as a network's cost is minimised")
    dimensions: tuple[Dimension, Dimension] = {"snapshot": snapshots}, {"scenario": scenarios}
    reading = read_any_model(model, *dimensions)
    if drops_gaps and (gaps := np.isnan(reading.program.matrix.data)).any():
        names = dict.fromkeys(map(reading.rows.name, entry_rows(reading.program.matrix)[gaps]))
        logger.warning("As in PyPSA's solve, terms that are NaN are left out of %s.", some(names))
        del reading
        model.constraints.sanitize_zeros()
        reading = read_any_model(model, *dimensions)
    program, columns = reading.program, reading.columns
    check_numbers(program, columns, reading.rows)
    if (crossed := program.lower > program.upper).any():
        raise InputError(f"{columns.name(int(crossed.argmax()))}: the bounds cross")
    return _without_constant(reading) if CONSTANT in columns.names else reading


def read_any_model(model: linopy.Model, snapshots: Dimension, scenarios: Dimension) -> Reading:
    _make_algebraic(model)
    column_labels, lower, upper, integer = _join(
        [_read_columns(variable) for _, variable in model.variables.items()],
        (np.int32, float, float, bool),
    )
    positions = np.full(column_labels.max(initial=-1) + 2, -1, column_labels.dtype)
    positions[column_labels] = np.arange(len(column_labels))
    cost, hessian = _read_objective(model.objective.expression, positions, column_labels)
    row_labels, row_lower, row_upper, counts, indices, values = _join(
        [_read_rows(constraint, positions) for _, constraint in model.constraints.items()],
        (np.int32, float, float, np.int32, np.int32, float),
    )
    shape = len(row_labels), len(column_labels)
    matrix = _from_counts(values, indices, counts, shape)
    program = Program(cost, matrix, row_lower, row_upper, lower, upper, integer, hessian)
    columns, rows = (
        _read_labels(
            ((name, group.labels) for name, group in container.items()),
            wanted,
            snapshots,
            scenarios,
        )
        for container, wanted in ((model.variables, column_labels), (model.constraints, row_labels))
    )
    return Reading(program, columns, rows, column_labels, row_labels, 0.0)


def has_reformulated_sos(model: linopy.Model) -> bool:
    """Tell whether reading the model has put binaries in the place of special ordered sets."""
    return bool(_REFORMULATED.get(model.variables))


def restore_sos(model: linopy.Model) -> None:
    if has_reformulated_sos(model):
        model.undo_sos_reformulation()
        _REFORMULATED.set(model.variables, False)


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
    """Leave nothing in the model that rows and bounds do not show."""
    for kind, names in (  # an old linopy has none of these kinds
        ("indicator constraints", list(getattr(model, "indicator_constraints", ()))),
        ("semi-continuous variables", list(getattr(model, "semi_continuous", ()))),
    ):
        if names:
            raise InputError(f"{kind} are not supported ({some(names)}): write them with binaries")
    if sets := list(getattr(model.variables, "sos", ())):
        if not hasattr(model, "apply_sos_reformulation"):
            raise InputError(f"special ordered sets ({some(sets)}) need linopy 0.8 or later")
        try:
            model.apply_sos_reformulation()
        except ValueError as error:
            raise InputError(f"a special ordered set needs finite bounds: {error}") from error
        _REFORMULATED.set(model.variables, True)


def _join(groups: list[tuple[np.ndarray, ...]], kinds: tuple[type, ...]) -> list[np.ndarray]:
    """Join the groups' first arrays, then their second, and so on, freeing each in its turn."""
    fields = list(zip([np.empty(0, kind) for kind in kinds], *groups, strict=True))
    groups.clear()
    return [np.concatenate(fields.pop(0)) for _ in kinds]


def _spread(data: xr.Dataset, name: str, *inner: str) -> np.ndarray:
    """Give a field the axes of the labels, and then the `inner` ones."""
    sizes = {dim: data.sizes[dim] for dim in (*data.variables["labels"].dims, *inner)}
    return np.asarray(data.variables[name].set_dims(sizes))


def _read_columns(variable: linopy.Variable) -> tuple[Ints, Floats, Floats, Mask]:
    present = variable.labels.values != -1
    labels, lower, upper = (
        _spread(variable.data, name)[present] for name in ("labels", "lower", "upper")
    )
    if is_binary := variable.attrs["binary"]:
        lower, upper = np.maximum(lower, 0), np.minimum(upper, 1)
    is_integer = bool(is_binary or variable.attrs["integer"])
    return labels, lower, upper, np.full(len(labels), is_integer)


def _read_objective(
    expression: Any, positions: Ints, column_labels: Ints
) -> tuple[Floats, sparse.csr_array | None]:
    labels, values, hessian = expression.vars, expression.coeffs.values, None
    if FACTOR_DIM in labels.dims:
        first, second = labels.transpose(FACTOR_DIM, ...).values
        labels = np.where(first == -1, second, np.where(second == -1, first, -1))
        hessian = sparse.csr_array(expression.to_matrix()[column_labels][:, column_labels])
    labels = np.asarray(labels)
    present = (labels != -1) & (values != 0)
    columns = _columns_of(labels[present], positions, "the objective")
    cost = np.bincount(columns, values[present], len(column_labels)).astype(float, copy=False)
    return cost, hessian if hessian is not None and hessian.nnz else None


def _read_rows(constraint: Any, positions: Ints) -> tuple[np.ndarray, ...]:
    """Give the rows' labels, limits and counts of entries, and the entries' columns and values."""
    if isinstance(constraint, linopy.Constraint):
        matrix, labels, limit, sign = _gather_terms(constraint, positions)
    else:  # a frozen one is sparse already
        index = constraint.model.variables.label_index
        matrix, labels, limit, sign = constraint.to_matrix_with_rhs(index)
        matrix = matrix.copy()
    matrix.sum_duplicates()
    matrix.data[np.abs(matrix.data) <= 1e-10] = 0  # as linopy does before it solves
    matrix.eliminate_zeros()
    lower, upper = np.where(sign == "<", -np.inf, limit), np.where(sign == ">", np.inf, limit)
    return labels, lower, upper, np.diff(matrix.indptr), matrix.indices, matrix.data


def _gather_terms(
    constraint: linopy.Constraint, positions: Ints
) -> tuple[sparse.csr_array, Ints, Floats, np.ndarray]:
    """linopy pads each row to the longest. A row with no variable is none of the model's."""
    data = constraint.data
    labels, limit, sign = (_spread(data, name) for name in ("labels", "rhs", "sign"))
    variables, values = (_spread(data, name, TERM_DIM) for name in ("vars", "coeffs"))
    is_entry = variables != -1
    is_entry &= (labels != -1)[..., None]
    is_row = is_entry.any(axis=-1)
    is_entry &= values != 0
    columns = _columns_of(variables[is_entry], positions, f"the constraint '{constraint.name}'")
    counts = is_entry.sum(axis=-1)[is_row]
    matrix = _from_counts(values[is_entry], columns, counts, (len(counts), len(positions)))
    return matrix, labels[is_row], limit[is_row], sign[is_row].astype("U1")


def _columns_of(labels: Ints, positions: Ints, user: str) -> Ints:
    columns: Ints = positions.take(labels.astype(int, copy=False), mode="clip")  # ends in -1
    if columns.min(initial=0) < 0:
        raise InputError(f"{user} has a variable that is no longer in the model")
    return columns


def _from_counts(
    values: Floats, columns: Ints, counts: Ints, shape: tuple[int, int]
) -> sparse.csr_array:
    kind = np.int32 if max(len(values), *shape) < 2**31 else np.int64
    starts = np.zeros(len(counts) + 1, kind)
    np.cumsum(counts, out=starts[1:])
    parts = values.astype(float, copy=False), columns.astype(kind, copy=False), starts
    return sparse.csr_array(parts, shape=shape)


def _read_labels(
    groups: Iterable[tuple[str, xr.DataArray]],
    wanted: Ints,
    snapshots: Dimension,
    scenarios: Dimension,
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
        for dimension, target in ((snapshots, step), (scenarios, scenario)):
            for dim in dimension.keys() & position.keys():
                index = dimension[dim]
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
