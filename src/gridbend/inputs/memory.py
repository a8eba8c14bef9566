"""Saying that a network will not fit in memory, before the time is spent on building it."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import psutil

from gridbend._util.errors import InputError
from gridbend.inputs.assets import place
from gridbend.inputs.impedances import count_loops

if TYPE_CHECKING:
    import pypsa

MAX_SNAPSHOTS = 10_000_000
MAX_VARIABLES = 2_000_000_000

_VARIABLES_PER_ASSET = {
    **dict.fromkeys(("Generator", "Link", "Process", "Line", "Transformer"), 1),
    "Store": 2,
    "StorageUnit": 3,
}
_VARIABLES_PER_COMMITMENT = 3
# Peak memory of building the model and its matrix. docs/use/inputs.md has measurements.
_BYTES_PER_VARIABLE = 370
_BYTES_PER_LOOP_TERM = 27
_CGROUP_FILES = (
    ("", "memory.max", "memory.current", "inactive_file"),
    ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)


def check_memory(
    n: pypsa.Network,
    snapshots: int | None = None,
    source: str | None = None,
    at_once: int | None = None,
) -> None:
    """Refuse a network too large to build and solve over `snapshots` (by default, all of them).

    `at_once` is the most snapshots in one of PyPSA's models, where it is compiled in pieces.
    """
    snapshots = len(n.snapshots) if snapshots is None else snapshots
    variables = snapshots * variables_per_snapshot(n)
    model = f"{place(source, '')}the model"
    for count, most, what in (
        (snapshots, MAX_SNAPSHOTS, "snapshots"),
        (variables, MAX_VARIABLES, "variables"),
    ):
        if count > most:
            raise InputError(f"{model} has {count:,} {what}, over the limit of {most:,}")
    require_memory(
        estimate_memory(n, snapshots, at_once),
        f"{model} of {variables:,} variables over {snapshots:,} snapshots",
    )


def estimate_memory(n: pypsa.Network, snapshots: int, at_once: int | None = None) -> int:
    """Bytes for building and solving, on top of what the process holds already."""
    linear = _BYTES_PER_VARIABLE * variables_per_snapshot(n)
    # PyPSA writes the voltage law as a dense product of loops and branches, then thins it.
    branches = sum(len(n.c[kind].static.index.unique(-1)) for kind in ("Line", "Transformer"))
    transient = _BYTES_PER_LOOP_TERM * branches * count_loops(n)
    if at_once is not None:
        return snapshots * linear + at_once * (linear + transient)
    # Solving holds about as much again as the model, but comes after that product is freed.
    return snapshots * (linear + max(linear, transient))


def require_memory(needed: int, task: str) -> None:
    """Refuse `task` if it needs more bytes than are free."""
    free = available_memory()
    if needed > free:
        raise InputError(
            f"{task} needs about {needed / 1e9:,.2f} GB of memory, but {free / 1e9:,.2f} GB is "
            "available; use fewer snapshots or assets, or a machine or job with more memory"
        )


def available_memory(root: Path = Path("/")) -> int:
    """Free bytes, within the limits that a container or a cluster job sets through cgroups."""
    return max(0, min([psutil.virtual_memory().available, *_cgroup_headroom(root)]))


def variables_per_snapshot(n: pypsa.Network) -> int:
    count = 0
    for kind, each in _VARIABLES_PER_ASSET.items():
        static = n.c[kind].static
        active = static[static.active.astype(bool)]
        count += each * len(active)
        if "committable" in active:
            count += _VARIABLES_PER_COMMITMENT * int(active.committable.astype(bool).sum())
    return count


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
