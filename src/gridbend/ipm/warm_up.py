"""Compiles the kernels on a machine's first run, if possible while PyPSA builds the model."""

import atexit
import math
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gridbend.core.clock import Clock
from gridbend.ipm.cache_key import cache_key

_children: list[subprocess.Popen[bytes]] = []


def compile_in_background() -> None:
    """Fill Numba's cache from another process, unless it is full or cannot be written."""
    if _children or not os.access(_cache_folder(), os.W_OK) or is_cache_full():
        return
    # Without -P, a file in the user's folder could stand in for a module.
    command = [sys.executable, "-P", "-c", f"import {__package__}.kernels as k; k.load_kernels()"]
    quiet = subprocess.DEVNULL
    _children.append(subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet))
    atexit.register(_children[-1].kill)  # the kernels that it has finished stay in the cache


def is_cache_full() -> bool:
    """Look for the kernel that is compiled last, from today's source and for this processor."""
    python = f"py{sys.version_info.major}{sys.version_info.minor}"
    return any(_cache_folder().glob(f"*/iterate._advance.{cache_key()}-*.{python}*.nbc"))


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
