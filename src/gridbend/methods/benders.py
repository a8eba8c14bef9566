"""Classic Benders: one block and one cut for each year, or node of a tree, and scenario."""

from gridbend.benders.phase import Phase
from gridbend.benders.search import in_blocks, search
from gridbend.core.options import BlockOptions
from gridbend.core.run import Run
from gridbend.methods import Capability
from gridbend.problem.conditions import LINEAR_BLOCKS, require_linear_blocks

CAPABILITIES = Capability.TREES | Capability.SCHEDULER
CONDITIONS = LINEAR_BLOCKS
check = require_linear_blocks
Options = BlockOptions


def solve(run: Run, options: Options) -> None:
    blocks = in_blocks(run.problem, lambda year: year.period)
    search(run, [Phase("main", lambda: blocks)], options.gap_over)
