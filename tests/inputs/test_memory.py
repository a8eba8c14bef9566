import pytest
from feature_parts import add_battery, town
from feature_systems import triangle

from gridbend._util.errors import InputError
from gridbend.inputs import memory


@pytest.fixture(scope="module")
def n():
    n = triangle(town(4))
    add_battery(n)
    return n


def test_a_model_that_will_not_fit_is_refused_with_both_sizes(n, monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: 10**8)
    memory.check_memory(n)
    hourly = len(n.c.generators.static) + 3 + 3  # three branches; a battery's in, out and level
    message = rf"^grid\.nc: the model of {hourly},000,000 variables .* [\d.]+ GB .* but 0\.10 GB is"
    with pytest.raises(InputError, match=message):
        memory.check_memory(n, 1_000_000, "grid.nc")


def test_the_limits_hold_whatever_the_memory(n, monkeypatch):
    with pytest.raises(InputError, match="snapshots, over the limit"):
        memory.check_memory(n, memory.MAX_SNAPSHOTS + 1)
    monkeypatch.setattr(memory, "MAX_VARIABLES", 10)
    with pytest.raises(InputError, match="variables, over the limit of 10"):
        memory.check_memory(n)


@pytest.mark.parametrize(
    ("membership", "mount", "limit", "usage", "cache"),
    [
        ("0::/job/step", "", "memory.max", "memory.current", "inactive_file"),
        (
            "4:memory:/job/step",
            "memory",
            "memory.limit_in_bytes",
            "memory.usage_in_bytes",
            "total_inactive_file",
        ),
    ],
)
def test_a_cluster_jobs_limit_binds(tmp_path, membership, mount, limit, usage, cache):
    (tmp_path / "proc/self").mkdir(parents=True)
    (tmp_path / "proc/self/cgroup").write_text(membership + "\n")
    job = tmp_path / "sys/fs/cgroup" / mount / "job"
    for group, most in ((job, "5000"), (job / "step", "max")):
        group.mkdir(parents=True)
        (group / limit).write_text(most + "\n")
        (group / usage).write_text("3000\n")
        (group / "memory.stat").write_text(f"anon 2500\n{cache} 500\n")
    assert memory.available_memory(tmp_path) == 2500
