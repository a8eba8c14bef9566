"""How much memory and how many cores are free, and refusing a task that needs more memory."""

import ctypes
import math
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from gridbend._util.errors import InputError

TRIFLE = 2**20  # bytes that are not worth asking the system about
_NEAR = 0.85
_CPU_FILES = ("", ["cpu.max"]), ("cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"])
_MEMORY_FILES = (
    ("", "memory.max", "memory.current", ""),
    ("", "memory.high", "memory.current", ""),  # above which the kernel stalls the process
    ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)
_limits: list[float] = []  # bytes that this process may hold


@contextmanager
def memory_limited(gigabytes: float | None) -> Iterator[None]:
    """Count only what keeps this whole process within the limit as available."""
    _limits.append(limit := math.inf if gigabytes is None else 1e9 * gigabytes)
    try:
        yield
    finally:
        _limits.remove(limit)


def has_memory_limit() -> bool:
    return _limit() < math.inf


def is_near_limit() -> bool:
    """Tell whether the process holds nearly all that `memory_limited` allows."""
    return has_memory_limit() and _held() > _NEAR * _limit()


def require_memory(needed: int, task: str, free: int | None = None) -> None:
    """Refuse `task` if it needs more bytes than are free."""
    if free is None:
        free = available_memory() if needed > TRIFLE else TRIFLE
    if needed > free:
        raise InputError(
            f"{task} needs about {needed / 1e9:,.2f} GB of memory, but {free / 1e9:,.2f} GB is "
            f"available{limit_needed(needed)}; use fewer snapshots or assets, or a machine or job "
            "with more memory"
        )


def limit_needed(more: int) -> str:
    """Say what limit so many more bytes would take, where the user's own is too low."""
    total = _held() + more
    if total <= _limit():
        return ""
    return f" (this step takes a memory limit of {math.ceil(total / 1e7) / 100:,.2f} GB or more)"


def available_memory(root: Path = Path("/")) -> int:
    """Count the free bytes, within the limits of the user, of ulimit, and of a container or job."""
    own = _limit() - _held()
    limits = psutil.virtual_memory().available, own, address_space_left(), *_cgroup_headroom(root)
    return int(max(0, min(limits)))


def address_space_left() -> float:
    """Count the bytes that `ulimit -v` and `ulimit -d` leave. A mapped file takes them too."""
    if sys.platform != "linux":  # the others do not enforce them
        return math.inf
    process = psutil.Process()
    used, left = process.memory_info(), math.inf
    for kind, taken in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
        if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
            left = min(left, max(limit - taken, 0))
    return left


def return_freed_memory() -> None:
    """Have glibc give back what it holds for reuse, which else counts as taken."""
    if sys.platform == "linux":
        with suppress(AttributeError):
            ctypes.CDLL(None).malloc_trim(0)


def available_cores(root: Path = Path("/")) -> int:
    """Count the cores that this process may run on, within a container's or a job's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    counts = [cores or 1]
    for controller, names in _CPU_FILES:
        for folder in _cgroup_folders(root, controller):
            with suppress(OSError, ValueError):  # not mounted here, or the quota is "max"
                quota, period = map(int, " ".join((folder / n).read_text() for n in names).split())
                counts += [math.ceil(quota / period)] * (quota > 0)
    return min(counts)


def _limit() -> float:
    return min(_limits, default=math.inf)


def _held() -> int:
    return psutil.Process().memory_info().rss


def _cgroup_headroom(root: Path) -> Iterator[int]:
    for controller, limit, usage, prefix in _MEMORY_FILES:
        for folder in _cgroup_folders(root, controller):
            try:
                room = int((folder / limit).read_text()) - int((folder / usage).read_text())
                stats = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
            except (OSError, ValueError):  # not mounted here, or the limit is "max"
                continue
            # Usage counts cached files, which the kernel gives back on demand.
            cached = (stats.get(f"{prefix}{kind}_file", 0) for kind in ("active", "inactive"))
            yield room + sum(map(int, cached))


def _cgroup_folders(root: Path, controller: str) -> Iterator[Path]:
    """List this process's group and its ancestors, whose limits bind too."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, path = line.split(":", 2)
        if controller in controllers.split(","):
            group = Path(path.lstrip("/"))
            for ancestor in (group, *group.parents):
                yield root / "sys/fs/cgroup" / controller / ancestor
