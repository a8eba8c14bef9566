"""The last step before a network's result is written, whichever method has found it."""

from gridbend.core.run import Run
from gridbend.ipm.certificate import PRIMAL_TOLERANCE
from gridbend.problem.cleaning import Capacities, binding_duals, without_traces


def clean_result(run: Run) -> None:
    """Take out the traces in the solution, and the prices of limits that do not bind."""
    if run.solution is None:
        return
    program, duals = run.problem.program, run.duals
    if not run.is_clean:
        tolerance = max(program.violation(run.solution).relative, PRIMAL_TOLERANCE)
        for x in without_traces(program, Capacities(program, run.problem.operating), run.solution):
            cost = program.objective(x)
            is_within_bounds = abs(cost - run.lower_bound) <= max(
                run.upper_bound - run.lower_bound, run.goal.allowance(cost)
            )
            if is_within_bounds and program.violation(x).relative <= tolerance:
                run.offer(x, replaces=True)
                break
    run.duals = None if duals is None else binding_duals(program, run.solution, duals)
