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


class NewtonSystem(Protocol):
    """One part's share of `Theta dx - A' dy = dual` and `A dx + regularisation * dy = primal`.

    A block returns a value for each of its ghosts. The border takes their sums as `below`.
    """

    def factorise(
        self, scaling: Scaling, regularisation: float, updates: Floats, below: Floats | None
    ) -> Floats:
        """A block writes its Schur complement into `updates`, and the border reads them there."""

    def forward(self, dual: Floats, primal: Floats, below: Floats | None) -> Floats:
        """Eliminate the part's own unknowns from the right-hand side."""

    def backward(self, dual: Floats, above: Floats, dx: Floats, dy: Floats) -> None:
        """Write the solution into `dx` and `dy`, given that of the ghosts."""
