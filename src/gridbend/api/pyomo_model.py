"""Solves a Pyomo model. Pyomo's own LP writer turns its expressions into rows."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pyomo.core.base.PyomoModel import ModelSolutions
from pyomo.core.base.suffix import active_import_suffix_generator
from pyomo.core.kernel.block import IBlock
from pyomo.core.kernel.suffix import import_suffix_generator
from pyomo.opt import (
    Solution,
    SolutionStatus,
    SolverResults,
    SolverStatus,
    TerminationCondition,
    WriterFactory,
)

from gridbend._util.errors import InputError, unknown
from gridbend.api.starts import with_start
from gridbend.backends.highs_file import Parsed
from gridbend.driver.linear_model import ModelResult, solve_linear_model
from gridbend.driver.output.log import append_log
from gridbend.driver.settings import Settings
from gridbend.driver.solver_options import settings_from
from gridbend.inputs.model_file.lp import read_lp
from gridbend.problem.linear_model import LinearModel

_CONDITIONS = {
    "optimal": TerminationCondition.optimal,
    "infeasible": TerminationCondition.infeasible,
    "unbounded": TerminationCondition.unbounded,
    "time_limit": TerminationCondition.maxTimeLimit,
    "iteration_limit": TerminationCondition.maxIterations,
    "stalled": TerminationCondition.solverFailure,
}
_WITHOUT_EFFECT = {
    *("keepfiles", "solnfile", "symbolic_solver_labels", "file_determinism", "report_timing"),
    *("skip_trivial_constraints", "warmstart", "select"),
}
_ONE = "ONE_VAR_CONSTANT"  # the writer's own variable, which carries constants


def solve_pyomo_model(
    model: Any,
    options: dict[str, Any],
    log: bool,
    log_file: Path | None,
    suffixes: list[str],
    loads: bool,
    others: dict[str, Any],
) -> SolverResults:
    for name in others.keys() - _WITHOUT_EFFECT:
        raise InputError(
            unknown("keyword", name, [*_WITHOUT_EFFECT, "options", "tee", "timelimit"])
        )
    own = {name: options.pop(name) for name in options.keys() & Settings.model_fields.keys()}
    settings = settings_from(
        with_start(own) | {"solver_options": own.get("solver_options", {}) | options}
    )
    try:
        parsed, sense, symbols = _written(model, with_names=False)
    except InputError:
        _written(model, with_names=True)  # the same fault, in words that the user knows
        raise
    columns, rows = (
        [label if _ONE in label else symbols.getObject(label).name for label in labels]
        for labels in (parsed.columns, parsed.rows)
    )
    linear = LinearModel.named(parsed.program, columns, rows, sense, parsed.constant)
    result = solve_linear_model(linear, settings, log)
    append_log(log_file, result)
    if result.status == "interrupted":  # or a loop over models would go on with the next
        raise KeyboardInterrupt
    results = _results(result)
    if result.x is None:
        return results

    is_kernel = isinstance(model, IBlock)
    if is_kernel:
        suffixes = [*suffixes, *(suffix.storage_key for suffix in import_suffix_generator(model))]
    else:
        suffixes = [*suffixes, *dict(active_import_suffix_generator(model))]
    results.solution.insert(solution := _solution(result, parsed, suffixes))
    if is_kernel:
        solution.symbol_map = symbols
        if loads:
            model.load_solution(solution)
        return results
    results._smap = symbols
    if loads:  # a block within a model has no `solutions` of its own
        (model.solutions if hasattr(model, "solutions") else ModelSolutions(model)).load_from(
            results
        )
        results.solution.clear()
    return results


def _written(model: Any, with_names: bool) -> tuple[Parsed, int, Any]:
    """Give the program, its sense, and the map from its labels to the model's parts."""
    with TemporaryDirectory(prefix="gridbend-") as folder:
        file, options = Path(folder, "model.lp"), {"symbolic_solver_labels": with_names}
        try:
            _, symbols = WriterFactory("lp")(
                model, str(file), "quadratic_objective".__eq__, options
            )
        except ValueError as error:
            raise InputError(f"gridbend cannot solve this model: {error}") from error
        return *read_lp(file.read_text()), symbols


def _results(result: ModelResult) -> SolverResults:
    results, size = SolverResults(), result.summary["sizes"]["whole"]
    solver, problem = results.solver, results.problem
    solver.name, solver.termination_condition = "gridbend", _CONDITIONS[result.status]
    solver.status = SolverStatus.warning if result.x is None else SolverStatus.ok
    if result.status == "stalled" and result.x is not None:
        solver.termination_condition = TerminationCondition.feasible
    solver.message = solver.termination_message = result.message
    solver.wallclock_time = solver.time = result.summary["times"]["solve"]
    problem.lower_bound, problem.upper_bound = result.lower_bound, result.upper_bound
    problem.sense = result.model.sense
    problem.number_of_constraints, problem.number_of_nonzeros = size["rows"], size["nonzeros"]
    problem.number_of_variables = size["continuous"] + size["integer"]
    return results


def _solution(result: ModelResult, parsed: Parsed, suffixes: list[str]) -> Solution:
    solution = Solution()
    solution.status = getattr(
        SolutionStatus, "optimal" if result.status == "optimal" else "feasible"
    )
    solution.gap = result.gap
    solution.objective["__default_objective__"] = {"Value": result.objective}
    for key, values in (("Value", result.x), ("Rc", result.reduced_costs)):
        if values is not None and key.lower() in ("value", *suffixes):
            for label, value in zip(parsed.columns, values.tolist(), strict=True):
                solution.variable.setdefault(label, {})[key] = value
    if result.duals is not None and "dual" in suffixes:
        for label, dual in zip(parsed.rows, result.duals.tolist(), strict=True):
            # A range has been written as two rows, r_l_ and r_u_.
            entry = solution.constraint.setdefault(label.replace("r_u_", "r_l_"), {"Dual": 0.0})
            entry["Dual"] += dual
    return solution
