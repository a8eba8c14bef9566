"""The whole problem in one solve: by HiGHS, or by Clarabel where costs are quadratic."""

import math
from contextlib import suppress
from typing import Any, Literal

import numpy as np
from pydantic import Field

from gridbend._util.errors import InputError
from gridbend.backends.clarabel import concave_columns, solve_quadratic
from gridbend.backends.highs import Highs, Verdict
from gridbend.core.clock import Stop
from gridbend.core.options import MethodOptions
from gridbend.core.run import Run
from gridbend.problem.conditions import column_names
from gridbend.problem.model import Problem
from gridbend.problem.program import Program
from gridbend.problem.tree import TreeProblem

TREES = True
CONDITIONS = "Any linear or mixed-integer problem, or a continuous one with convex quadratic costs."

_INTERIOR_FROM = 20_000  # matrix entries


class Options(MethodOptions):
    algorithm: Literal["choose", "simplex", "ipx", "hipo"] = Field(
        "choose", description="For an LP or a root relaxation; 'choose' takes HiPO for large ones."
    )
    root: bool = Field(
        False, description="Solve the continuous relaxation first, and record its bound and time."
    )


def check(problem: Problem | TreeProblem, options: Options) -> None:
    program = problem.program
    if isinstance(problem, TreeProblem) or program.hessian is None:
        return
    if program.integer.any():
        raise InputError(
            "quadratic costs cannot be solved together with integer decisions: "
            + column_names(problem, program.integer)
        )
    if (concave := concave_columns(program.hessian)).any():
        raise InputError(f"quadratic costs must be convex: {column_names(problem, concave)}")


def solve(run: Run[Any], options: Options) -> None:
    program = run.monolithic.program
    algorithm = options.algorithm
    if algorithm == "choose":
        algorithm = "hipo" if program.matrix.nnz >= _INTERIOR_FROM else "simplex"
    if program.hessian is not None:
        return _solve_quadratic(run, program)
    integer = program.integer.any()
    if options.root or not integer:
        start = run.clock.elapsed
        _solve_linear(run, program.relaxed(), algorithm)
        run.details |= {"root_bound": run.lower_bound, "root_time": run.clock.elapsed - start}
        run.record_best("root" if integer else "main")
    if integer:
        _solve_integer(run, program, algorithm)


def _solve_linear(run: Run[Any], program: Program, algorithm: str) -> None:
    highs = Highs(program, run.clock, solver=algorithm, threads=run.workers, run_crossover="choose")
    _require_optimum(highs.solve())
    if program.violation(highs.primal()).relative > 1e-6:
        _require_optimum(highs.run_cold({"run_crossover": "on"}))
    x, duals = highs.primal(), highs.duals()
    run.raise_bound(min(program.objective(x), program.dual_objective(duals, x)))
    if run.offer_monolithic(x):
        run.duals = duals


def _solve_quadratic(run: Run[Any], program: Program) -> None:
    solution = solve_quadratic(program, run.clock, tolerance=1e-9)
    _require_optimum("optimal" if solution.usable else solution.verdict)
    run.raise_bound(solution.lower_bound)
    if run.offer_monolithic(np.clip(solution.x, program.lower, program.upper)):
        run.duals = solution.duals
    run.record_best("main")


def _solve_integer(run: Run[Any], program: Program, algorithm: str) -> None:
    options = {"mip_rel_gap": run.target, "mip_abs_gap": 1e-9, "mip_lp_solver": algorithm}
    highs = Highs(program, run.clock, threads=run.workers, **options)

    def on_progress(event: Any) -> None:
        run.raise_bound(event.data_out.mip_dual_bound)
        last = run.trace[-1] if run.trace else None
        since, bound = (last.time, last.lower_bound) if last else (0.0, -math.inf)
        if run.lower_bound > bound and run.elapsed > 1.02 * since + 0.1:
            run.record_best("search")

    def on_solution(event: Any) -> None:
        run.offer_monolithic(np.array(event.data_out.mip_solution))
        run.record_best("search")

    highs.core.cbMipInterrupt.subscribe(on_progress)
    highs.core.cbMipImprovingSolution.subscribe(on_solution)
    try:
        _require_optimum(highs.solve())
    finally:
        run.raise_bound(highs.dual_bound())
    found = highs.primal()
    run.offer_monolithic(found)
    if run.wants_prices or run.solution is None:
        # With the integers fixed there are prices, and nothing leans on their tolerance.
        fixed = Highs(program.with_integers_at(found), run.clock, threads=run.workers)
        with suppress(Stop):
            if fixed.solve() == "optimal" and run.offer_monolithic(fixed.primal()):
                run.duals = fixed.duals()
    run.record_best("search")


def _require_optimum(verdict: Verdict) -> None:
    if verdict == "failed":
        raise Stop("stalled", "the solver failed on the whole problem")
    if verdict != "optimal":
        raise Stop("unbounded" if verdict == "unbounded" else "infeasible")
