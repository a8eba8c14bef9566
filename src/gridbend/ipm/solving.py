"""Solves the continuous relaxation, then the rest of the plan around rounded integers."""

from dataclasses import replace
from typing import Any

import numpy as np

from gridbend.benders.search import check_layout, layout_of
from gridbend.core.run import Run
from gridbend.ipm.path import Path
from gridbend.ipm.rounding import rounded
from gridbend.problem.blocks import BlockProblem
from gridbend.problem.program import Floats

_CAUTIONS = (1.0, 20.0)  # to the nearest, then up from a twentieth of a unit
_RELAXED_SHARE = 0.45  # of a time limit, which leaves time for one whole plan


def solve_in_blocks(run: Run, blocks: BlockProblem) -> str:
    """Returns why the gap is still open, if it is."""
    integer = bool(blocks.master.program.integer.any())
    gap = run.target / 4 if integer else run.target
    point = _solve_relaxed(run, blocks, gap, integer)
    if point is None:
        return "the interior point steps stopped gaining"

    tried: list[Floats] = []
    for caution in _CAUTIONS:
        if run.gap <= run.target:
            break
        with run.timed("master"):
            master_problem = rounded(blocks.master, point, caution, run.clock)
        if master_problem is not None and not any(
            np.array_equal(master_problem.program.lower, other) for other in tried
        ):
            tried.append(master_problem.program.lower)
            Path(run, replace(blocks, master=master_problem), "rounded", bounding=False).converge(
                gap
            )
    return "no rounding of the relaxed plan closes the gap"


def _solve_relaxed(run: Run, blocks: BlockProblem, gap: float, integer: bool) -> Floats | None:
    path = Path(run, blocks, "relaxed" if integer else "main", bounding=True)
    state: dict[str, Any] = {"layout": f"interior {layout_of(blocks.master)}"}
    if run.saved_state:
        check_layout(run, state["layout"])
        path.restore(run.saved_state["point"])
    run.saved_state = state | {"point": path.export()}  # the steps change it in place
    if path.converge(gap, _RELAXED_SHARE * run.clock.limit if integer else np.inf):
        return path.system.x
    run.saved_state = {}
    return None
