"""The executor for a dask.distributed cluster. Each member stays on one worker, warm."""

from __future__ import annotations

import time
import uuid
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic

from gridbend._util.errors import InputError
from gridbend._util.extras import require_extra
from gridbend.core.clock import Clock, Stop
from gridbend.core.executor import Answer, Argument, Hosted, Member

if TYPE_CHECKING:
    from distributed import Client, Future

_CONNECT_SECONDS, _SECONDS_WITHOUT_WORKERS, _LOOK_EVERY = 10, 600, 0.5
_MOST_LOSSES = 5  # of one member's worker in one call: then the member is what kills them

_Reply = tuple[Any, dict[str, int]]  # the function's answer, and the work that it took
# In a worker's process: by group, then by member.
_MEMBERS: dict[str, dict[int, tuple[Any, Clock]]] = {}


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    require_extra("cluster", "a scheduler", only="distributed")
    from distributed import Client

    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        cluster = Cluster(client)
        try:
            yield cluster
        finally:
            cluster.release()


class Cluster:
    def __init__(self, client: Client) -> None:
        self.client = client
        self._groups: list[Hosted[Any]] = []

    def host(self, makers: Sequence[Callable[[Clock], Member]], clock: Clock) -> Hosted[Member]:
        self._groups.append(_OnCluster(self, makers, clock))
        return self._groups[-1]

    def release(self) -> None:
        while self._groups:
            self._groups.pop().release()

    def threads(self) -> dict[str, int]:
        """Count the threads of each worker that is alive."""
        try:
            return self.client.nthreads()
        except OSError as error:
            raise Stop("interrupted", f"the scheduler was lost ({error}); use --resume") from error


class _OnCluster(Generic[Member]):
    is_remote = True

    def __init__(
        self, cluster: Cluster, makers: Sequence[Callable[[Clock], Member]], clock: Clock
    ) -> None:
        self._cluster, self._makers, self._clock = cluster, makers, clock
        self._token = uuid.uuid4().hex
        self._home: dict[int, str] = {}

    def call(
        self, function: Callable[[Member, Argument], Answer], arguments: Sequence[Argument]
    ) -> list[Answer]:
        results: dict[int, Answer] = {}
        for _ in range(_MOST_LOSSES):
            left = [at for at in range(len(arguments)) if at not in results]
            threads = self._wait_for_workers()
            self._home = {at: home for at, home in self._home.items() if home in threads}
            jobs = {at: self._submit(at, threads, function, arguments[at]) for at in left}
            for at, reply in self._answers(jobs).items():
                if reply is None:  # done again here, where a failure can be saved or explained
                    results[at] = function(self._makers[at](self._clock), arguments[at])
                else:
                    results[at], work = reply
                    self._clock.count(**work)
            if len(results) == len(arguments):
                return [results[at] for at in range(len(arguments))]
        raise Stop("interrupted", "workers keep dying: give them more memory, and use --resume")

    def release(self) -> None:
        if self._home:
            with suppress(OSError):
                self._cluster.client.run(_forget, self._token, on_error="ignore")
        self._makers, self._home = [], {}

    def _submit(
        self, at: int, threads: dict[str, int], function: Callable[..., Any], argument: Any
    ) -> Future:
        make = None
        if at not in self._home:
            load = Counter(self._home.values())
            self._home[at] = min(threads, key=lambda home: (load[home] + 1) / threads[home])
            make = self._makers[at]
        task = _Task(self._token, at, make, function, argument, self._clock.remaining)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # a member is sent just once
            return self._cluster.client.submit(task.run, workers=[self._home[at]], pure=False)

    def _answers(self, jobs: dict[int, Future]) -> dict[int, _Reply | None]:
        """Collect the replies of the jobs whose workers live to give them."""
        from distributed import KilledWorker, as_completed

        # Results are fetched as they come: one left on a lost worker would be awaited for ever.
        client = self._cluster.client
        arrivals = as_completed(jobs.values(), client.loop, with_results=True, raise_errors=False)
        waiting = {job.key: at for at, job in jobs.items()}
        answers: dict[int, _Reply | None] = {}
        look = time.monotonic() + _LOOK_EVERY
        while waiting:
            self._clock.check()
            for job, answer in arrivals.next_batch(block=False):
                at = waiting.pop(job.key, None)
                if at is not None and job.status == "error":
                    if not isinstance(job.exception(), KilledWorker):
                        raise Stop("stalled", f"a worker failed: {job.exception()!r}")
                elif at is not None and job.status != "cancelled":
                    answers[at] = answer
            if time.monotonic() > look:
                alive, look = self._cluster.threads(), time.monotonic() + _LOOK_EVERY
                waiting = {key: at for key, at in waiting.items() if self._home[at] in alive}
            time.sleep(0.002)
        if lost := [job for at, job in jobs.items() if at not in answers]:
            client.cancel(lost)
        return answers

    def _wait_for_workers(self) -> dict[str, int]:
        last = time.monotonic() + _SECONDS_WITHOUT_WORKERS
        while not (threads := self._cluster.threads()):
            self._clock.check()
            if time.monotonic() > last:
                raise Stop(
                    "interrupted", "the scheduler has no workers; add some, and use --resume"
                )
            time.sleep(_LOOK_EVERY)
        return threads


@dataclass(frozen=True)
class _Task:
    """One call on a worker. Only the first brings the member's maker."""

    token: str
    at: int
    make: Callable[[Clock], Any] | None
    function: Callable[..., Any]
    argument: Any
    seconds: float

    def run(self) -> _Reply | None:
        members = _MEMBERS.setdefault(self.token, {})
        if self.make is not None:
            clock = Clock()
            members[self.at] = self.make(clock), clock
        member, clock = members[self.at]
        clock.limit = clock.elapsed + self.seconds
        clock.work.clear()
        try:
            return self.function(member, self.argument), dict(clock.work)
        except Stop:
            return None


def _forget(token: str) -> None:
    for _, clock in _MEMBERS.pop(token, {}).values():
        clock.interrupted = True
