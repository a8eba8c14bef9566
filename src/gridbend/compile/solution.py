"""Writes a solution into the network, through the same steps as PyPSA's own solve."""

import numpy as np
import pypsa
from linopy.constants import Result, Solution, Status

from gridbend.compile.network import Compiled
from gridbend.compile.pieces.solved import SolvedValues, solved_model
from gridbend.problem.program import Floats, Ints


def write_solution(
    n: pypsa.Network,
    compiled: Compiled,
    x: Floats,
    duals: Floats | None,
    proved: bool,
    assign_all_duals: bool = False,
) -> None:
    program = compiled.problem.program
    objective = program.objective(x) + compiled.constant
    # Without duals, prices from an earlier solve must not pass for this one's.
    all_duals = (
        np.full(len(compiled.row_labels), np.nan)
        if duals is None
        else compiled.limits.all_duals(program, x, duals)
    )
    if compiled.layout is not None:
        primal = SolvedValues(compiled.column_labels, x, np.nan)
        dual = SolvedValues(compiled.row_labels, all_duals, np.nan if duals is None else 0.0)
        with solved_model(n, compiled.layout, primal, dual, objective):
            _assign(n, assign_all_duals)
        return

    model = n.model
    scaling = model.objective.scaling
    solution = Solution(
        primal=_by_label(x, compiled.column_labels, model._xCounter),
        dual=_by_label(all_duals * scaling, compiled.row_labels, model._cCounter),
        objective=objective * scaling,
    )
    status = Status.from_termination_condition("optimal" if proved else "suboptimal")
    model.assign_result(Result(status, solution, solver_name="gridbend"))
    if model._sos_reformulation_state is not None:
        model.undo_sos_reformulation()
    _assign(n, assign_all_duals)


def _assign(n: pypsa.Network, assign_all_duals: bool) -> None:
    n.optimize.assign_solution()
    n.optimize.assign_duals(assign_all_duals)
    for kind in ("Line", "Transformer"):  # PyPSA inverts the susceptances, and hangs on infinity
        static = n.components[kind].static
        for column in ("x_pu_eff", "r_pu_eff"):
            static[column] = static[column].mask(static[column].fillna(0) == 0, 1e-10)
    n.optimize.post_processing()


def _by_label(values: Floats, labels: Ints, count: int) -> Floats:
    spread = np.full(count, np.nan)
    spread[labels] = values
    return spread
