import re
import subprocess
import sys

import psutil
import pytest

from gridbend._util import memory
from gridbend._util.errors import InputError


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        ("0::/job/step", {"job/cpu.max": "250000 100000", "job/step/cpu.max": "max 100000"}, 3),
        ("0::/job", {"job/cpu.max": "max 100000"}, 64),
        ("3:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": "50", "cpu/cpu.cfs_period_us": "100"}, 1),
        ("3:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, 64),
    ],
)
def test_a_jobs_quota_limits_the_cores(tmp_path, monkeypatch, membership, files, cores):
    monkeypatch.setattr(memory.os, "sched_getaffinity", lambda _: range(64), raising=False)
    named = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (named | {"proc/self/cgroup": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert memory.available_cores(tmp_path) == cores


@pytest.mark.parametrize(("hard", "soft"), [("max", "900"), ("5000", "900"), ("900", "max")])
def test_the_lower_of_a_jobs_two_memory_limits_binds(tmp_path, hard, soft):
    job = tmp_path / "sys/fs/cgroup/job"
    for folder in (job, tmp_path / "proc/self"):
        folder.mkdir(parents=True)
    (tmp_path / "proc/self/cgroup").write_text("0::/job/step\n")
    files = {"max": hard, "high": soft, "current": "300", "stat": "inactive_file 50"}
    for name, text in files.items():
        (job / f"memory.{name}").write_text(text + "\n")
    assert memory.available_memory(tmp_path) == 900 - 300 + 50


def test_the_users_limit_counts_what_the_process_holds():
    held = psutil.Process().memory_info().rss / 1e9
    with memory.memory_limited(held + 0.05), memory.memory_limited(None):
        assert memory.available_memory() == pytest.approx(5e7, rel=0.2)
    assert memory.available_memory() > 1e8


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces it")
def test_ulimit_binds():
    code = "from gridbend._util.memory import available_memory as free; print(free())"
    command = ["sh", "-c", 'ulimit -v 400000; exec "$0" -c "$1"', sys.executable, code]
    assert 0 < int(subprocess.check_output(command)) < 400_000 * 1024


def test_a_refusal_names_a_limit_that_would_do():
    held = psutil.Process().memory_info().rss / 1e9
    with memory.memory_limited(held + 0.05), pytest.raises(InputError) as refusal:
        memory.require_memory(200_000_000, "the model")
    named = float(re.search(r"a memory limit of ([\d.]+) GB", str(refusal.value))[1])
    assert named == pytest.approx(held + 0.2, abs=0.02)
    with pytest.raises(InputError, match="GB is available; use fewer"):
        memory.require_memory(10**15, "the model")
