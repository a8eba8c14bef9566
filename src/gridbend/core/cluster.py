"""The executor for a dask.distributed cluster. Each member stays on one worker, warm."""

from __future__ import annotations

import math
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
from gridbend._util.memory import memory_limited
from gridbend._util.process_wide import restoring_warning_filters
from gridbend.core.clock import Clock, Status, Stop
from gridbend.core.direct_calls import DirectCalls
from gridbend.core.executor import Answer, Argument, Hosted, Member, MemberLost

if TYPE_CHECKING:
    from distributed import Client, Future

_CONNECT_SECONDS, _SECONDS_WITHOUT_WORKERS, _LOOK_EVERY = 10, 600, 0.5
_LONGEST_PAUSE = 20.0  # seconds, after which a worker that is short of memory counts as lost
_MEMORY_SHARE = 0.7  # of a worker's limit: Dask pauses it at 0.8
MOST_LOSSES = 5  # of workers, with no progress in between: then the work is what kills them

# The function's answer and the work that it took, what stopped it, or that the member is gone.
_Reply = tuple[Any, dict[str, int]] | tuple[Status, str] | None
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
        self._paused_since: dict[str, float] = {}
        self._seen: tuple[float, dict[str, int]] = -math.inf, {}

    def host(
        self,
        makers: Sequence[Callable[[Clock], Member]],
        clock: Clock,
        remake: bool = True,
        home: str | None = None,
    ) -> Hosted[Member]:
        """The members go to the worker `home`, for as long as it lives."""
        self._groups.append(_OnCluster(self, makers, clock, remake, home))
        return self._groups[-1]

    def release(self) -> None:
        while self._groups:
            self._groups.pop().release()

    def threads_by_worker(self, clock: Clock) -> list[int]:
        return sorted(self.wait_for_workers(clock).values(), reverse=True)

    def threads(self) -> dict[str, int]:
        """Count the threads of each worker that is alive, and has not been paused for long."""
        if (now := time.monotonic()) > self._seen[0] + _LOOK_EVERY:
            try:
                workers = self.client.sync(self.client.scheduler.identity)["workers"]
            except OSError as error:
                message = f"the scheduler was lost ({error}); use --resume"
                raise Stop("interrupted", message) from error
            paused = [name for name, state in workers.items() if state["status"] != "running"]
            self._paused_since = {name: self._paused_since.get(name, now) for name in paused}
            lost = {name for name in paused if now >= self._paused_since[name] + _LONGEST_PAUSE}
            self._seen = (
                now,
                {n: state["nthreads"] for n, state in workers.items() if n not in lost},
            )
        return self._seen[1]

    def wait_for_workers(self, clock: Clock) -> dict[str, int]:
        last = time.monotonic() + _SECONDS_WITHOUT_WORKERS
        while not (threads := self.threads()):
            clock.check()
            if time.monotonic() > last:
                raise Stop(
                    "interrupted",
                    "the scheduler has no workers, or only paused ones that lack memory; "
                    "add some, and use --resume",
                )
            time.sleep(_LOOK_EVERY)
        return threads


class _OnCluster(Generic[Member]):
    is_remote = True

    def __init__(
        self,
        cluster: Cluster,
        makers: Sequence[Callable[[Clock], Member]],
        clock: Clock,
        remake: bool,
        wish: str | None,
    ) -> None:
        self._cluster, self._makers, self._clock, self._remake = cluster, makers, clock, remake
        self._token, self._wish = uuid.uuid4().hex, wish
        self._home: dict[int, str] = {}
        self._direct: DirectCalls | None = None

    def call(
        self, function: Callable[[Member, Argument], Answer], arguments: Sequence[Argument]
    ) -> list[Answer]:
        results: dict[int, Answer] = {}
        for _ in range(MOST_LOSSES):
            threads = self._cluster.wait_for_workers(self._clock)
            self._lose([at for at, home in self._home.items() if home not in threads])
            left = [at for at in range(len(arguments)) if at not in results]
            tasks = {at: self._task(at, threads, function, arguments[at]) for at in left}
            for at, reply in self._replies(tasks).items():
                if reply is None:
                    continue
                if not isinstance(reply[1], str):
                    results[at] = reply[0]
                    self._clock.count(**reply[1])
                elif self._remake:  # done again here, where a failure can be saved or explained
                    results[at] = function(self._makers[at](self._clock), arguments[at])
                else:
                    raise Stop(reply[0], reply[1])
            if len(results) == len(arguments):
                return [results[at] for at in range(len(arguments))]
            self._lose([at for at in left if at not in results])
        raise workers_keep_dying()

    def release(self) -> None:
        if self._home:
            with suppress(OSError):
                self._cluster.client.run(_forget, self._token, on_error="ignore")
        self._makers, self._home, self._direct = [], {}, None

    def _lose(self, members: list[int]) -> None:
        if members and not self._remake:
            raise MemberLost
        for at in members:
            del self._home[at]

    def _task(
        self, at: int, threads: dict[str, int], function: Callable[..., Any], argument: Any
    ) -> _Task:
        make = None
        if at not in self._home:
            load = Counter(self._home.values())
            self._home[at] = min(
                threads, key=lambda w: (w != self._wish, load[w] / threads[w], -threads[w])
            )
            make = self._makers[at]
        return _Task(self._token, at, make, function, argument, self._clock.remaining)

    def _replies(self, tasks: dict[int, _Task]) -> dict[int, _Reply]:
        """An actor has one thread, so it serves only members that have a worker each."""
        is_alone = len(set(self._home.values())) == len(self._home)
        if self._direct is None and is_alone and not self._remake:
            self._direct = DirectCalls(self._cluster.client, self._home)
        if self._direct is None or not self._direct.is_open:
            return self._answers({at: self._submit(task) for at, task in tasks.items()})

        def is_alive(worker: str) -> bool:
            self._clock.check()
            return worker in self._cluster.threads()

        return self._direct.answers({at: task.attempt for at, task in tasks.items()}, is_alive)

    def _submit(self, task: _Task) -> Future:
        with restoring_warning_filters():
            warnings.filterwarnings("ignore", "Sending large graph")  # a member is sent just once
            key = f"gridbend-{uuid.uuid4().hex}"
            return self._cluster.client.submit(task.run, key=key, workers=[self._home[task.at]])

    def _answers(self, jobs: dict[int, Future]) -> dict[int, _Reply]:
        """Collect the replies of the jobs whose workers live to give them."""
        from distributed import KilledWorker, as_completed

        # Results are fetched as they come: one left on a lost worker would be awaited for ever.
        client = self._cluster.client
        arrivals = as_completed(jobs.values(), client.loop, with_results=True, raise_errors=False)
        waiting = {job.key: at for at, job in jobs.items()}
        answers: dict[int, _Reply] = {}
        while waiting:
            self._clock.check()
            time.sleep(0.001)
            for job, answer in arrivals.next_batch(block=False):
                at = waiting.pop(job.key, None)
                if at is not None and job.status == "error":
                    if not isinstance(job.exception(), KilledWorker):
                        raise Stop("stalled", f"a worker failed: {job.exception()!r}")
                elif at is not None and job.status != "cancelled":
                    answers[at] = answer
            alive = self._cluster.threads()
            waiting = {key: at for key, at in waiting.items() if self._home[at] in alive}
        if lost := [job for at, job in jobs.items() if at not in answers]:
            client.cancel(lost)
        return answers


def workers_keep_dying() -> Stop:
    return Stop("interrupted", "workers keep dying: give them more memory, and use --resume")


@dataclass(frozen=True)
class _Task:
    """One call on a worker. Only the first brings the member's maker."""

    token: str
    at: int
    make: Callable[[Clock], Any] | None
    function: Callable[..., Any]
    argument: Any
    seconds: float

    def attempt(self) -> _Reply:
        try:
            return self.run()
        except Exception as error:
            return "stalled", f"a worker failed: {error!r}"

    def run(self) -> _Reply:
        from distributed import get_worker

        members = _MEMBERS.setdefault(self.token, {})
        if self.make is not None:
            clock = Clock()
            members[self.at] = self.make(clock), clock
        if self.at not in members:  # the worker was restarted at its old address
            return None
        member, clock = members[self.at]
        clock.limit = clock.elapsed + self.seconds
        clock.work.clear()
        limit = get_worker().memory_manager.memory_limit
        try:
            with memory_limited(_MEMORY_SHARE * limit / 1e9 if limit else None):
                return self.function(member, self.argument), dict(clock.work)
        except Stop as stop:
            return stop.status, stop.message


def _forget(token: str) -> None:
    for _, clock in _MEMBERS.pop(token, {}).values():
        clock.interrupted = True
