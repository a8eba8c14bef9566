"""Chooses for you: `monolith` if the problem is small, else `barrier`, then `level` if need be."""

from typing import Any

from gridbend._util.memory import available_memory
from gridbend.core.clock import Stop
from gridbend.core.options import BlockOptions
from gridbend.core.run import Run
from gridbend.integer.operation import has_integer_operation, operate_in_windows
from gridbend.methods import Capability, barrier, level, monolith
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
_BYTES_PER_ENTRY = 250  # that the interior point needs at the least


def check(problem: Problem | TreeProblem, options: Options) -> None:
    if has_integer_operation(problem):
        monolith.check(problem, monolith.Options())
    else:
        barrier.check(problem)


def solve(run: Run[Any], options: Options) -> None:
    chosen = run.details["chosen"] = []
    entries, is_linear = run.problem.size.nonzeros, run.problem.program.hessian is None
    needs_cuts = is_linear and "cuts" in run.saved_state
    small = entries < _SMALL and not (run.block_length or run.saved_state or run.cluster)
    is_indivisible = has_integer_operation(run.problem) or not is_linear

    if has_integer_operation(run.problem):
        if not small:
            chosen.append("windows")
            operate_in_windows(run, lambda part: solve(part, options))
            if run.solution is not None:
                raise Stop("stalled", "integer operation leaves this gap; monolith can close it")
    elif not (small or needs_cuts) and _BYTES_PER_ENTRY * entries < available_memory():
        from gridbend.ipm import method  # Numba is slow to import

        chosen.append("barrier")
        reason = method.solve(run)
        if run.gap <= run.target or ("crossover" in run.details and run.duals is not None):
            raise Stop("stalled", reason)  # the bounds decide whether that is optimal
        run.drop_state()

    if is_indivisible or (not needs_cuts and (small or _is_one_block(run))):
        chosen.append("monolith")
        monolith.solve(run, monolith.Options())
    else:
        chosen.append("level")
        level.solve(run, level.Options(gap_over=options.gap_over))


def _is_one_block(run: Run[Any]) -> bool:
    problem = run.problem
    if not isinstance(problem, Problem) or len(problem.scenarios) > 1:
        return False
    return not default_partition(problem, run.block_length).any()
