"""Snakemake itself, as a user calls it. Each call takes seconds, so a test makes several checks."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pypsa
import pytest
import yaml

from gridbend._util.text import read_csv

ROOT = Path(__file__).resolve().parents[2]
CELLS = "results/default/cells"


def snakemake(folder, *words, config=None, fails=False):
    command = [sys.executable, "-m", "snakemake", *words, "--cores", "1", "--nocolor"]
    command += ["--snakefile", ROOT / "Snakefile", "--directory", folder]
    if config:
        (folder / "mine.yaml").write_text(yaml.safe_dump(config))
        command += ["--configfile", folder / "mine.yaml"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode != 0) == fails, done.stdout + done.stderr
    return done.stdout + done.stderr


def small_network():
    hours = np.arange(48)
    n = pypsa.Network(snapshots=hours)
    n.add("Bus", "town")
    n.add("Load", "town", bus="town", p_set=60 + 20 * np.sin(hours / 5))
    new = {"bus": "town", "p_nom_extendable": True}
    sun = np.maximum(np.sin(hours * np.pi / 12), 0)
    n.add("Generator", "gas", capital_cost=300, marginal_cost=70, **new)
    n.add("Generator", "solar", capital_cost=200, p_max_pu=sun, **new)
    n.add("StorageUnit", "battery", capital_cost=150, max_hours=4, **new)
    return n


def test_the_study_writes_the_papers_tables_and_figures(tmp_path):
    config = {
        "instances": {"ieee6": {"options": {"days": 2, "step_hours": 6}}},
        "studies": {
            "multifidelity": {"ieee": ["ieee6"], "timed": "ieee6", "bifidelity": ["bi-daily"]}
        },
    }
    snakemake(tmp_path, "multifidelity", config=config)

    study = tmp_path / "results/default/multifidelity"
    tables = [f"table-{number}" for number in (2, 3, 4, 5, 6, "B.7", "B.8", "B.9")]
    expected = {f"{name}.{suffix}" for name in tables for suffix in ("csv", "md", "tex")}
    expected |= {f"figure-{n}.{suffix}" for n in (1, 2, 4, 5) for suffix in ("pdf", "png")}
    assert {file.name for file in study.iterdir()} == expected

    rows = [read_csv(study / f"table-{number}.csv")[0] for number in (4, 5, 6)]
    assert [row["Status"] for row in rows] == ["optimal"] * 3
    bounds = [float(row["Best bound (million)"]) for row in rows]
    assert bounds == pytest.approx([bounds[2]] * 3, rel=1e-4)
    fidelities = [list(row.values())[1:] for row in read_csv(study / "table-3.csv")]
    assert fidelities == [["Daily", "4", "2"], ["Yearly", "8", "1"]]
    summary = json.loads((tmp_path / CELLS / "ieee6/benders-vertex/summary.json").read_text())
    total = read_csv(study / "table-B.9.csv")[-1]["Classic Benders (million USD)"]
    assert 1e6 * float(total) == pytest.approx(summary["investment_cost"])


def test_a_users_network_is_compared_and_only_what_changed_runs_again(tmp_path):
    n = small_network()
    n.export_to_netcdf(tmp_path / "my grid.nc")
    n.optimize(include_objective_constant=False, io_api="direct")
    config = {
        "instances": {"mine": {"network": "my grid.nc", "compare": ["monolith", "own"]}},
        "variants": {"own": {"method": "level", "label": "It's $50 & {more}"}},
    }
    cells = tmp_path / CELLS / "mine"

    snakemake(tmp_path, f"{CELLS}/mine/monolith/summary.json", config=config)
    assert [cell.name for cell in cells.iterdir()] == ["monolith"]
    assert {"solve.log", "benchmark.tsv"} < {file.name for file in (cells / "monolith").iterdir()}

    snakemake(tmp_path, "compare", config=config)
    rows = read_csv(tmp_path / "results/default/compare/mine.csv")
    assert [row["Variant"] for row in rows] == ["Monolith", "It's $50 & {more}"]
    costs = [float(row["Cost (currency units)"]) for row in rows]
    assert costs == pytest.approx([n.objective] * 2, rel=1e-3)

    snakemake(tmp_path, "compare", "--report", "report.html", config=config)
    assert "of the study" in (tmp_path / "report.html").read_text(encoding="utf-8")

    config["variants"]["own"]["options"] = {"norm": "l1"}
    planned = snakemake(tmp_path, "compare", "--dry-run", config=config)
    rules = re.findall(r"^(?:local)?rule (\w+):", planned, re.MULTILINE)
    assert sorted(rules) == ["check_bounds", "compare", "figure", "solve", "table"]
    assert f"output: {CELLS}/mine/own/summary.json" in planned

    del config["variants"]["own"]["options"]
    summary = json.loads((cells / "own/summary.json").read_text())
    summary["lower_bound"] = 1.01 * summary["objective"]
    (cells / "own/summary.json").write_text(json.dumps(summary))
    said = snakemake(tmp_path, "results/default/checks/compare.csv", config=config, fails=True)
    assert re.search("lower bound of mine/own, .* feasible cost of mine/monolith", said)


THREE_HOURS_A_STEP = """
from gridbend.core.clock import Clock
from gridbend.core.run import Run

steps, record = [], Run.record
Run.record = lambda *a, **k: (steps.append(1), record(*a, **k))
Clock.elapsed = property(lambda _: 3 * 3600.0 * len(steps))
"""


def test_a_cell_of_days_goes_on_through_retries_and_no_job_asks_for_more_than_one(
    tmp_path, monkeypatch
):
    n, cell = small_network(), f"{CELLS}/mine/level"
    n.export_to_netcdf(tmp_path / "mine.nc")
    n.optimize(include_objective_constant=False, io_api="direct")
    (tmp_path / "sitecustomize.py").write_text(THREE_HOURS_A_STEP)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    solve = {"gap": 1e-4, "time_limit": 21 * 24 * 3600}
    config = {"instances": {"mine": {"network": "mine.nc", "solve": solve}}}  # in no study

    said = snakemake(tmp_path, f"{cell}/summary.json", config=config)
    minutes = [int(asked) for asked in re.findall(r"runtime=(\d+)", said)]
    assert len(minutes) > 1
    assert max(minutes) <= 24 * 60
    assert "resumed after iteration" in (tmp_path / cell / "solve.log").read_text()
    summary = json.loads((tmp_path / cell / "summary.json").read_text())
    assert summary["status"] == "optimal"
    assert summary["objective"] == pytest.approx(n.objective, rel=1e-4)


def test_a_wrong_config_stops_the_workflow_before_any_job(tmp_path):
    said = snakemake(tmp_path, "all", config={"solve": {"time_limt": 5}}, fails=True)
    assert "unknown key 'time_limt'; the nearest is 'time_limit'" in said
    assert not (tmp_path / "results").exists()


def test_the_workflow_passes_snakemakes_lint(tmp_path):
    assert "good condition" in snakemake(tmp_path, "--lint", "text")


def test_the_scripts_import_nothing_of_gridbend_but_the_study():
    texts = (script.read_text() for script in ROOT.glob("scripts/*.py"))
    assert {part for text in texts for part in re.findall(r"gridbend\.(\w+)", text)} == {"study"}
