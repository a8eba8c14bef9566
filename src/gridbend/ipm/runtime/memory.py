"""The estimate of the memory that a solve takes, and what follows from it before the set-up."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridbend._util.memory import TRIFLE, address_space_left, available_memory, limit_needed
from gridbend.core.clock import Stop
from gridbend.core.spill import Spill, give_back_memory, spill_for
from gridbend.ipm.kkt import Effort
from gridbend.problem.program import Size

_ROOM_FOR_BLOCKS = 1.5  # times the set-up: with less, what lies idle had better go to disk
_VECTORS = 24  # of the variables' length, that an iterate and its Newton system hold


class TooLarge(Stop):
    """The solve would not fit into the free memory, even with every block on disk."""

    def __init__(self, needed: int, free: int, where: str = "") -> None:
        super().__init__(
            "stalled",
            f"the interior point method needs at least {needed / 1e9:,.2f} GB more memory{where}, "
            f"but {free / 1e9:,.2f} GB is free{'' if where else limit_needed(needed)}",
        )


class Footprint(NamedTuple):
    """The bytes that a program's solve takes besides its parts."""

    set_up: int  # presolve and the analysis
    largest_step: int  # of the set-up, with all others' results on disk
    check: int  # a check of the solution, or a checkpoint, at its peak

    @classmethod
    def of(cls, size: Size) -> "Footprint":
        rows, columns, entries = size.rows, size.continuous + size.integer, size.nonzeros
        return cls(
            set_up=60 * entries + 100 * (rows + columns),
            largest_step=20 * entries + 80 * (rows + columns),
            check=12 * entries + 75 * columns + 50 * rows,
        )


def analysis_bytes(matrix: sparse.csc_array) -> int:
    return 100 * matrix.nnz


def part_bytes(matrix: sparse.csc_array, effort: Effort) -> int:
    """Give what a part's iterate and factor take."""
    return 8 * (effort.entries + _VECTORS * matrix.shape[1] + 6 * matrix.shape[0]) + 4 * matrix.nnz


def scratch_bytes(threads: int, efforts: Sequence[Effort]) -> int:
    return 8 * threads * int(np.max([effort.scratch for effort in efforts], axis=0).sum())


def free_for(needed: int) -> int:
    """Count the free bytes, after giving back what can be if they are too few."""
    if needed <= TRIFLE:
        return TRIFLE
    if needed <= (free := available_memory()):
        return free
    give_back_memory()
    return available_memory()


def require_room(size: Size) -> None:
    footprint = Footprint.of(size)
    if footprint.set_up <= TRIFLE:
        return
    if footprint.set_up > (mappable := address_space_left()):
        raise TooLarge(footprint.set_up, int(mappable))
    if footprint.largest_step > (free := free_for(footprint.largest_step)):
        raise TooLarge(footprint.largest_step, free)


def spill_for_solve(size: Size) -> Spill:
    """Choose where the problem, the steps of presolve and the blocks' matrices are kept."""
    set_up = Footprint.of(size).set_up
    return spill_for(set_up, _ROOM_FOR_BLOCKS * set_up)
