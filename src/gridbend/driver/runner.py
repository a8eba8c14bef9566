"""Solves a compiled problem. Nothing here imports PyPSA, so the study's cells start quickly."""

import signal
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from gridbend._util.errors import InputError
from gridbend._util.memory import available_cores, memory_limited
from gridbend.benders.subproblem import BlockFailure
from gridbend.core.clock import Clock, Stop
from gridbend.core.cluster import connect
from gridbend.core.goal import INTERIOR_GAP, sunk_cost
from gridbend.core.options import SubproblemOptions
from gridbend.core.run import Run
from gridbend.core.spill import Held, give_back_memory, refusing_a_full_disk
from gridbend.crossover import check_crossover, solve_to_vertex
from gridbend.driver.cleaning import clean_result
from gridbend.driver.output.folder import FAILED_BLOCK, SOLUTION, Folder, open_folder
from gridbend.driver.output.log import LogLines, format_gap, iteration_log, say
from gridbend.driver.pricing import lacks_prices, price_afterwards
from gridbend.driver.result import Result, collect_result, in_users_sense
from gridbend.driver.settings import INTERIOR_METHODS, Settings
from gridbend.driver.structure import describe_structure, with_structure
from gridbend.driver.supervisor import catch_signals, supervise
from gridbend.ipm.runtime.memory import spill_for_solve
from gridbend.methods import Capability, capabilities, load_method, method_names
from gridbend.problem.archive import read_archive, write_archive
from gridbend.problem.model import Problem
from gridbend.problem.program import Floats, Size
from gridbend.problem.tree import TreeProblem, load_problem

_SOLUTION_FORMAT = "solution", 1
_TIGHT_GAP = 1e-5
_UNFINISHED = ("time_limit", "iteration_limit", "interrupted")  # their duals are no prices


def solve_problem(
    problem: Problem | TreeProblem,
    settings: Settings,
    folder: Folder | None = None,
    log: bool = False,
    wants_prices: bool = False,
    deliver: Callable[[Run[Any], Result], None] | None = None,
    source: str | None = None,
    counts_sunk_cost: bool = False,
    pypsas_constant: float = 0.0,
) -> Result:
    """Run a method, and write its files where there is a folder.

    `deliver` stores the solution, safe from Ctrl-C, once the summary is written. `source` is the
    input's file, for messages. Only a run with a folder catches SIGTERM: it has a result to save.
    With `counts_sunk_cost` the gap is on the whole cost, as the study's papers have it.
    `pypsas_constant` is the part of the cost that `n.objective` leaves out.
    """
    method, options = load_method(settings.method), settings.method_options()
    clock = settings.clock()  # finding the structure is a part of the solve
    cpu_before = time.process_time()
    if options.relax:
        problem = problem.relaxed()
    labelled = problem
    if isinstance(problem, Problem) and not problem.is_network:
        problem = with_structure(problem)
        if log:
            say(describe_structure(problem))
    settings = settings.for_problem(problem)
    try:
        if isinstance(problem, TreeProblem):
            require_tree_method(settings.method)
            if settings.scheduler is not None and settings.method not in INTERIOR_METHODS:
                raise InputError("on a scenario tree, only auto and barrier can use a scheduler")
        elif settings.scheduler is not None:
            _require(settings.method, Capability.SCHEDULER, "use a scheduler")
        method.check(problem, options)
        if settings.crossover:
            check_crossover(problem)
    except InputError as error:
        raise InputError(f"{source}: {error}" if source else str(error)) from None
    run = _new_run(problem, settings, clock, wants_prices)
    if (chain := settings.start) is not None:
        chain.begin(run, labelled, settings.method in INTERIOR_METHODS)
    if not counts_sunk_cost:
        run.goal.sunk_cost = sunk_cost(problem)
    with (
        catch_signals(run.clock, termination=folder is not None) as signals,
        memory_limited(settings.memory_limit),
    ):
        with ExitStack() as stack:
            if settings.scheduler is not None:
                run.cluster = stack.enter_context(connect(settings.scheduler))
            if folder is not None:
                folder.attach(run)
            if log:
                lines = LogLines(problem.sense < 0, run.goal.gap)
                show = stack.enter_context(iteration_log(_title(run, settings), lines))
                run.listeners.insert(0, lambda row: show(in_users_sense(row, problem)))

            def solve(run: Run[Any]) -> None:
                if not settings.crossover:
                    return method.solve(run, options)
                is_interior = settings.method in INTERIOR_METHODS
                return solve_to_vertex(run, lambda own: method.solve(own, options), is_interior)

            def remind() -> None:  # in the log alone: the trace must not depend on the clock
                if log and problem.size.integer:
                    show(in_users_sense(run.row("", counts=False, note="working"), problem))

            is_answered = folder is not None and folder.has_answer(settings)
            stop = Stop("optimal") if is_answered else supervise(run, solve, remind)
            is_finished = stop.status not in _UNFINISHED
            # After SIGTERM there may be only seconds left to save the result.
            may_wait = not is_answered and signals <= {signal.SIGINT}
            if may_wait and lacks_prices(run, settings, is_finished):
                if log:
                    say("finding the prices of the best solution; Ctrl-C does without them")
                price_afterwards(run, termination=folder is not None)
            has_prices = is_finished or run.is_priced
            if wants_prices and isinstance(problem, Problem) and not is_answered:
                clean_result(run)
            _record_last_bounds(run)
        if settings.memory_limit is not None:
            give_back_memory()
        if isinstance(stop, BlockFailure):
            stop = _save_failed_block(stop, folder)
        if not has_prices:
            run.duals = None
        result = collect_result(run, stop, settings, time.process_time() - cpu_before)
        if chain is not None:
            result = replace(result, point=chain.end(run, labelled))
        if log:
            if pypsas_constant and run.solution is not None:
                say(_constant_line(result.objective, pypsas_constant))
            say(_closing_line(result, problem.is_network))
        if folder is not None:
            folder.write(result)
        if deliver is not None and not (folder and folder.keeps_earlier):
            deliver(run, result)
    return result


def _new_run(
    problem: Problem | TreeProblem, settings: Settings, clock: Clock, wants_prices: bool
) -> Run[Any]:
    run: Run[Any] = Run(
        problem,
        clock,
        gap := settings.gap_for(problem),
        workers=settings.workers or available_cores(),
        iteration_limit=settings.iteration_limit,
        block_length=settings.block_length,
        wants_prices=wants_prices,
        solver_name=settings.solver_name,
        solver_options=settings.solver_options,
    )
    run.goal.is_interior_default = settings.gap is None and gap == INTERIOR_GAP
    size = problem.size
    run.sizes["whole"] = size._replace(continuous=size.continuous - problem.has_constant)
    if isinstance(options := settings.method_options(), SubproblemOptions):
        run.subproblems = options
    run.feasibility_tolerance = settings.feasibility_tolerance
    # With integers, the gap says nothing of how precise the rest should be.
    is_published = problem.size.integer and (wants_prices or settings.gap is None)
    is_tight = gap <= _TIGHT_GAP or settings.crossover
    run.cleaning = "thorough" if is_tight or is_published else "quick"
    return run


def out_of_the_way(holder: Held, size: Size, settings: Settings) -> Held:
    """Move what holds a problem to disk, if the interior point will need its memory."""
    if settings.method not in INTERIOR_METHODS:
        return holder
    with memory_limited(settings.memory_limit), refusing_a_full_disk():
        return spill_for_solve(size)(holder)


def solve_saved(
    problem_path: Path | str,
    settings: Settings,
    out_dir: Path | str,
    resume: bool = False,
    keep_solution: bool = False,
    change: Callable[[Problem | TreeProblem], Problem | TreeProblem] | None = None,
) -> Result:
    def write_solution(run: Run, _: Result) -> None:
        content = {"x": run.solution}
        folder.files.write(SOLUTION, lambda file: write_archive(file, *_SOLUTION_FORMAT, content))

    problem = load_problem(problem_path)
    problem = change(problem) if change else problem
    problem = out_of_the_way(problem, problem.size, settings)
    with open_folder(out_dir, resume, extras=[SOLUTION] * keep_solution) as folder:
        deliver = write_solution if keep_solution else None
        return solve_problem(
            problem, settings, folder, log=True, deliver=deliver, counts_sunk_cost=True
        )


def read_solution(out_dir: Path | str) -> Floats | None:
    """Read all variables' values, as `keep_solution` left them. None without a solution."""
    return read_archive(Path(out_dir, SOLUTION), *_SOLUTION_FORMAT)["x"]


def require_tree_method(name: str) -> None:
    _require(name, Capability.TREES, "solve a scenario tree")


def takes_trees(method: str) -> bool:
    return Capability.TREES in capabilities(method)


def _require(name: str, capability: Capability, task: str) -> None:
    if capability not in capabilities(name):
        able = ", ".join(other for other in method_names() if capability in capabilities(other))
        raise InputError(f"the method {name} cannot {task}; these can: {able}")


def _record_last_bounds(run: Run) -> None:
    """End the trace on the result's bounds, also where they moved after the last iteration."""
    if run.trace and (last := run.trace[-1]).gap != run.gap:
        with suppress(Stop):
            run.record(last.phase, counts=False, cuts=last.cuts, note="last bounds")


def _save_failed_block(failure: BlockFailure, folder: Folder | None) -> Stop:
    if folder is None:
        failure.lp.write(path := Path(tempfile.mkdtemp(prefix="gridbend-"), FAILED_BLOCK))
    else:
        path = folder.files.write(FAILED_BLOCK, failure.lp.write)
    return Stop("stalled", f"{failure.message}; its LP is in {path}")


def _title(run: Run, settings: Settings) -> str:
    size = run.sizes["whole"]
    resumed = f", resumed after iteration {run.iterations}" if run.trace else ""
    return (
        f"gridbend {settings.method}: {size.continuous + size.integer:,} variables "
        f"({size.integer:,} integer), {size.rows:,} constraints, workers {run.workers}{resumed}"
    )


def _constant_line(cost: float, constant: float) -> str:
    return (
        f"n.objective is {cost - constant:,.2f}: PyPSA leaves out the capital cost of extendable "
        f"capacity that exists already, {constant:,.2f} (n.objective_constant)"
    )


def _closing_line(result: Result, is_network: bool) -> str:
    parts = [result.message] if result.message else []
    name, form = ("cost", ",.2f") if is_network else ("objective", ",.10g")
    side = "upper" if result.summary["sense"] == "max" else "lower"
    if result.summary["objective"] is not None:
        parts.append(f"{name} {result.objective:{form}}, gap {format_gap(result.gap)}")
    elif result.status not in ("infeasible", "unbounded"):
        parts.append(f"no feasible {'plan' if is_network else 'solution'} yet")
    if (bound := result.summary[f"{side}_bound"]) is not None:
        parts.append(f"{side} bound {bound:{form}}")
    line = f"{result.status}: {'; '.join(parts)}"
    if (mismatch := result.summary["details"].get("revenue_mismatch")) is not None:
        return f"prices: each asset's revenue matches its cost to {mismatch:.3%}\n{line}"
    return line
