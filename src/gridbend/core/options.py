"""The options that methods share."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

BlockSolverName = Literal["auto", "simplex", "barrier"]


class MethodOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    relax: bool = Field(False, description="Let integer variables take any value.")


class SubproblemOptions(MethodOptions):
    block_solver: BlockSolverName = Field(
        "auto", description="What solves the blocks. `auto` goes by the simplex's count of pivots."
    )
    price_unbuilt: bool = Field(
        True, description="After an interior solve, find what an unbuilt store would be worth."
    )


class BlockOptions(SubproblemOptions):
    gap_over: Literal["upper", "lower"] = Field(
        "upper", description="The bound that divides the gap in the stopping rule."
    )


class StabilisedOptions(BlockOptions):
    integer_step: Literal["plain", "stabilised"] = Field(
        "stabilised",
        description="Once integers are enforced, take the master's point or steady the rest of it.",
    )
