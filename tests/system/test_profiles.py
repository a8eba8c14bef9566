"""The Snakemake profiles as they are shipped, two of them on a real SLURM."""

import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import pytest
import yaml
from system.one_node_slurm import one_node_slurm, wait_for, why_not

from gridbend._util.text import read_csv
from gridbend.driver.output.checkpoint import FORMAT_VERSION
from gridbend.driver.output.folder import CHECKPOINT, SUMMARY, TRACE
from gridbend.problem.archive import read_archive

ROOT = Path(__file__).resolve().parents[2]
ITERATIONS = 25
# Enough iterations to be killed in. A gap of zero is not reached before.
LONG = {"method": "benders", "gap": 0, "iteration_limit": ITERATIONS, "time_limit": 1200}
CONFIG = {"variants": {"slurm": LONG, "generic": LONG, "restarted": LONG}}
LOOK_OFTEN = ["--seconds-between-status-checks=1", "--slurm-init-seconds-before-status-checks=1"]


@pytest.fixture(scope="module")
def slurm():
    if not find_spec("snakemake_executor_plugin_slurm"):
        pytest.skip("needs gridbend[cluster]")
    if reason := why_not():
        pytest.skip(reason)
    with one_node_slurm() as cluster:
        yield cluster


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Shared, so that each instance is built once."""
    folder = tmp_path_factory.mktemp("run")
    (folder / "mine.yaml").write_text(yaml.safe_dump(CONFIG))
    return folder


@contextmanager
def solving(cell, folder, profile, *words, start=subprocess.Popen):
    command = [sys.executable, "-m", "snakemake", cell.relative_to(folder) / SUMMARY, *words]
    command += ["--snakefile", ROOT / "Snakefile", "--configfile", "mine.yaml"]
    command += ["--profile", ROOT / "config/profiles" / profile]
    process = start(command, cwd=folder)
    try:
        yield process
        assert process.wait(300) == 0
    finally:
        process.kill()
        process.wait()


def cell_in(folder, name):
    return folder / "results/default/cells" / name


def summary(cell):
    return json.loads((cell / SUMMARY).read_text())


def saved_rows(cell):
    file = cell / CHECKPOINT
    return read_archive(file, "checkpoint", FORMAT_VERSION)["trace"] if file.exists() else []


def megabytes(job):
    asked = job["MinMemoryNode"]
    return float(asked[:-1]) * {"M": 1, "G": 1024}[asked[-1]]


def test_the_laptop_profile_solves_a_cell(folder):
    cell = cell_in(folder, "ieee6/monolith")
    with solving(cell, folder, "laptop"):
        pass
    assert summary(cell)["status"] == "optimal"


def test_a_restarted_snakemake_goes_on_from_the_checkpoint(folder):
    cell = cell_in(folder, "ieee14/restarted")
    own_group = partial(subprocess.Popen, start_new_session=True)
    with (
        pytest.raises(AssertionError, match="-9"),
        solving(cell, folder, "laptop", "--nolock", start=own_group) as snakemake,
    ):
        wait_for(lambda: len(saved_rows(cell)) >= 3 or snakemake.poll() is not None)
        os.killpg(snakemake.pid, signal.SIGKILL)
    before = saved_rows(cell)
    assert 3 <= len(before) < ITERATIONS

    with solving(cell, folder, "laptop"):
        pass
    assert [list(row.values()) for row in read_csv(cell / TRACE)[: len(before)]] == before
    assert summary(cell)["iterations"] == ITERATIONS


@pytest.mark.parametrize("profile", ["slurm", "generic"])
def test_a_killed_job_is_retried_and_goes_on_from_its_checkpoint(slurm, folder, profile):
    cell = cell_in(folder, f"ieee14/{profile}")
    with solving(cell, folder, profile, *LOOK_OFTEN, start=slurm.start) as snakemake:
        wait_for(lambda: len(saved_rows(cell)) >= 3 or snakemake.poll() is not None)
        before, listeners = saved_rows(cell), slurm.listeners()
        slurm.run("scancel", "--full", "--signal=KILL", slurm.jobs()[-1]["JobId"])

    assert len(listeners) >= 2
    assert [address for address in listeners if not address.startswith("127.")] == []
    killed, retried = slurm.jobs()[-2:]
    assert killed["JobState"] in ("CANCELLED", "FAILED")
    assert retried["JobState"] == "COMPLETED"
    assert megabytes(retried) > megabytes(killed)
    assert killed["TimeLimit"] == "00:35:00"  # 20 minutes, a quarter more, and 10

    trace = read_csv(cell / TRACE)
    assert 3 <= len(before) < ITERATIONS
    # Rows hold their times, so a fresh start would not give the same.
    assert [list(row.values()) for row in trace[: len(before)]] == before
    assert [int(row["iteration"]) for row in trace[:ITERATIONS]] == [*range(1, ITERATIONS + 1)]
    for column in ("time", "lower_bound"):
        values = [float(row[column]) for row in trace if row[column]]
        assert values == sorted(values)
    assert summary(cell)["status"] == "iteration_limit"


def test_slurm_is_asked_for_more_memory_for_a_larger_instance(slurm, folder):
    asked = []
    for name in ("ieee6", "ieee14"):
        cell = cell_in(folder, f"{name}/auto")
        with solving(cell, folder, "slurm", *LOOK_OFTEN, start=slurm.start):
            pass
        assert summary(cell)["status"] == "optimal"
        asked.append(megabytes(slurm.jobs()[-1]))
    assert asked[0] < asked[1]

    jobs = [job for job in slurm.jobs() if "auto" in job.get("Comment", "")]
    assert [job["JobState"] for job in jobs] == ["COMPLETED"] * 2, "a first request was too small"
    compiled = [job for job in slurm.jobs() if "compile" in job.get("Comment", "")]
    assert {job["TimeLimit"] for job in compiled} == {"01:01:00"}
