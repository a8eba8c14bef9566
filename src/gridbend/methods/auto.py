"""Chooses for you: `monolith` where the problem is small or has one block, else `level`."""

from gridbend.engine.conditions import LINEAR_BLOCKS, require_linear_blocks
from gridbend.engine.options import BlockOptions
from gridbend.engine.run import Run
from gridbend.methods import level, monolith
from gridbend.problem.model import Problem
from gridbend.problem.partition import default_partition

CONDITIONS = LINEAR_BLOCKS
TREES = SPREADS = True
check = require_linear_blocks
Options = BlockOptions

_SMALL = 20_000  # matrix entries that HiGHS solves sooner than blocks converge


def solve(run: Run, options: Options) -> None:
    small = run.block_length is None and run.problem.size.nonzeros < _SMALL
    if (small or _is_one_block(run)) and not run.saved_state and run.cluster is None:
        run.details["chosen"] = "monolith"
        monolith.solve(run, monolith.Options())
    else:
        run.details["chosen"] = "level"
        level.solve(run, level.Options(gap_over=options.gap_over))


def _is_one_block(run: Run) -> bool:
    problem = run.problem
    if not isinstance(problem, Problem) or len(problem.scenarios) > 1:
        return False
    return not default_partition(problem, run.block_length).any()
