"""The structured interior point method, as a library. Its loop is in `solver.py`.

Importing this package does not import Numba, which is slow to load.
"""

from gridbend.ipm.options import Options
from gridbend.ipm.progress import Progress, Step
from gridbend.ipm.runtime import Runtime
from gridbend.ipm.runtime.memory import TooLarge
from gridbend.ipm.solution import Certificate, Solution, Start
from gridbend.ipm.structure import Structure
from gridbend.problem.guess import Guess
from gridbend.problem.program import Program

__all__ = [
    "Certificate",
    "Guess",
    "Options",
    "Progress",
    "Runtime",
    "Solution",
    "Start",
    "Step",
    "Structure",
    "TooLarge",
    "solve",
]


def solve(
    program: Program,
    structure: Structure | None = None,
    options: Options | None = None,
    start: Start | Guess | None = None,
    progress: Progress | None = None,
    *,
    runtime: Runtime | None = None,
) -> Solution:
    """Solve a continuous program whose cost is linear, or convex in each variable alone.

    Args:
        program: What to solve.
        structure: The snapshot of each variable. By default it is found from the matrix.
        options: The gap, the KKT back end and the tuned numbers.
        start: A guess at the solution, or an earlier solution's `resume`. That is ignored if it
            comes from a program of another shape.
        progress: Hears of each step, bound and solution, and can end the solve.
        runtime: The threads, the cluster and the clock. By default one thread and no limit.

    Raises:
        Stop: From the runtime's clock or from `progress`. `TooLarge` where memory is short.
    """
    from gridbend.ipm.attempts import solve_within_limits

    if program.integer.any() or not program.has_separable_convex_costs:
        raise ValueError("the interior point needs continuous variables and separable convex costs")
    structure = structure or Structure.in_matrix(program)
    return solve_within_limits(
        program,
        structure,
        options or Options(),
        start,
        progress or Progress(),
        runtime or Runtime(),
    )
