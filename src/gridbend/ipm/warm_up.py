"""Loads the kernels before a solve. A machine's first run compiles them, in another process."""

import atexit
import math
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numpy as np
from scipy import sparse

from gridbend import ipm
from gridbend.core.clock import Clock
from gridbend.ipm.cache_key import cache_key
from gridbend.problem.program import Program

_children: list[subprocess.Popen[bytes]] = []


def load_kernels_untimed(clock: Clock) -> None:
    with untimed(clock):
        wait_for_background()
        load_kernels()


@cache
def load_kernels() -> None:
    """Take two steps on a tiny program, so that each kernel is compiled or read from disk."""
    # A capacity, its output and a purchase, which meet a demand. The purchase has a limit.
    matrix = sparse.csr_array(np.array([[-1.0, 1, 0], [0, 1, 1], [0, 0, 1]]))
    cost, low, high = np.array([[1, 1, 3], [-np.inf, 2, -np.inf], [0, 2, 1]])
    program = Program(cost, matrix, low, high, np.zeros(3), np.full(3, np.inf), np.zeros(3, bool))
    first = np.zeros(3, int)
    structure = ipm.Structure(np.array([False, True, True]), first, first, first, first[:1])
    ipm.solve(program, structure, progress=_TwoSteps())


class _TwoSteps(ipm.Progress):
    """The second one is late, and so begins with a check."""

    _steps = 0

    @property
    def is_late(self) -> bool:
        return self._steps > 0

    def wants_step(self) -> bool:
        return self._steps < 2

    def stepped(self, step: ipm.Step) -> None:
        self._steps += 1


def compile_in_background() -> None:
    """Fill Numba's cache from another process, unless it is full or cannot be written."""
    if _children or not os.access(_cache_folder(), os.W_OK) or is_cache_full():
        return
    # Without -P, a file in the user's folder could stand in for a module.
    command = [sys.executable, "-P", "-c", f"import {__name__} as w; w.load_kernels()"]
    quiet = subprocess.DEVNULL
    _children.append(subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet))
    atexit.register(_children[-1].kill)  # the kernels that it has finished stay in the cache


def is_cache_full() -> bool:
    """Look for the kernel that is compiled last, from today's source and for this processor."""
    python = f"py{sys.version_info.major}{sys.version_info.minor}"
    return any(_cache_folder().rglob(f"bounds._price_dropped.{cache_key()}-*.{python}*.nbc"))


def _cache_folder() -> Path:
    return Path(os.environ.get("NUMBA_CACHE_DIR") or Path(__file__).parent)


def is_compiling() -> bool:
    return any(child.poll() is None for child in _children)


@contextmanager
def untimed(clock: Clock) -> Iterator[None]:
    """Stop the clock, so that compiling takes none of the time limit."""
    limits, before = (clock.limit, clock.guard), clock.elapsed
    clock.limit = clock.guard = math.inf
    try:
        yield
    finally:
        clock.start += clock.elapsed - before
        clock.limit, clock.guard = limits


def wait_for_background() -> None:
    for child in _children:
        child.wait()
