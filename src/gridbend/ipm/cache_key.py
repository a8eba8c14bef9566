"""What the compiled kernels on disk are named by. Asking does not import Numba.

Numba itself looks only at a kernel's own file, and not at the functions and constants that it uses.
"""

import hashlib
import os
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

_PACKAGES = ("ipm", "core", "problem", "_util")  # all that a kernel may import


def cache_key() -> str:
    return f"{source_key()}.{_processor_key()}"


@cache
def source_key() -> str:
    root = Path(__file__).parents[1]
    files = sorted(file for name in _PACKAGES for file in (root / name).rglob("[!.]*.py"))
    return _digest([version("numba"), *(file.read_bytes() for file in files)])


@cache
def _processor_key() -> str:
    """Machines that share a disk get files of their own, as they may compile at the same time."""
    from llvmlite import binding

    traits = [
        binding.get_host_cpu_name(),
        *map(os.getenv, ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES")),
    ]
    with suppress(RuntimeError):  # LLVM cannot list them on every system
        traits.append(binding.get_host_cpu_features().flatten())
    return _digest(traits)


def _digest(parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]
