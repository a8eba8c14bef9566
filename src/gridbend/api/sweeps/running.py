"""Shares the cases out among lanes that run side by side, on threads or on a Dask cluster."""

import hashlib
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial

import numpy as np

from gridbend._util.memory import available_cores, available_memory
from gridbend.api.network import warm_up
from gridbend.api.sweeps.cases import Case
from gridbend.api.sweeps.lane import (
    Job,
    Lane,
    Outcome,
    Record,
    Task,
    failure,
    one_network_at_a_time,
)
from gridbend.api.sweeps.store import Store
from gridbend.core.clock import Clock, Stop
from gridbend.core.cluster import Cluster, connect
from gridbend.inputs.any_pypsa import installed
from gridbend.inputs.fingerprint import fingerprint
from gridbend.inputs.memory import estimate_memory

Solve = Callable[[Job], Outcome]
_ROOM = 4  # times the estimate for building, as the factor's size is not known yet


def run_cases(
    cases: list[Case],
    task: Task,
    store: Store,
    clock: Clock,
    report: Callable[[Case, Record], None],
) -> None:
    """Call `report` as each case ends, one call at a time, until `clock` is interrupted."""
    ordered, identity = sorted(cases, key=lambda case: case.place), (installed(), task.identity())

    def find(case: Case, solve: Solve) -> Record:
        try:
            with one_network_at_a_time:
                task.prepare(n := case.network())
                mark = fingerprint(n)
        except Exception as error:
            return failure(error)
        key = hashlib.sha256(ascii((identity, mark)).encode()).hexdigest()
        known = store.finished(key)
        if known and task.extra_functionality is None:  # or else only its problem tells
            return next(iter(known.values()))
        outcome = solve(Job(n, mark, frozenset(known)))
        if outcome.record is None:
            return known[outcome.digest]
        with one_network_at_a_time:
            return store.add(case.name, key, outcome)

    def follow(solve: Solve, own: deque[Case]) -> None:
        for case in _own_and_then_others(own, queues, clock):
            record = find(case, solve)
            with reporting:
                report(case, record)

    reporting = threading.Lock()
    with ExitStack() as stack:
        if (address := task.request.settings.scheduler) is None:
            lanes = _on_threads(ordered, task, clock)
        else:
            lanes = _on_cluster(stack.enter_context(connect(address)), task, clock)[: len(cases)]
        shares = np.array_split(np.arange(len(ordered)), len(lanes))
        queues = [deque(ordered[at] for at in share) for share in shares]
        with ThreadPoolExecutor(len(lanes)) as pool:
            jobs = [pool.submit(follow, *pair) for pair in zip(lanes, queues, strict=True)]
            try:
                while not all(job.done() for job in jobs):  # in short waits, to hear Ctrl-C
                    for job in wait(jobs, 0.2, FIRST_EXCEPTION).done:
                        job.result()
                for job in jobs:
                    job.result()
            except BaseException:
                clock.interrupted = True
                raise


def _own_and_then_others(own: deque[Case], all_: list[deque[Case]], clock: Clock) -> Iterator[Case]:
    """A lane that has finished helps another, from the far end of that one's share."""
    while any(all_) and not clock.interrupted:
        try:
            case = own.popleft() if own else max(all_, key=len).pop()
        except IndexError:  # another lane was quicker
            continue
        yield case


def _on_threads(cases: list[Case], task: Task, clock: Clock) -> list[Solve]:
    settings = task.request.settings
    cores = settings.workers or available_cores()
    count = 1 if settings.memory_limit else min(cores, len(cases))
    with suppress(Exception):  # that case's row will name the cause
        n = replace(cases[0], changes=()).network()  # a user's function is called only once
        warm_up(n, settings)
        fitting = available_memory() // max(_ROOM * estimate_memory(n, len(n.snapshots)), 1)
        count = max(min(count, fitting), 1)
    return [Lane(task, cores // count, clock).solve for _ in range(count)]


def _on_cluster(cluster: Cluster, task: Task, clock: Clock) -> list[Solve]:
    def lane_at(worker: str, threads: int) -> Solve:
        make = partial(Lane, task, task.request.settings.workers or threads)
        hosted = cluster.host([make], clock, home=worker)

        def solve(job: Job) -> Outcome:
            try:
                return hosted.call(Lane.solve, [job])[0]
            except Stop as stop:
                return Outcome("", {"row": {"status": stop.status, "message": stop.message}})

        return solve

    return [lane_at(*worker) for worker in cluster.wait_for_workers(clock).items()]
