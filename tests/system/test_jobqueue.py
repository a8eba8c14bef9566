"""One solve on Dask workers that dask-jobqueue starts as SLURM jobs, by the manual's script."""

import json
import re
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
from system.one_node_slurm import one_node_slurm, why_not

import gridbend

MANUAL = Path(__file__).resolve().parents[2] / "docs/use/clusters.md"
# The manual's cluster, cut down to the one core of this SLURM and its one network.
SMALLER = {"cores=16": "cores=1", '"64GB"': '"4GB"', '"ib0"': '"lo"', "jobs=4": "jobs=1"}
REPORT = "\nimport json\nwith open('summary.json', 'w') as file: json.dump(result.summary, file)"


def test_slurm_jobs_give_the_local_result(tmp_path, example_networks):
    if reason := why_not() or (not find_spec("dask_jobqueue") and "needs dask-jobqueue"):
        pytest.skip(reason)
    (script,) = re.findall(r"```python\n(.*?)```", MANUAL.read_text(), re.DOTALL)
    for old, new in SMALLER.items():
        assert old in script
        script = script.replace(old, new)
    n = gridbend.read_network(example_networks / "storage-hvdc.nc")
    gridbend.write_network(n, tmp_path / "network.nc")
    with one_node_slurm() as slurm:
        process = slurm.start([sys.executable, "-c", script + REPORT], cwd=tmp_path)
        try:
            assert process.wait(300) == 0
        finally:
            process.kill()
        assert [job["JobName"] for job in slurm.jobs()] == ["dask-worker"]
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["status"] == "optimal"
    assert summary["objective"] == gridbend.solve(n, "barrier").objective
