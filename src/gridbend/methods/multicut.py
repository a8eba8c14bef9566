"""Benders with one cut for each block, and no stabiliser (Pecci and Jenkins, Algorithm 1)."""

from gridbend.benders.phase import Phase
from gridbend.benders.search import default_blocks, search
from gridbend.core.options import BlockOptions
from gridbend.core.run import Run
from gridbend.methods import Capability
from gridbend.problem.conditions import LINEAR_BLOCKS, require_linear_blocks

CAPABILITIES = Capability.TREES | Capability.SCHEDULER
CONDITIONS = LINEAR_BLOCKS
check = require_linear_blocks
Options = BlockOptions


def solve(run: Run, options: Options) -> None:
    blocks = default_blocks(run)
    search(run, [Phase("main", lambda: blocks)], options.gap_over)
