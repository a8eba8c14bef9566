"""What each step of presolve gives, and how it reports a model without an optimum."""

from typing import Protocol

from gridbend.problem.program import Floats, Ints, Program


class Reduction(Protocol):
    """A smaller program with the same optimum, but for a constant."""

    program: Program
    constant: float
    rows: Ints  # those of the given program that are left
    columns: Ints

    def values(self, x: Floats) -> Floats:
        """Return the given program's solution, from that of the smaller one."""

    def duals(self, y: Floats, x: Floats) -> Floats:
        """Return the given program's duals. `x` is its solution, which quadratic costs need."""


class Infeasible(Exception):
    """A constraint cannot be met, whatever the variables are within their bounds."""

    def __init__(self, row: int, violation: float) -> None:
        self.row, self.violation = row, violation


class Unbounded(Exception):
    """Nothing limits a variable whose cost falls. The model is unbounded, or else infeasible."""

    def __init__(self, column: int) -> None:
        self.column = column
