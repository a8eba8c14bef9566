"""Has PyPSA write a linopy model, and reads it into arrays."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import linopy
import numpy as np
import pandas as pd
import pypsa
from linopy.matrices import MatrixAccessor
from scipy import sparse

from gridbend._util.errors import InputError, some
from gridbend.compile.extensions import apply_extensions
from gridbend.compile.labels import in_groups, read_labels
from gridbend.problem.labels import Labels
from gridbend.problem.program import Ints, Program, entry_rows

ExtraFunctionality = Callable[[pypsa.Network, Any], Any]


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
    n: pypsa.Network,
    options: dict[str, Any],
    extra_functionality: ExtraFunctionality | None = None,
    source: str | None = None,
) -> Reading:
    """Build `n.model` and read it. Steps count the snapshots that the model was built on."""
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
    is_constant = in_groups(columns, lambda name: name == "objective_constant")
    constant = float(program.cost[is_constant] @ program.lower[is_constant])
    program = replace(program, cost=np.where(is_constant, 0.0, program.cost))
    return Reading(program, columns, rows, matrices.vlabels, matrices.clabels, constant)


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
