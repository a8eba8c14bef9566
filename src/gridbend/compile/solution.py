"""Writes a solution into the model and the network, through the steps of PyPSA's own solve."""

import linopy
import numpy as np
import pypsa
from linopy.constants import Result, Solution, Status

from gridbend.compile.network import Compiled
from gridbend.compile.pieces.solved import SolvedValues, solved_model
from gridbend.compile.reading import CONSTANT
from gridbend.inputs.compat import (
    constraint_scaling_lookup,
    network_snapshots,
    standing_in,
    variable_scaling_lookup,
)
from gridbend.problem.program import Floats


def write_solution(
    n: pypsa.Network,
    compiled: Compiled,
    x: Floats,
    duals: Floats | None,
    proved: bool,
    assign_all_duals: bool = False,
) -> None:
    """Fill the network's tables, and `n.model` unless the network was compiled in pieces."""
    if compiled.layout is None:
        write_to_model(n.model, compiled, x, duals, proved)
        return _fill_tables(n, assign_all_duals, priced=duals is not None)
    primal = SolvedValues(compiled.column_labels, x, np.nan)
    dual = SolvedValues(compiled.row_labels, _all_duals(compiled, x, duals), 0.0)
    objective = compiled.problem.program.objective(x) + compiled.constant
    model = solved_model(compiled.layout, primal, dual, objective)
    with standing_in(n, model, compiled.layout.variables.snapshots):
        _fill_tables(n, assign_all_duals, priced=duals is not None)


def write_to_model(
    model: linopy.Model, compiled: Compiled, x: Floats, duals: Floats | None, proved: bool
) -> None:
    """Give each of the model's variables its value, and each constraint its dual."""
    scaling = model.objective.scaling
    columns, rows = variable_scaling_lookup(model), constraint_scaling_lookup(model)
    primal, dual = np.full_like(columns, np.nan), np.full_like(rows, np.nan)
    if CONSTANT in model.variables:
        primal[model.variables[CONSTANT].labels.values] = model.variables[CONSTANT].lower.values
    primal[compiled.column_labels] = x
    dual[compiled.row_labels] = _all_duals(compiled, x, duals)
    primal *= columns  # linopy expects the solution of the scaled model
    dual *= scaling / rows
    objective = (compiled.problem.program.objective(x) + compiled.constant) * scaling
    status = Status.from_termination_condition("optimal" if proved else "suboptimal")
    model.solver = None  # an earlier solver's copy of the model does not hold this solution
    model.assign_result(Result(status, Solution(primal, dual, objective), solver_name="gridbend"))


def _all_duals(compiled: Compiled, x: Floats, duals: Floats | None) -> Floats:
    if duals is None:
        return np.full(len(compiled.row_labels), np.nan)
    return compiled.limits.all_duals(compiled.problem.program, x, duals)


def _fill_tables(n: pypsa.Network, assign_all_duals: bool, priced: bool) -> None:
    n.optimize.assign_solution()
    n.optimize.assign_duals(assign_all_duals)
    for kind in ("Line", "Transformer"):  # PyPSA inverts the susceptances, and hangs on infinity
        static = n.components[kind].static
        for column in ("x_pu_eff", "r_pu_eff"):
            static[column] = static[column].mask(static[column].fillna(0) == 0, 1e-10)
    n.optimize.post_processing()
    if not priced:  # PyPSA puts an earlier solve's price, or zero, in the place of NaN
        for component in n.components:
            for name, table in component.dynamic.items():
                if (name == "marginal_price" or name.startswith("mu_")) and not table.empty:
                    table.loc[network_snapshots(n)] = np.nan
