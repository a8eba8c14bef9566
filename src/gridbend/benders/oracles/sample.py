"""What one exact solve tells the oracles."""

from typing import NamedTuple

from gridbend.problem.program import Floats


class Sample(NamedTuple):
    """The cost `g(x, c)` and its slopes. Many samples stack, with a row each."""

    x: Floats
    c: Floats
    value: Floats
    x_slopes: Floats
    c_slopes: Floats

    def from_below(self, x: Floats) -> Floats:
        """At most `g(x, self.c)`, for each row of x and each sample."""
        return self.value - (self.x_slopes * self.x).sum(axis=-1) + x @ self.x_slopes.T

    def from_above(self, c: Floats) -> Floats:
        """At least `g(self.x, c)`, for each row of c and each sample."""
        return self.value - (self.c_slopes * self.c).sum(axis=-1) + c @ self.c_slopes.T
