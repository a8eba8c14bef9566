"""What a solve gives back."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

from gridbend.problem.program import Floats

Suspicion = Literal["infeasible", "unbounded"]


@dataclass
class Start:
    """A point of the standard form that `shape` names: values, duals, bound slacks, bound duals.

    It serves one solve.
    """

    shape: str
    point: tuple[Floats, ...] | None

    def take(self, shape: str) -> tuple[Floats, ...] | None:
        """Give the point if it fits, and let go of it: a solve has no memory for two."""
        point, self.point = self.point, None
        return point if shape == self.shape else None


class Certificate(NamedTuple):
    """The optimum lies between these bounds. Both were checked on the given program."""

    upper_bound: float = math.inf  # the cost of the solution
    lower_bound: float = -math.inf
    duals: Floats | None = None  # whose Lagrangian value is the lower bound


class Solution(NamedTuple):
    """`x` is feasible if the certificate has an upper bound. Else it is the last point, if any.

    The status is `unfinished` where the caller wanted no more steps, and `suspected` where presolve
    or a ray suggests that there is no optimum. That `suspicion` is not proved.
    """

    status: Literal["optimal", "unfinished", "stalled", "suspected"]
    x: Floats | None = None
    certificate: Certificate = Certificate()
    suspicion: Suspicion | None = None
    resume: Start | None = None


class Suspected(Exception):
    """Ends a solve from any depth with the status `suspected`."""

    def __init__(self, suspicion: Suspicion) -> None:
        self.suspicion = suspicion
