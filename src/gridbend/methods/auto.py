"""Chooses for you: `monolith` if the problem is small, else `barrier`, then Benders if need be."""

from contextlib import suppress
from typing import Any

from gridbend._util.errors import InputError
from gridbend._util.memory import available_memory, has_memory_limit
from gridbend.benders.oracles.loop import OracleLoop
from gridbend.core.clock import Clock, Stop
from gridbend.core.options import BlockOptions
from gridbend.core.run import Run
from gridbend.integer.operation import has_integer_operation, operate_in_windows
from gridbend.ipm import TooLarge
from gridbend.ipm.certificate import is_feasible
from gridbend.ipm.warm_up import is_compiling, untimed
from gridbend.methods import Capability, adaptive, barrier, level, monolith
from gridbend.problem.blocks.partition import default_partition
from gridbend.problem.model import Problem
from gridbend.problem.tree import TreeProblem

CAPABILITIES = Capability.TREES | Capability.SCHEDULER
CONDITIONS = (
    "Costs that are linear, or convex in each variable alone. "
    "Where operation is integer, a gap may be left."
)
Options = BlockOptions

_SMALL = 20_000  # matrix entries that the simplex solves sooner than the kernels load
_MEDIUM = 300_000  # that it may solve sooner than they compile
_TRIAL_SECONDS = 8.0  # about what is left of compiling, once a model is built
_BYTES_PER_ENTRY = 250  # that the blocks' solvers need in Benders


def check(problem: Problem | TreeProblem, options: Options) -> None:
    if has_integer_operation(problem):
        monolith.check(problem, monolith.Options())
    else:
        barrier.check(problem)


def solve(run: Run[Any], options: Options) -> None:
    chosen = run.details["chosen"] = []
    entries, is_linear = run.problem.size.nonzeros, run.problem.program.hessian is None
    needs_oracles = run.saved_state.get("layout") == OracleLoop.layout
    needs_cuts = needs_oracles or (is_linear and "cuts" in run.saved_state)
    is_plain = not (run.block_length or run.saved_state or run.cluster)
    small = is_plain and entries < _SMALL
    is_lp = is_linear and not run.problem.size.integer
    is_indivisible = has_integer_operation(run.problem) or not is_linear

    if has_integer_operation(run.problem):
        if not small:
            chosen.append("windows")
            operate_in_windows(run, lambda part: solve(part, options))
            if run.solution is not None:
                raise Stop("stalled", "integer operation leaves this gap; monolith can close it")
    elif not needs_cuts and (is_lp or not small):
        if is_plain and is_lp and entries < _MEDIUM:
            chosen.append("monolith")
            if _solve_by_simplex(run, small):
                return
            chosen.pop()
        chosen.append("barrier")
        try:
            reason = barrier.attempt(run)
        except TooLarge as shortage:
            reason = shortage.message
            # Benders needs less only on a tree, or where the border is what does not fit.
            is_tree = isinstance(run.problem, TreeProblem)
            needs_oracles = _suits_oracles(run.problem)
            may_fit = _BYTES_PER_ENTRY * entries < available_memory() and not has_memory_limit()
            if not (is_tree or may_fit):  # its solvers cannot be held to a limit
                raise
        if run.gap <= run.target or ("crossover" in run.details and run.duals is not None):
            raise Stop("stalled", reason)  # the bounds decide whether that is optimal
        run.drop_state()

    if is_indivisible or (not needs_cuts and (small or _is_one_block(run))):
        chosen.append("monolith")
        monolith.solve(run, monolith.Options())
    elif needs_oracles:
        chosen.append("adaptive")
        adaptive.solve(run, adaptive.Options())
    else:
        chosen.append("level")
        level.solve(run, level.Options(gap_over=options.gap_over))


def _solve_by_simplex(run: Run[Any], small: bool) -> bool:
    """Try a small LP, or a medium one while another process compiles the kernels on a first run.

    The simplex's tolerance is absolute, so on a network of a few kW its solution may not do.
    """
    counts_work = run.clock.deterministic or run.clock.work_limit or run.iteration_limit
    if not small and (counts_work or not is_compiling()):
        return False
    trial, options = run.subrun(run.monolithic, run.target), monolith.Options(algorithm="simplex")
    if small:
        monolith.solve(trial, options)
    else:
        trial.clock, trial.workers = Clock(_TRIAL_SECONDS), 1
        with untimed(run.clock), suppress(Stop):
            monolith.solve(trial, options)
        run.clock.count(**trial.clock.work)
    x = trial.solution
    if x is None or trial.gap > run.target or not is_feasible(run.monolithic.program, x):
        return False
    run.offer_monolithic(x)
    run.raise_bound(trial.lower_bound)
    run.duals = trial.duals
    run.details |= trial.details
    run.record_best("main")
    return True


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
