"""How much memory is free, and refusing a task that needs more."""

from collections.abc import Iterator
from pathlib import Path

import psutil

from gridbend._util.errors import InputError

_TRIFLE = 2**20  # bytes that are not worth asking the system about
_CGROUP_FILES = (
    ("", "memory.max", "memory.current", "inactive_file"),
    ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)


def require_memory(needed: int, task: str, free: int | None = None) -> None:
    """Refuse `task` if it needs more bytes than are free."""
    if free is None:
        free = available_memory() if needed > _TRIFLE else _TRIFLE
    if needed > free:
        raise InputError(
            f"{task} needs about {needed / 1e9:,.2f} GB of memory, but {free / 1e9:,.2f} GB is "
            "available; use fewer snapshots or assets, or a machine or job with more memory"
        )


def available_memory(root: Path = Path("/")) -> int:
    """Free bytes, within the limits that a container or a cluster job sets through cgroups."""
    return max(0, min([psutil.virtual_memory().available, *_cgroup_headroom(root)]))


def _cgroup_headroom(root: Path) -> Iterator[int]:
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, path = line.split(":", 2)
        group = Path(path.lstrip("/"))
        for controller, limit, usage, cache in _CGROUP_FILES:
            if controller not in controllers.split(","):
                continue
            # A limit on any ancestor binds too.
            for ancestor in (group, *group.parents):
                folder = root / "sys/fs/cgroup" / controller / ancestor
                try:
                    room = int((folder / limit).read_text()) - int((folder / usage).read_text())
                    stats = (folder / "memory.stat").read_text().splitlines()
                except (OSError, ValueError):  # not mounted here, or the limit is "max"
                    continue
                # Usage counts cached files, which the kernel gives back on demand.
                yield room + int(dict(map(str.split, stats)).get(cache, 0))
