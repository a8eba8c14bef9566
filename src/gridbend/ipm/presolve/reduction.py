"""What each step of presolve gives."""

from typing import Protocol

from gridbend.problem.program import Floats, Ints, Program


class Reduction(Protocol):
    """A smaller program with the same optimum, but for a constant."""

    program: Program
    constant: float
    rows: Ints  # those of the given program that are left
    columns: Ints

    def reduced(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Return the smaller program's values and duals, from those of the given one."""
        return x[self.columns], y[self.rows]

    def values(self, x: Floats) -> Floats:
        """Return the given program's solution, from that of the smaller one."""

    def duals(self, y: Floats, x: Floats) -> Floats:
        """Return the given program's duals. `x` is its solution, which quadratic costs need."""
