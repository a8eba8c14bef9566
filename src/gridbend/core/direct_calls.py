"""Calls Dask workers through actors, which is several times quicker than through the scheduler."""

from __future__ import annotations

import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from distributed import Client

_FIRST_ANSWER, _LOOK_EVERY = 5.0, 0.2  # seconds


class _Actor:
    def call(self, function: Callable[[], Any]) -> Any:
        return function()


class DirectCalls:
    """`is_open` is false where a worker is out of reach, as behind a tunnel to the scheduler."""

    def __init__(self, client: Client, workers: Mapping[int, str]) -> None:
        self._workers, self._actors, self.is_open = dict(workers), dict[int, Any](), False
        self._futures = {
            at: client.submit(
                _Actor, actor=True, key=f"gridbend-{uuid.uuid4().hex}", workers=[name]
            )
            for at, name in workers.items()
        }
        with suppress(Exception), client.as_current():  # the scheduler's way is always there
            self._actors = {at: job.result(_FIRST_ANSWER) for at, job in self._futures.items()}
            client.direct_to_workers = True
            for trial in [actor.call(int) for actor in self._actors.values()]:
                trial.result(_FIRST_ANSWER)
            self.is_open = True
        client.direct_to_workers = self.is_open

    def answers(
        self, functions: Mapping[int, Callable[[], Any]], is_alive: Callable[[str], bool]
    ) -> dict[int, Any]:
        """Leave out the answers of workers that are lost. The functions must raise nothing."""
        jobs, answers = {}, {}
        for at, function in functions.items():
            with suppress(RuntimeError):  # the actor is known to be lost
                jobs[at] = self._actors[at].call(function)
        for at, job in jobs.items():
            while not job.done() and is_alive(self._workers[at]):
                with suppress(Exception):  # it has timed out, or is raised again below
                    answers[at] = job.result(_LOOK_EVERY)
            if job.done() and at not in answers:
                with suppress(Exception):  # Dask has no one error for a worker that went
                    answers[at] = job.result()
        return answers
