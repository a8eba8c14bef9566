"""Chooses for you: `monolith` if the problem is small, else `barrier`, then `level` if need be."""

from typing import Any

import psutil

from gridbend.core.options import BlockOptions
from gridbend.core.run import Run
from gridbend.ipm.layout import cheapest_blocks, dense_bytes
from gridbend.methods import level, monolith
from gridbend.problem.blocks.partition import default_partition
from gridbend.problem.conditions import LINEAR_BLOCKS, require_linear_blocks
from gridbend.problem.model import Problem

CONDITIONS = LINEAR_BLOCKS
TREES = SPREADS = True
check = require_linear_blocks
Options = BlockOptions

_SMALL = 20_000  # matrix entries that HiGHS solves sooner than blocks converge


def solve(run: Run[Any], options: Options) -> None:
    chosen = run.details["chosen"] = []
    needs_cuts = run.cluster is not None or "cuts" in run.saved_state
    small = run.block_length is None and run.problem.size.nonzeros < _SMALL and not run.saved_state
    if isinstance(run.problem, Problem) and not (small or needs_cuts):
        _try_barrier(run, chosen)
        if run.gap <= run.target:
            return
        run.saved_state = {}
    if not needs_cuts and (small or _is_one_block(run)):
        chosen.append("monolith")
        monolith.solve(run, monolith.Options())
    else:
        chosen.append("level")
        level.solve(run, level.Options(gap_over=options.gap_over))


def _try_barrier(run: Run, chosen: list[str]) -> None:
    from gridbend.ipm.solving import solve_in_blocks  # Numba is slow to import

    blocks = cheapest_blocks(run.problem, run.block_length)
    if dense_bytes(blocks, run.workers) < psutil.virtual_memory().available / 2:
        chosen.append("barrier")
        solve_in_blocks(run, blocks)


def _is_one_block(run: Run[Any]) -> bool:
    problem = run.problem
    if not isinstance(problem, Problem) or len(problem.scenarios) > 1:
        return False
    return not default_partition(problem, run.block_length).any()
