"""An interior point method in which each block gives the master a quadratic model of its cost."""

from gridbend.core.clock import Stop
from gridbend.core.options import MethodOptions
from gridbend.core.run import Run
from gridbend.ipm.layout import cheapest_blocks
from gridbend.problem.conditions import LINEAR_BLOCKS, require_linear_blocks

CONDITIONS = f"{LINEAR_BLOCKS} It only rounds integers, so a gap may be left."
check = require_linear_blocks
Options = MethodOptions


def solve(run: Run, options: Options) -> None:
    from gridbend.ipm.solving import solve_in_blocks  # Numba is slow to import

    reason = solve_in_blocks(run, cheapest_blocks(run.problem, run.block_length))
    raise Stop("stalled", f"{reason}; the method auto would go on with cuts")
