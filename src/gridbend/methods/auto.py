"""Chooses for you: `monolith` where the problem is small or has one block, else `level`."""

from gridbend.engine.conditions import LINEAR_BLOCKS, require_linear_blocks
from gridbend.engine.options import BlockOptions
from gridbend.engine.run import Run
from gridbend.methods import level, monolith
from gridbend.problem.partition import default_partition

CONDITIONS = LINEAR_BLOCKS
check = require_linear_blocks
Options = BlockOptions

_SMALL = 20_000  # matrix entries that HiGHS solves sooner than blocks converge


def solve(run: Run, options: Options) -> None:
    problem = run.problem
    blocks = (default_partition(problem, run.block_length).max() + 1) * len(
        problem.scenarios or [0]
    )
    small = run.block_length is None and problem.program.matrix.nnz < _SMALL
    if (small or blocks == 1) and not run.saved_state:
        run.details["chosen"] = "monolith"
        monolith.solve(run, monolith.Options())
    else:
        run.details["chosen"] = "level"
        level.solve(run, level.Options(gap_over=options.gap_over))
