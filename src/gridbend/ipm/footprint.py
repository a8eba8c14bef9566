"""The memory that a solve takes besides its blocks, estimated from the problem's size."""

from gridbend.core.spill import Stow, stow_for
from gridbend.problem.program import Size

_ROOM_FOR_BLOCKS = 1.5  # times the set-up: with less, what lies idle had better go to disk


def stow_for_solve(size: Size) -> Stow:
    """Choose where the problem, the steps of presolve and the blocks' matrices are kept."""
    return stow_for(set_up_bytes(size), _ROOM_FOR_BLOCKS * set_up_bytes(size))


def set_up_bytes(size: Size) -> int:
    """Give what presolve and the analysis take in memory."""
    return 60 * size.nonzeros + 100 * _lines(size)


def least_bytes(size: Size) -> int:
    """Give what the largest step of the set-up takes, with all others' results on disk."""
    return 20 * size.nonzeros + 80 * _lines(size)


def bytes_to_check(size: Size) -> int:
    """Give what a check of the solution, or a checkpoint, takes at its peak."""
    return 4 * size.nonzeros + 100 * (size.continuous + size.integer) + 50 * size.rows


def _lines(size: Size) -> int:
    return size.rows + size.continuous + size.integer
