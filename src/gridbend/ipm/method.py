"""The interior point as a method: the continuous relaxation, then rounded integers."""

import math
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from gridbend._util.memory import TRIFLE, available_memory
from gridbend.backends import Backend
from gridbend.core.clock import Stop
from gridbend.core.run import Run
from gridbend.ipm import TooLarge
from gridbend.ipm.kernels import load_kernels_untimed
from gridbend.ipm.relaxation import LAYOUT, LimitBinds, Relaxation
from gridbend.ipm.rounding import rounded
from gridbend.problem.huge_limits import INFINITE, beyond_reach, without_limits_from
from gridbend.problem.program import Floats, Program

_CAUTIONS = (1.0, 20.0)  # to the nearest, then up from a twentieth of a unit
_RELAXED_SHARE = 0.45  # of a time limit, which leaves time for one integer solution
_BYTES_PER_ENTRY, _BYTES_PER_LINE = 60, 100  # in presolve; a line is a constraint or a variable


def solve(run: Run[Any]) -> str:
    """Return why the gap is still open, if it is. Raises `TooLarge` where memory is short."""
    if run.saved_state and not run.saved_state["layout"].startswith("interior "):
        run.check_layout(LAYOUT)  # refuses, so that another method's cuts are not lost
    size = run.problem.size
    needed = _BYTES_PER_ENTRY * size.nonzeros + _BYTES_PER_LINE * sum(size[:3])
    if needed > TRIFLE and needed > (free := available_memory()):
        raise TooLarge(needed, free)
    load_kernels_untimed(run.clock)
    # The tasks keep every core busy already.
    with threadpool_limits(1, "blas"), np.errstate(all="ignore"):
        return _solve(run, run.monolithic.program)


def _solve(run: Run[Any], program: Program) -> str:
    if program.integer.any():
        deadline = _RELAXED_SHARE * run.clock.limit
        x = _solve_continuous(run, program.relaxed(), "relaxed", run.target / 4, deadline)
        if x is not None:
            _round(run, x)
            return "no rounding of the relaxed solution closes the gap"
    else:
        _solve_continuous(run, program, "main", run.target)
    return "the interior point steps stopped gaining"


def _solve_continuous(
    run: Run[Any], program: Program, phase: str, gap: float, deadline: float = math.inf
) -> Floats | None:
    """Solve without the huge limits, and again with them if one of them turns out to bind."""
    try:
        relaxed = without_limits_from(program, beyond_reach(run.monolithic))
        return Relaxation(run, program, relaxed, phase).converge(gap, deadline)
    except LimitBinds:
        pass
    relaxed = without_limits_from(program, INFINITE)
    return Relaxation(run, relaxed, relaxed, phase).converge(gap, deadline)


def _round(run: Run[Any], x: Floats) -> None:
    tried: list[Floats] = []
    for caution in _CAUTIONS:
        if run.gap <= run.target:
            return
        with run.timed("master"):
            program = rounded(run.monolithic, x, caution, Backend.of(run))
        if program is not None and not any(np.array_equal(program.lower, at) for at in tried):
            tried.append(program.lower)
            try:
                _solve_continuous(run, program, "rounded", run.target / 4)
            except Stop as stop:
                if stop.status != "infeasible":  # that holds for these integers alone
                    raise
