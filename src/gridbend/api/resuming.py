"""Resumes from a checkpoint whose program had the loops that PyPSA chose by itself."""

from collections.abc import Callable

import pypsa

from gridbend.compile.cycles import pypsas_own_cycles
from gridbend.driver.output.checkpoint import OtherInput
from gridbend.driver.result import Result
from gridbend.inputs.impedances import count_loops


def with_either_cycles(n: pypsa.Network, compile_and_solve: Callable[[], Result]) -> Result:
    try:
        return compile_and_solve()
    except OtherInput:
        if not count_loops(n):
            raise
    with pypsas_own_cycles():  # out here, so that the first program is freed
        return compile_and_solve()
