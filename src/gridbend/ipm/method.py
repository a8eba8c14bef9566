"""The interior point as a method: one continuous solve, or a search among integers."""

from typing import Any

import numpy as np

from gridbend._util.memory import TRIFLE, address_space_left, available_memory
from gridbend._util.process_wide import one_blas_thread
from gridbend.core.run import Run
from gridbend.core.spill import give_back_memory
from gridbend.ipm import Suspected, TooLarge
from gridbend.ipm.branching import Search
from gridbend.ipm.diagnosis import diagnose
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
    ruled_out: set[str] = set()
    while True:
        try:
            if program.integer.any():
                return Search(run, program).solve(ruled_out)
            solve_continuous(run, program, "main", ruled_out=ruled_out)
            return STALLED
        except Suspected as suspicion:
            if not run.confirms_verdicts:
                raise
            status = suspicion.status
        if status in ruled_out:
            return f"rounding errors make the problem look {status}"
        run.drop_state()  # its point is far out on the ray
        if verdict := diagnose(run, run.monolithic.relaxed(), status):
            raise verdict
        ruled_out |= {"infeasible", status}
