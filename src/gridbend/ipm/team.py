"""Shares a kernel's tasks among a run's threads."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, wait
from typing import TypeVar

from gridbend.core.clock import Clock

Item = TypeVar("Item")
Answer = TypeVar("Answer")


class Team:
    """Tasks take a millisecond, so the caller works too, and each thread is woken only once."""

    def __init__(self, threads: Executor, count: int, clock: Clock) -> None:
        self._threads, self.count, self.check = threads, count, clock.check
        self.local = threading.local()  # for each thread's scratch arrays

    def each(self, work: Callable[[Item], Answer], items: Sequence[Item]) -> list[Answer]:
        answers: dict[int, Answer] = {}
        numbers = iter(range(len(items)))

        def serve() -> None:
            for at in numbers:
                answers[at] = work(items[at])

        jobs = [self._threads.submit(serve) for _ in range(1, min(self.count, len(items)))]
        try:
            serve()
        finally:
            wait(jobs)
        for job in jobs:
            job.result()
        return [answers[at] for at in range(len(items))]
