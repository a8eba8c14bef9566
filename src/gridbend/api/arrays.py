"""Solves arrays that are given as `scipy.optimize.linprog` takes them."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from gridbend._util.errors import InputError
from gridbend._util.matrices import vstack
from gridbend.driver.linear_model import ModelResult, solve_linear_model
from gridbend.driver.settings import Settings
from gridbend.problem.labels import plain_labels
from gridbend.problem.linear_model import LinearModel
from gridbend.problem.program import Floats, Mask, Program

ARRAYS = "c", "A_ub", "b_ub", "A_eq", "b_eq", "bounds", "integrality"


class Limits(NamedTuple):
    """How far each limit is from binding, and the rise in the objective for a unit rise in it."""

    residual: Floats | None
    marginals: Floats | None


@dataclass(frozen=True, kw_only=True)
class ArrayResult(ModelResult):
    """A `ModelResult` that also has the attributes of `linprog`'s result, but for its `status`."""

    fun: float | None
    success: bool
    nit: int
    slack: Floats | None
    con: Floats | None
    ineqlin: Limits
    eqlin: Limits
    lower: Limits
    upper: Limits


def solve_arrays(arrays: dict[str, Any], settings: Settings, log: bool) -> ArrayResult:
    cost = _vector(arrays, "c")
    (a_ub, b_ub), (a_eq, b_eq) = (_constraints(arrays, kind, len(cost)) for kind in ("ub", "eq"))
    lower, upper = _bounds(arrays.get("bounds"), len(cost))
    matrix = sparse.csr_array(vstack([a_ub, a_eq]))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    row_lower, row_upper = np.append(np.full(len(b_ub), -np.inf), b_eq), np.append(b_ub, b_eq)
    program = Program(cost, matrix, row_lower, row_upper, lower, upper, _integer(arrays, len(cost)))
    columns = [f"x[{at}]" for at in range(len(cost))]
    rows = [f"{name}[{at}]" for name, b in (("A_ub", b_ub), ("A_eq", b_eq)) for at in range(len(b))]
    model = LinearModel(program, plain_labels(columns), plain_labels(rows), snapshots=[])
    found = solve_linear_model(model, settings, log)

    residuals: list[Any] = [None] * 4
    marginals: list[Any] = [None] * 4
    if (x := found.x) is not None:
        residuals = [*np.split(row_upper - matrix @ x, [len(b_ub)]), x - lower, upper - x]
    if found.duals is not None and (reduced := found.reduced_costs) is not None:
        marginals = [*np.split(found.duals, [len(b_ub)]), reduced.clip(min=0), reduced.clip(max=0)]
    ineqlin, eqlin, at_lower, at_upper = map(Limits, residuals, marginals)
    return ArrayResult(
        **{name: getattr(found, name) for name in ModelResult.__dataclass_fields__},
        fun=found.summary["objective"],
        success=found.status == "optimal",
        nit=found.summary["iterations"],
        slack=ineqlin.residual,
        con=eqlin.residual,
        ineqlin=ineqlin,
        eqlin=eqlin,
        lower=at_lower,
        upper=at_upper,
    )


def _numbers(given: Any, name: str) -> Floats:
    try:
        return np.array(given.toarray() if sparse.issparse(given) else given, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}") from None


def _vector(arrays: dict[str, Any], name: str) -> Floats:
    values = _numbers([] if arrays.get(name) is None else arrays[name], name)
    if values.squeeze().ndim > 1:
        raise InputError(f"{name} must have one dimension, not the shape {values.shape}")
    return values.ravel()


def _constraints(arrays: dict[str, Any], kind: str, width: int) -> tuple[sparse.csr_array, Floats]:
    given, limits = arrays.get(f"A_{kind}"), _vector(arrays, f"b_{kind}")
    if not sparse.issparse(given):
        given = _numbers([] if given is None else given, f"A_{kind}")
        given = given if given.size else np.zeros((0, width))
    assert given is not None
    if given.shape != (len(limits), width):
        raise InputError(
            f"A_{kind} has the shape {given.shape}, but needs a row for each entry of b_{kind} and "
            f"a column for each entry of c: {(len(limits), width)}"
        )
    return sparse.csr_array(given, dtype=float), limits


def _bounds(given: Any, width: int) -> tuple[Floats, Floats]:
    if hasattr(given, "lb"):  # SciPy's Bounds
        given = np.column_stack(np.broadcast_arrays(given.lb, given.ub))
    pairs = np.array(() if given is None else given, object)
    pairs = pairs if pairs.size else np.array((0, None))
    if pairs.shape not in ((2,), (1, 2), (width, 2)):
        raise InputError(f"bounds must be one pair, or {width} pairs, not the shape {pairs.shape}")
    # None is no bound. NaN stays, and is refused: it is more often a fault in the data.
    limits = _numbers(np.where(pairs == np.array(None), [-np.inf, np.inf], pairs), "bounds")
    lower, upper = np.broadcast_to(limits, (width, 2)).T.copy()
    return lower, upper


def _integer(arrays: dict[str, Any], width: int) -> Mask:
    kinds = _vector(arrays, "integrality")
    if len(kinds) not in (0, 1, width):
        raise InputError(f"integrality must have one entry, or {width}, not {len(kinds)}")
    if not np.isin(kinds, (0, 1)).all():
        raise InputError("integrality must be 0 or 1: semi-continuous variables are not supported")
    return np.resize(kinds, width) > 0
