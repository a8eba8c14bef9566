"""Benders on ever longer blocks with free boundaries (Mitchell et al., Algorithms 1 and 2)."""

from functools import lru_cache, partial
from itertools import pairwise
from typing import Literal, get_args

import numpy as np
from pydantic import Field, field_validator

from gridbend.benders.phase import Phase
from gridbend.benders.search import search
from gridbend.core.options import BlockOptions
from gridbend.core.run import Run
from gridbend.methods import Capability
from gridbend.problem.blocks import BlockProblem
from gridbend.problem.blocks.partition import by_length, full_horizon, snapshots_per_day
from gridbend.problem.blocks.split import split
from gridbend.problem.conditions import LINEAR_BLOCKS, require_linear_blocks
from gridbend.problem.program import Ints

CONDITIONS = f"{LINEAR_BLOCKS} Only a list that ends with 'yearly' is sure to give a plan."
CAPABILITIES = Capability.SCHEDULER
check = require_linear_blocks

Fidelity = Literal["daily", "weekly", "monthly", "yearly"]
_DAYS = {"daily": 1, "weekly": 7, "monthly": 30}
_LEAST_GAIN, _WINDOW = 0.005, 10


class Options(BlockOptions):
    fidelities: list[Fidelity] = Field(
        list(get_args(Fidelity)), min_length=1, description="The blocks' lengths, shortest first."
    )
    switch: Literal["adaptive", "converged"] = Field(
        "adaptive",
        description="Move on once the gap closes, or also when 10 iterations gain under 0.5%.",
    )

    @field_validator("fidelities", mode="before")
    @classmethod
    def _from_text(cls, value: object) -> object:
        return (
            [name.strip() for name in value.strip("[]").split(",")]
            if isinstance(value, str)
            else value
        )

    @field_validator("fidelities")
    @classmethod
    def _ascending(cls, value: list[Fidelity]) -> list[Fidelity]:
        if value != [name for name in get_args(Fidelity) if name in value]:
            raise ValueError("list each fidelity once, from the shortest to the longest")
        return value


def solve(run: Run, options: Options) -> None:
    problem = run.problem
    day = run.block_length or snapshots_per_day(problem)
    days = by_length(problem, day)

    def partition(fidelity: Fidelity) -> Ints:
        if fidelity == "yearly":
            return full_horizon(problem)
        return by_length(problem, day * _DAYS[fidelity])

    @lru_cache(maxsize=1)
    def blocks(fidelity: Fidelity) -> BlockProblem:
        return split(problem, partition(fidelity), segments=days, free=True)

    # On a short horizon a month can be the whole of it.
    listed = options.fidelities
    kept = [
        fidelity
        for fidelity, following in pairwise(listed)
        if not np.array_equal(partition(fidelity), partition(following))
    ] + listed[-1:]
    is_slow = _gains_little if options.switch == "adaptive" else None
    phases = [Phase(name, partial(blocks, name), is_slow=is_slow, size_name=name) for name in kept]
    search(run, phases, options.gap_over)


def _gains_little(gaps: list[float]) -> bool:
    return len(gaps) > _WINDOW and gaps[-1 - _WINDOW] - gaps[-1] < _LEAST_GAIN
