"""Multi-cut Benders within an l-infinity trust region around the best point."""

from pydantic import Field

from gridbend.benders.search import search_in_two_stages
from gridbend.benders.stabilisers import TrustRegion
from gridbend.core.options import StabilisedOptions
from gridbend.core.run import Run
from gridbend.methods import Capability
from gridbend.problem.conditions import LINEAR_BLOCKS, require_linear_blocks

CONDITIONS = LINEAR_BLOCKS
CAPABILITIES = Capability.TREES | Capability.SCHEDULER
check = require_linear_blocks


class Options(StabilisedOptions):
    radius: float = Field(
        0.1, gt=0, description="The longest step, as a share of the largest value of each kind."
    )


def solve(run: Run, options: Options) -> None:
    search_in_two_stages(run, TrustRegion(options.radius), options)
