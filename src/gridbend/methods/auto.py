"""Chooses for you: `monolith` if the problem is small, else `barrier`, then Benders if need be."""

import math
from contextlib import suppress
from typing import Any

from gridbend._util.errors import InputError
from gridbend._util.memory import available_memory, has_memory_limit
from gridbend.benders.oracles.loop import OracleLoop
from gridbend.core.clock import Clock, Stop
from gridbend.core.options import BlockOptions
from gridbend.core.run import Run
from gridbend.integer.operation import has_integer_operation, operate_in_windows
from gridbend.integer.parts import solve_fixed
from gridbend.ipm import Structure, TooLarge
from gridbend.ipm.certificate import is_feasible, saved_by_violations
from gridbend.ipm.warm_up import is_compiling, untimed
from gridbend.methods import Capability, adaptive, barrier, level, monolith, nested
from gridbend.problem.blocks.partition import default_partition
from gridbend.problem.model import Problem
from gridbend.problem.tree import TreeProblem

CAPABILITIES = Capability.TREES | Capability.SCHEDULER
CONDITIONS = "Costs that are linear, or convex in each variable alone."
Options = BlockOptions

SMALL = 20_000  # matrix entries that the simplex solves sooner than the kernels load
_MEDIUM = 300_000  # that it may solve sooner than they compile
TRIAL_SECONDS = 8.0  # about what is left of compiling, once a model is built
_FEW_ROWS, _WIDE_CUT = 1000, 0.03  # with fewer, or this share across the middle, no cut pays
_SECONDS_BY_ENTRY, _SECONDS_BY_BORDER = 1e-5, 2e-9  # the second times the border's size cubed
_LONG_YEAR = 100_000  # matrix entries, from which the interior point solves a node sooner
_MANY_NODES = 30  # that share their matrices
_MANY_INTEGERS = 1000  # in a tree, which make one master for all nodes slow
_BYTES_PER_ENTRY = 250  # that the blocks' solvers need in Benders


def check(problem: Problem | TreeProblem, options: Options) -> None:
    if has_integer_operation(problem):
        monolith.check(problem, monolith.Options())
    else:
        barrier.check(problem)


def solve(run: Run[Any], options: Options) -> None:
    chosen = run.details["chosen"] = []
    fits = False  # whether the interior point had its try
    problem, is_linear = run.problem, run.problem.program.hessian is None
    small = _is_plain(run) and problem.size.nonzeros < SMALL
    if has_integer_operation(problem):
        if not small:
            chosen.append("windows")
            operate_in_windows(run, _solve_part)
            return _branch_and_cut(run)
        method = "monolith"
    elif run.saved_state.get("layout") == OracleLoop.layout or _favours_oracles(run):
        method = "adaptive"
    elif "nodes" in run.saved_state:
        method = "nested"
    elif is_linear and "cuts" in run.saved_state:
        method = "level"
    elif small and problem.size.integer:
        method = "monolith"
    elif _solve_by_simplex(run, small):
        chosen.append("monolith")
        return
    else:
        chosen.append("barrier")
        fits = _solve_by_barrier(run)
        if fits and _suits_branch_and_cut(run):
            return _branch_and_cut(run)
        if small or not (is_linear and problem.is_network) or _is_one_block(run):
            method = "monolith"
        elif not fits and _suits_oracles(problem):
            method = "adaptive"
        else:
            method = "nested" if _favours_nested(run) else "level"

    try:
        _solve_by(run, method, options, fits)
    except Stop as stop:
        may_go_on = fits and is_linear and problem.size.integer and method != "monolith"
        if stop.status != "stalled" or not may_go_on:
            raise
        _branch_and_cut(run)


def _solve_by(run: Run[Any], method: str, options: Options, fits: bool) -> None:
    chosen = run.details["chosen"]
    if method != "monolith":
        run.goal.relax_for_benders(has_stalled=fits)
    if method == "nested":
        chosen.append(method)
        _solve_by_nested(run)
        method = "level"
    chosen.append(method)
    if method == "monolith":
        monolith.solve(run, monolith.Options())
    elif method == "level":
        level.solve(run, level.Options(gap_over=options.gap_over))
    elif _has_long_years(run.problem):
        solver = "barrier" if options.block_solver == "auto" else options.block_solver
        adaptive.solve(run, adaptive.Options(node_solver=solver, final_solves=False))
    else:
        adaptive.solve(run, adaptive.Options(node_solver=options.block_solver))


def _solve_part(part: Run[Any]) -> None:
    """Solve for continuous operation. Integer investments need not close their gap here."""
    if part.problem.size.integer and part.problem.size.nonzeros >= SMALL:
        with suppress(TooLarge):
            barrier.attempt(part, _patience(part))
    if part.solution is None:
        part.drop_state()
        solve(part, Options())


def _branch_and_cut(run: Run[Any]) -> None:
    """Leave the rest of the gap to the solver."""
    if run.gap > run.target:
        run.details["chosen"].append("monolith")
        is_medium = run.problem.size.nonzeros < _MEDIUM
        monolith.search_on(run, "simplex" if is_medium else "parallel interior")
    if run.wants_prices and isinstance(run.problem, Problem):
        solve_fixed(run, _solve_part)


def _patience(run: Run[Any]) -> float:
    """Count the branchings that may gain little, before another method takes over."""
    if run.problem.program.hessian is not None:  # no other takes that with integers
        return math.inf
    return 2 if _suits_branch_and_cut(run) and run.problem.size.nonzeros < _MEDIUM else 5


def _suits_branch_and_cut(run: Run[Any]) -> bool:
    """Its nodes are cheap once the simplex has a basis, which takes long on a large problem."""
    problem = run.problem
    if not (isinstance(problem, Problem) and problem.size.integer):
        return False
    is_medium = problem.size.nonzeros < _MEDIUM and not (run.block_length or run.cluster)
    has_blocks = problem.is_network and not _is_one_block(run)  # for Benders
    return problem.program.hessian is None and (is_medium or not has_blocks)


def _solve_by_barrier(run: Run[Any]) -> bool:
    """Raise `Stop` unless another method should go on. Return whether the problem fitted."""
    try:
        reason, fits = barrier.attempt(run, _patience(run)), True
    except TooLarge as shortage:
        reason, fits = shortage.message, False
        # Benders needs less only on a tree, or where the border is what does not fit.
        needed = _BYTES_PER_ENTRY * run.problem.size.nonzeros
        may_fit = needed < available_memory() and not has_memory_limit()
        if not (isinstance(run.problem, TreeProblem) or may_fit):
            raise  # its solvers cannot be held to a limit
    if run.may_stall or ("crossover" in run.details and run.duals is not None):
        raise Stop("stalled", reason)  # the bounds decide whether that is optimal
    if not (fits and _suits_branch_and_cut(run)):  # which has no state of its own
        run.drop_state()
    return fits


def _solve_by_nested(run: Run[Any]) -> None:
    """Raise `Stop` unless one master for the whole tree should close the gap that is left."""
    try:
        nested.solve(run, nested.Options())
    except Stop as stop:
        if stop.status != "stalled":
            raise
    if run.gap <= run.target:
        raise Stop("stalled")  # the bounds decide that this is optimal
    run.drop_state()


def _solve_by_simplex(run: Run[Any], small: bool) -> bool:
    """Try a small LP, one without structure, or a medium one while the kernels are compiled.

    The simplex's tolerance is absolute, so on a network of a few kW its solution may not do.
    """
    size, is_linear = run.problem.size, run.problem.program.hessian is None
    if not (_is_plain(run) and is_linear and not size.integer):
        return False
    counts_work = run.clock.deterministic or run.clock.work_limit or run.iteration_limit
    seconds = math.inf if small else _simplex_seconds(run.problem)
    if not seconds and (size.nonzeros >= _MEDIUM or counts_work or not is_compiling()):
        return False
    trial, options = run.subrun(run.monolithic, run.goal.gap), monolith.Options(algorithm="simplex")
    if seconds:
        try:
            with run.clock.briefly(math.inf if counts_work else seconds):
                monolith.solve(trial, options)
        except Stop as stop:
            if stop.status != "stalled":
                run.details["chosen"].append("monolith")
                raise
    else:
        trial.clock, trial.workers = Clock(TRIAL_SECONDS), 1
        with untimed(run.clock), suppress(Stop):
            monolith.solve(trial, options)
        run.clock.count(**trial.clock.work)
    x, program = trial.solution, run.monolithic.program
    if x is None or trial.duals is None or not is_feasible(program, x, run.feasibility_tolerance):
        return False
    saved = saved_by_violations(program, x, trial.duals)
    allowance = run.goal.allowance(trial.upper_bound)
    if trial.gap > run.goal.target(trial.upper_bound) or saved > max(allowance / 10, 1e-9):
        return False
    run.offer_monolithic(x)
    run.raise_bound(trial.lower_bound)
    run.duals = trial.duals
    run.details |= trial.details
    run.record_best("main")
    return True


def _simplex_seconds(problem: Problem | TreeProblem) -> float:
    """Give a model without structure about twice the time that the interior point would take."""
    if not isinstance(problem, Problem) or problem.is_network:
        return 0.0
    rows, border = problem.size.rows, Structure.of(problem).border_size(problem.program)
    if rows >= _FEW_ROWS and border - (~problem.operating).sum() <= _WIDE_CUT * rows:
        return 0.0
    return 2 + _SECONDS_BY_ENTRY * problem.size.nonzeros + _SECONDS_BY_BORDER * border**3


def _is_plain(run: Run[Any]) -> bool:
    return not (run.block_length or run.saved_state or run.cluster)


def _favours_oracles(run: Run[Any]) -> bool:
    """They solve a wide tree's nodes about once each, and hold one at a time."""
    problem = run.problem
    if not (isinstance(problem, TreeProblem) and _is_plain(run) and _has_long_years(problem)):
        return False
    return len(problem.operated) >= _MANY_NODES * len(problem.models) and _suits_oracles(problem)


def _favours_nested(run: Run[Any]) -> bool:
    """It searches one node's integers at a time, and so finds a better solution soon."""
    problem = run.problem
    if not isinstance(problem, TreeProblem):
        return False
    return problem.size.integer >= _MANY_INTEGERS and len(problem.nodes) >= _MANY_NODES


def _has_long_years(problem: Problem | TreeProblem) -> bool:
    return max(year.size.nonzeros for year in problem.years) >= _LONG_YEAR


def _suits_oracles(problem: Problem | TreeProblem) -> bool:
    try:
        adaptive.check(problem, adaptive.Options())
    except InputError:
        return False
    return True


def _is_one_block(run: Run[Any]) -> bool:
    problem = run.problem
    if not isinstance(problem, Problem) or len(problem.scenarios) > 1:
        return False
    return not default_partition(problem, run.block_length).any()
