"""What an earlier solve suggests for this one."""

from typing import NamedTuple

from gridbend.problem.program import Floats


class Guess(NamedTuple):
    """In the order of a program's variables and constraints, with NaN where nothing is known.

    It need not be feasible. A poor one costs time, and never changes the answer.
    """

    values: Floats
    duals: Floats
