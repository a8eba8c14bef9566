"""The time limit, the request to stop and the work done, which every solver call shares."""

import math
import threading
import time
from collections import Counter
from typing import Literal

Status = Literal[
    "optimal", "time_limit", "iteration_limit", "stalled", "interrupted", "infeasible", "unbounded"
]
WORK = ("simplex_pivots", "interior_iterations", "interior_flops", "branch_nodes")


class Stop(Exception):
    """Ends a run from any depth. The run keeps its bounds and its best solution."""

    def __init__(self, status: Status, message: str = "") -> None:
        super().__init__(message or status)
        self.status = status
        self.message = message


class Clock:
    def __init__(self, time_limit: float | None = None) -> None:
        self.start = time.monotonic()
        self.limit = math.inf if time_limit is None else time_limit
        self.interrupted = False
        self.work: Counter[str] = Counter()  # unlike time, the same on a busy machine
        self._lock = threading.Lock()

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.start

    @property
    def remaining(self) -> float:
        return max(self.limit - self.elapsed, 0.0)

    @property
    def is_over(self) -> bool:
        return self.interrupted or self.remaining == 0

    def reason(self) -> Stop:
        return Stop("interrupted" if self.interrupted else "time_limit")

    def check(self) -> None:
        if self.is_over:
            raise self.reason()

    def count(self, **work: float) -> None:
        """Add to the work done, from any thread. The summary has the kinds in `WORK`."""
        with self._lock:
            self.work.update({kind: int(amount) for kind, amount in work.items()})
