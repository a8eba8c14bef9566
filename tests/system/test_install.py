"""A user's first steps, in a new environment outside the checkout. Needs a package index.

Installing is slow, so the tests share one environment, which grows from first to last.
"""

import json
import os
import resource
import subprocess
import sys
import tomllib
from importlib.metadata import distribution
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parents[2]
OPTIMA = {"model-energy.nc": 8_078_135_675.45, "ac-dc-meshed.nc": 18_441_021.478}


class User:
    def __init__(self, home):
        self.home, self.venv = home, home / "venv"

    def run(self, program, *words, folder=".", code=0, within=()):
        command = [*within, self.venv / "bin" / program, *words]
        inherited = {name: value for name, value in os.environ.items() if "PYTHON" not in name}
        done = subprocess.run(
            command, cwd=self.home / folder, env=inherited, capture_output=True, text=True
        )
        assert done.returncode == code, done.stdout + done.stderr
        return done.stdout + done.stderr

    def install(self, *words):
        self.run("pip", "install", "--no-compile", *words)

    def solve(self, network, out, within=()):
        self.run("gridbend", "solve", network, "--out", out, within=within)
        summary = json.loads((self.home / out / "summary.json").read_text())
        assert summary["objective"] == pytest.approx(OPTIMA[network.name], rel=1e-3)
        assert (self.home / out / "report.html").exists()
        return summary

    def files(self, folder):
        found = [path for path in (self.home / folder).rglob("*") if path.is_file()]
        return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in found}


@pytest.fixture(scope="module")
def user(tmp_path_factory):
    user = User(tmp_path_factory.mktemp("user"))
    subprocess.run([sys.executable, "-m", "venv", user.venv], check=True)
    user.run("pip", "wheel", "--no-deps", ROOT)
    user.install(*user.home.glob("*.whl"))
    return user


@pytest.fixture(scope="module")
def student(user):
    (wheel,) = user.home.glob("*.whl")
    user.install(f"{wheel}[study]")
    return user


def test_help_answers_at_once(user):
    user.run("gridbend", "--help")  # writes the bytecode that pip was told to leave out
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    assert "solve" in user.run("gridbend", "--help")
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    assert after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime < 0.5


def test_the_base_package_solves(user, example_networks):
    summary = user.solve(example_networks / "model-energy.nc", "base")
    assert summary["details"]["chosen"] == ["barrier"]


def test_it_solves_where_no_compiled_code_can_be_kept(user, example_networks):
    # A mount, because permissions do not hold back root.
    script = 'mount --bind -o ro "$0" "$0" && export HOME="$0" XDG_CACHE_HOME="$0" && exec "$@"'
    within = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, user.venv]
    if subprocess.run([*within, "true"]).returncode:
        pytest.skip("needs the right to make a mount namespace")
    assert subprocess.run([*within, "test", "-w", user.venv / "lib"]).returncode
    summary = user.solve(example_networks / "model-energy.nc", "read-only", within)
    assert summary["details"]["chosen"] == ["barrier"]


def test_missing_extras_are_named_with_their_commands(user, example_networks):
    assert "pip install 'gridbend[study]'" in user.run("gridbend", "init", "early", code=2)
    assert not (user.home / "early").exists()
    solve = ["solve", example_networks / "ac-dc-meshed.nc", "--out", "spread"]
    said = user.run("gridbend", *solve, "--scheduler", "tcp://127.0.0.1:1", code=2)
    assert "pip install 'gridbend[cluster]'" in said


def run_the_workflow(user, folder):
    user.run("gridbend", "init", folder)
    assert "report.html" in user.run("snakemake", "--dry-run", "all", folder=folder)
    cell = "results/default/cells/ieee6/monolith/summary.json"
    user.run("snakemake", "--cores", "1", cell, folder=folder)
    assert json.loads((user.home / folder / cell).read_text())["status"] == "optimal"


def test_the_workflow_runs_from_a_wheel(student):
    run_the_workflow(student, "from-wheel")


def test_init_overwrites_nothing(student):
    student.run("gridbend", "init", "edited")
    (student.home / "edited/config/config.yaml").write_text("scale: mine\n")
    before = student.files("edited")
    assert "config.yaml" in student.run("gridbend", "init", "edited", code=2)
    assert student.files("edited") == before


def test_the_last_commit_installs_from_a_git_url(student, example_networks):
    student.run("pip", "uninstall", "--yes", "gridbend")
    student.install(f"git+{ROOT.as_uri()}")
    student.solve(example_networks / "ac-dc-meshed.nc", "git")
    run_the_workflow(student, "from-git")


def test_the_pins_are_all_that_make_study_installs():
    lines = (ROOT / "envs/requirements.txt").read_text().splitlines()
    pins = dict(line.split("==") for line in lines if not line.startswith("#"))
    pins = {canonicalize_name(name): version for name, version in pins.items()}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    waiting = [*map(Requirement, project["dependencies"] + extras["study"] + extras["dev"])]
    needed = set()
    while waiting:
        need = waiting.pop()
        name = canonicalize_name(need.name)
        assert name in pins and need.specifier.contains(pins[name], prereleases=True), need
        for extra in ("", *need.extras):
            if (name, extra) not in needed:
                needed.add((name, extra))
                further = map(Requirement, distribution(name).requires or ())
                waiting += [
                    r for r in further if not r.marker or r.marker.evaluate({"extra": extra})
                ]
    assert {name for name, _ in needed} == set(pins)
