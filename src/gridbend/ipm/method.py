"""The interior point as a method: one continuous solve, or a search among integers."""

from typing import Any

import numpy as np

from gridbend._util.memory import TRIFLE, address_space_left, available_memory
from gridbend._util.process_wide import one_blas_thread
from gridbend.core.run import Run
from gridbend.core.spill import give_back_memory
from gridbend.ipm import TooLarge
from gridbend.ipm.branching import Search
from gridbend.ipm.footprint import least_bytes, set_up_bytes, stow_for_solve
from gridbend.ipm.kernels import load_kernels_untimed
from gridbend.ipm.relaxation import LAYOUT, STALLED, solve_continuous
from gridbend.problem.program import Program, Size


def solve(run: Run[Any]) -> str:
    """Return why the gap is still open, if it is. Raises `TooLarge` where memory is short."""
    if run.saved_state and not run.saved_state["layout"].startswith("interior "):
        run.check_layout(LAYOUT)  # refuses, so that another method's cuts are not lost
    if run.saved_state:
        run.saved_state = stow_for_solve(run.problem.size)(run.saved_state)
    _require_room(run.problem.size)
    load_kernels_untimed(run.clock)
    if run.monolithic is not run.problem:  # a tree's, which only the run holds
        run.monolithic = stow_for_solve(run.problem.size)(run.monolithic)
    # The tasks keep every core busy already.
    with one_blas_thread(), np.errstate(all="ignore"):
        return _solve(run, run.monolithic.program)


def _require_room(size: Size) -> None:
    if set_up_bytes(size) <= TRIFLE:
        return
    if set_up_bytes(size) > (mappable := address_space_left()):
        raise TooLarge(set_up_bytes(size), int(mappable))
    if least_bytes(size) > available_memory():
        give_back_memory()
        if least_bytes(size) > (free := available_memory()):
            raise TooLarge(least_bytes(size), free)


def _solve(run: Run[Any], program: Program) -> str:
    if program.integer.any():
        return Search(run, program).solve()
    solve_continuous(run, program, "main", run.target)
    return STALLED
