"""Where a solve's data live and who works on them: threads, a cluster's workers, and the disk.

The numerical code sees only `Runtime`. Whatever it chooses, the results are the same to the bit.
"""

import threading
from collections import OrderedDict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from gridbend._util.process_wide import one_blas_thread
from gridbend.core.clock import Clock
from gridbend.core.executor import RemoteExecutor, Threads
from gridbend.core.spill import Spill, in_memory, overwriting, read_ahead
from gridbend.ipm.runtime.memory import spill_for_solve
from gridbend.problem.program import Prepared, Program, Size
from gridbend.problem.slices import Slicer

Item = TypeVar("Item")
Answer = TypeVar("Answer")
_MOST_VERTICES = 2_000_000  # in the orderings that are remembered, at about 25 bytes each
_MOST_PATTERNS = 512


class OrderingCache:
    """The most recent orderings by pattern. The solves of a search often share theirs."""

    def __init__(self) -> None:
        self._recent: OrderedDict[bytes, tuple[Any, int]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, pattern: bytes, vertices: int, order: Callable[[], Answer]) -> Answer:
        with self._lock:
            if pattern in self._recent:
                self._recent.move_to_end(pattern)
                return self._recent[pattern][0]
        found = order()
        with self._lock:
            self._recent[pattern] = found, vertices
            held = sum(size for _, size in self._recent.values())
            while held > _MOST_VERTICES or len(self._recent) > _MOST_PATTERNS:
                held -= self._recent.popitem(last=False)[1][1]
        return found


@dataclass(frozen=True)
class Runtime:
    threads: Threads = field(default_factory=lambda: Threads(1))
    clock: Clock = field(default_factory=Clock)
    cluster: RemoteExecutor | None = None
    orderings: OrderingCache = field(default_factory=OrderingCache)
    # Each step of the set-up hands this what it has finished with, and goes on with the copy.
    spill: Spill = field(default_factory=lambda: in_memory)
    scratch: threading.local = field(default_factory=threading.local, init=False)

    # For arrays that may lie on disk.
    overwriting = staticmethod(overwriting)
    read_ahead = staticmethod(read_ahead)

    def with_room_for(self, size: Size) -> "Runtime":
        """Turn to the disk if a program of this size needs that."""
        return replace(self, spill=self.spill if self.is_short_of_memory else spill_for_solve(size))

    @property
    def is_short_of_memory(self) -> bool:
        return self.spill is not in_memory

    def check(self) -> None:
        """Raise `Stop` once the time is up, or the solve is interrupted."""
        self.clock.check()

    def each(self, work: Callable[[Item], Answer], items: Sequence[Item]) -> list[Answer]:
        return self.threads.each(work, items, joins_in=True)

    def prepared(self, program: Program) -> Prepared:
        return Prepared(**vars(program.plain()), slicer=Slicer(self.each), spill=self.spill)


@contextmanager
def solving() -> Iterator[None]:
    """The tasks keep every core busy already, and the checks catch what is not finite."""
    with one_blas_thread(), np.errstate(all="ignore"):
        yield
