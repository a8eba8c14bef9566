"""Runs a function over many objects, such as blocks' solvers, which stay where they were made."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Generic, Protocol, TypeVar

from gridbend.core.clock import Clock

Member = TypeVar("Member")
Member_co = TypeVar("Member_co", covariant=True)
Argument = TypeVar("Argument")
Answer = TypeVar("Answer")


class Hosted(Protocol[Member_co]):
    """Objects that keep their state between calls."""

    is_remote: bool  # what a call takes and returns then crosses a network

    def call(
        self, function: Callable[[Member_co, Argument], Answer], arguments: Sequence[Argument]
    ) -> list[Answer]:
        """Call `function(member, argument)` for each member and its argument, side by side."""

    def release(self) -> None:
        """Free the members."""


class MemberLost(Exception):
    """A member went with its worker."""


class Executor(Protocol):
    """`Threads` is one, and `gridbend.core.cluster.Cluster` another."""

    def host(self, makers: Sequence[Callable[[Clock], Member]], clock: Clock) -> Hosted[Member]:
        """Make a member with each maker. A member that is lost may be made again."""


class RemoteExecutor(Executor, Protocol):
    def host(
        self, makers: Sequence[Callable[[Clock], Member]], clock: Clock, remake: bool = True
    ) -> Hosted[Member]:
        """Without `remake`, a call that finds a member lost raises `MemberLost`."""

    def threads_by_worker(self, clock: Clock) -> list[int]:
        """Wait for a worker, and count each one's threads in the order in which it gets members."""


class Threads(ThreadPoolExecutor):
    """Threads of this process. They run side by side while a solver has let go of the GIL."""

    def __init__(self, count: int) -> None:
        super().__init__(count)
        self.count = count

    def each(
        self,
        function: Callable[[Argument], Answer],
        items: Iterable[Argument],
        joins_in: bool = False,
    ) -> list[Answer]:
        """Call the function on every item. No call is still running when an error is raised.

        For tasks of a millisecond the caller `joins_in`. It must not for a solver that keeps
        state by thread, as HiGHS does.
        """
        given = list(items)
        numbers, answers, errors = iter(range(len(given))), {}, {}

        def serve() -> None:
            for at in numbers:
                try:
                    answers[at] = function(given[at])
                except Exception as error:
                    errors[at] = error

        jobs = [self.submit(serve) for _ in range(joins_in, min(self.count, len(given)))]
        try:
            if joins_in:
                serve()
        finally:
            wait(jobs)
        for job in jobs:
            job.result()
        if errors:
            raise errors[min(errors)]
        return [answers[at] for at in range(len(given))]

    def host(self, makers: Sequence[Callable[[Clock], Member]], clock: Clock) -> Hosted[Member]:
        return _OnThreads(self, [make(clock) for make in makers])


class _OnThreads(Generic[Member]):
    is_remote = False

    def __init__(self, threads: Threads, members: list[Member]) -> None:
        self._threads, self._members = threads, members

    def call(
        self, function: Callable[[Member, Argument], Answer], arguments: Sequence[Argument]
    ) -> list[Answer]:
        pairs = zip(self._members, arguments, strict=True)
        return self._threads.each(lambda pair: function(*pair), pairs)

    def release(self) -> None:
        self._members = []
