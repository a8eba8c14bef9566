"""Evaluates blocks on a dask.distributed cluster. Each stays on one worker, warm."""

from __future__ import annotations

import time
import uuid
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from gridbend._util.errors import InputError
from gridbend._util.extras import require_extra
from gridbend.benders.subproblem import BlockResult, BlockSolver
from gridbend.benders.workers import Evaluation
from gridbend.core.clock import Clock, Stop
from gridbend.problem.blocks import Block, BlockProblem
from gridbend.problem.program import Floats

if TYPE_CHECKING:
    from distributed import Client, Future

_CONNECT_SECONDS, _SECONDS_WITHOUT_WORKERS, _LOOK_EVERY = 10, 600, 0.5
_MOST_LOSSES = 5  # of one block's worker in one iteration: then the block is what kills them

# In a worker's process: by run, then by block.
_SOLVERS: dict[str, dict[int, BlockSolver]] = {}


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
        self.client, self.token = client, ""

    def release(self) -> None:
        """Free the workers of the blocks that they hold, and make room for others."""
        if self.token:
            with suppress(OSError):
                self.client.run(_forget, self.token, on_error="ignore")
        self.token = uuid.uuid4().hex

    def threads(self) -> dict[str, int]:
        """Of each worker that is alive."""
        try:
            return self.client.nthreads()
        except OSError as error:
            raise Stop("interrupted", f"the scheduler was lost ({error}); use --resume") from error


class RemoteWorkers:
    def __init__(
        self, problem: BlockProblem, cluster: Cluster, clock: Clock, keep_duals: bool
    ) -> None:
        cluster.release()
        self.problem, self._cluster, self._token = problem, cluster, cluster.token
        self._clock, self._keep_duals = clock, keep_duals
        self._home: dict[int, str] = {}

    def evaluate(self, point: Floats, strict: bool = False) -> Evaluation:
        # Dispatch travels only for a plan worth keeping. A second solve then needs no pivot.
        results = self._solve(point, strict, with_dispatch=False)
        fetch = cache(partial(self._solve, point, strict=False, with_dispatch=True))
        return Evaluation.of(results, _Dispatch(len(results), fetch))

    def _solve(self, point: Floats, strict: bool, with_dispatch: bool) -> list[BlockResult]:
        blocks, results = self.problem.blocks, dict[int, BlockResult]()
        for _ in range(_MOST_LOSSES):
            left = [at for at in range(len(blocks)) if at not in results]
            threads = self._wait_for_workers()
            self._home = {at: home for at, home in self._home.items() if home in threads}
            jobs = {at: self._submit(at, threads, point, strict, with_dispatch) for at in left}
            for at, answer in self._answers(jobs).items():
                if answer is None:  # solved again here, where a failure can be saved or explained
                    price, clock = self.problem.master.price, self._clock
                    solver = BlockSolver(blocks[at], price, clock, self._keep_duals)
                    answer = solver.solve(point, strict)
                cuts = [replace(cut, rows=blocks[at].rows) for cut in answer.cuts]
                results[at] = replace(answer, cuts=cuts)
            if len(results) == len(blocks):
                return [results[at] for at in range(len(blocks))]
        raise Stop("interrupted", "workers keep dying: give them more memory, and use --resume")

    def _submit(
        self, at: int, threads: dict[str, int], point: Floats, strict: bool, with_dispatch: bool
    ) -> Future:
        block, parts = self.problem.blocks[at], None
        if at not in self._home:
            load = Counter(self._home.values())
            self._home[at] = min(threads, key=lambda home: (load[home] + 1) / threads[home])
            parts = block, self.problem.master.price, self._keep_duals
        task = _Task(self._token, at, parts, point[block.linking], self._clock.remaining)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # a block is sent just once
            return self._cluster.client.submit(
                task.run, strict, with_dispatch, workers=[self._home[at]], pure=False
            )

    def _answers(self, jobs: dict[int, Future]) -> dict[int, BlockResult | None]:
        """Those of the jobs whose workers live to give them."""
        from distributed import KilledWorker, as_completed

        # Results are fetched as they come: one left on a lost worker would be awaited for ever.
        client = self._cluster.client
        arrivals = as_completed(jobs.values(), client.loop, with_results=True, raise_errors=False)
        waiting = {job.key: at for at, job in jobs.items()}
        answers: dict[int, BlockResult | None] = {}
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
class _Dispatch(Sequence[Floats]):
    """Each block's dispatch, fetched on first use."""

    blocks: int
    fetch: Callable[[], list[BlockResult]]

    def __len__(self) -> int:
        return self.blocks

    def __getitem__(self, at: Any) -> Any:
        return self.fetch()[at].dispatch


@dataclass(frozen=True)
class _Task:
    """One solve on a worker. The first brings the block; later ones only the point."""

    token: str
    at: int
    parts: tuple[Block, float, bool] | None
    x: Floats
    seconds: float

    def run(self, strict: bool, with_dispatch: bool) -> BlockResult | None:
        solvers = _SOLVERS.setdefault(self.token, {})
        if self.parts is not None:
            block, price, keep_duals = self.parts
            solvers[self.at] = BlockSolver(block, price, Clock(), keep_duals)
        solver = solvers[self.at]
        solver.clock.limit = solver.clock.elapsed + self.seconds
        try:
            result = solver.solve_at_linking(self.x, strict)
        except Stop:
            return None
        cuts = [replace(cut, rows=cut.rows[:0]) for cut in result.cuts]
        return replace(
            result, cuts=cuts, dispatch=result.dispatch if with_dispatch else np.empty(0)
        )


def _forget(token: str) -> None:
    for solver in _SOLVERS.pop(token, {}).values():
        solver.clock.interrupted = True
