"""Blocks on real Dask worker processes, all on loopback."""

import os
import signal
import socket

import pytest
from distributed import Client, LocalCluster
from random_problems import random_problem, scipy_optimum, solve

from gridbend import InputError
from gridbend.core import cluster as remote


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        yield client


def blocks_held(client):
    def count():
        from gridbend.core.cluster import _MEMBERS

        return sum(map(len, _MEMBERS.values()))

    return sorted(client.run(count).values())


def test_a_cluster_repeats_the_local_run_and_survives_a_killed_worker(client, monkeypatch):
    problem, address = random_problem(6, steps=16), client.scheduler.address
    local, spread = solve(problem), solve(problem, scheduler=address)
    columns = ["lower_bound", "upper_bound", "estimate", "cuts"]
    assert spread.trace[columns].to_numpy() == pytest.approx(local.trace[columns].to_numpy())
    assert blocks_held(client) == [0, 0]
    assert spread.summary["work"] == local.summary["work"]

    answers, held = remote._OnCluster._answers, []

    def kill_one(workers, jobs):
        if len(held) < 4:
            held.append(blocks_held(client))
            if len(held) == 4:
                os.kill(min(client.run(os.getpid).values()), signal.SIGKILL)
        return answers(workers, jobs)

    monkeypatch.setattr(remote._OnCluster, "_answers", kill_one)
    result = solve(problem, scheduler=address)
    assert held[-1] == [2, 2]
    assert result.status == "optimal"
    assert result.objective == pytest.approx(scipy_optimum(problem.program), rel=2e-5)


def test_a_scheduler_that_is_not_there_is_named(monkeypatch):
    monkeypatch.setattr(remote, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unanswered.getsockname()[1]}"
        with pytest.raises(InputError, match=f"cannot reach a Dask scheduler at {address}"):
            solve(random_problem(0), scheduler=address)


def test_a_method_that_cannot_spread_says_so(client):
    with pytest.raises(InputError, match=r"monolith cannot use a scheduler; these can: .*level"):
        solve(random_problem(0), "monolith", scheduler=client.scheduler.address)
