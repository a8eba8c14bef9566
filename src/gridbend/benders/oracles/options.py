"""The adaptive method's options, and its rule for moving the level."""

from typing import Literal

from pydantic import Field, model_validator

from gridbend.core.options import BlockSolverName, MethodOptions

# The paper's rule seldom lowers gamma. Far above this, steps gain less than the oracles can tell.
_MOST_GAMMA = 0.3


class AdaptiveOptions(MethodOptions):
    stabilisation: Literal["none", "fixed", "dynamic"] = Field(
        "dynamic", description="With `none`, each iteration solves exactly one node."
    )
    gamma: float = Field(
        0.025, ge=0, lt=1, description="The level's place from the lower bound up to the upper."
    )
    accuracy: float = Field(
        0.25,
        gt=0,
        le=1,
        description="Solve nodes until a point's cost is known to this share of the gap. The "
        "paper has 1.",
    )
    used_limits: bool = Field(
        True,
        description="Remember what a solve used of each limit, so that it serves smaller plans. "
        "The paper remembers what the solve was offered.",
    )
    omega: float = Field(0.9, gt=0, le=1, description="The factor by which dynamic gamma moves.")
    poor_ratio: float = Field(
        0.1, description="Gamma rises if a step gains at most this share of what was predicted."
    )
    good_ratio: float = Field(0.9, description="Gamma falls if it gains at least this share.")
    node_solver: BlockSolverName = Field(
        "auto", description="As the other methods' `block_solver`."
    )
    final_solves: bool = Field(
        True, description="Solve every node at the end. Without, its cost is the upper oracle's."
    )
    keep_path: bool = Field(
        False, description="List each iteration's first-stage builds in the summary."
    )

    @model_validator(mode="after")
    def _ratios_are_in_order(self) -> "AdaptiveOptions":
        if self.poor_ratio >= self.good_ratio:
            raise ValueError("poor_ratio must be below good_ratio")
        return self

    def next_gamma(self, gamma: float, gained: float, predicted: float) -> float:
        """Equation 6 and its rule. A loss may be the oracles' error, so it changes nothing."""
        if self.stabilisation != "dynamic" or not (gained > 0 and predicted > 0):
            return gamma
        if gained <= self.poor_ratio * predicted:
            most = 1.0 if self.accuracy == 1 else max(self.gamma, _MOST_GAMMA)
            return min(1 - self.omega * (1 - gamma), most)
        return self.omega * gamma if gained >= self.good_ratio * predicted else gamma
