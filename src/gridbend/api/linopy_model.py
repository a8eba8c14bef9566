"""Solves a linopy model that is not PyPSA's, and writes the solution into it."""

import linopy

from gridbend.compile.linopy_model import read_plain_model, write_values
from gridbend.compile.reading import restore_sos
from gridbend.driver.linear_model import ModelResult, solve_linear_model
from gridbend.driver.result import Result
from gridbend.driver.settings import Settings


def solve_plain_model(model: linopy.Model, settings: Settings, log: bool) -> ModelResult:
    def deliver(result: ModelResult) -> None:
        if result.x is None:
            return model.reset_solution()
        write_values(model, result.objective, (columns, result.x), (rows, result.duals))

    try:
        linear, columns, rows = read_plain_model(model)
        result = solve_linear_model(linear, settings, log, deliver=deliver)
    finally:
        restore_sos(model)
    model.status, model.termination_condition = termination(result)
    return result


def termination(result: Result) -> tuple[str, str]:
    """Give a result's status and termination condition in linopy's words."""
    if result.status == "interrupted":
        return "aborted", "user_interrupt"
    if result.summary["objective"] is None:  # "ok" would promise a solution
        return "warning", "other" if result.status == "stalled" else result.status
    return "ok", "suboptimal" if result.status == "stalled" else result.status
