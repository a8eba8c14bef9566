"""The Newton system of an iteration, and the protocol by which the solver uses it."""

from typing import NamedTuple, Protocol

from gridbend.problem.program import Floats


class Scaling(NamedTuple):
    """The matrix `Theta` that is left once the bounds are eliminated, in factored form.

    `dx' Theta dx` is the sum over operating variables j of `(dx[j] - follow[j] * dx[l])**2 /
    weight[j] + coupling[j] * dx[l]**2`, where l is j's linking variable, plus `dx[l]**2 /
    weight[l]` for each linking variable.
    """

    weight: Floats
    follow: Floats
    coupling: Floats


class TooLarge(Exception):
    """The factor would not fit into the free memory."""

    def __init__(self, needed: int, free: int) -> None:
        super().__init__(
            f"the interior point method needs about {needed / 1e9:,.1f} GB more memory, "
            f"but {free / 1e9:,.1f} GB is free"
        )


class NewtonSystem(Protocol):
    """Solves `Theta dx - A' dy = dual` and `A dx + regularisation * dy = primal`."""

    flops: float  # of one factorisation
    entries: int  # of the factor

    def factorise(self, scaling: Scaling, regularisation: float) -> None: ...

    def solve(self, dual: Floats, primal: Floats, dx: Floats, dy: Floats) -> None:
        """Write the solution into `dx` and `dy`."""
