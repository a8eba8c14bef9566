"""`--software-deployment-method conda` in a folder from `gridbend init`. Needs conda."""

import json
import shutil

import pytest
from quick_workflow import snakemake

from gridbend.cli.init import copy_workflow

CELL = "results/default/cells/ieee6/monolith/summary.json"
CONFIG = {"instances": {"ieee6": {"options": {"days": 2, "step_hours": 6}}}}
# Shows which Python runs the job.
RULE = """
rule which:
    input: script=script("which")
    log: "which.log"
    conda: ENVIRONMENT
    shell: python("")
"""


@pytest.mark.skipif(not shutil.which("conda"), reason="needs conda")
def test_the_jobs_run_in_an_environment_that_conda_makes(tmp_path):
    copy_workflow(tmp_path)
    (tmp_path / "rules/studies").mkdir()
    (tmp_path / "rules/studies/which.smk").write_text(RULE)
    (tmp_path / "scripts/which.py").write_text("import highspy; print(highspy.__file__)")
    snakemake(tmp_path, CELL, "which", "--software-deployment-method", "conda", config=CONFIG)
    assert json.loads((tmp_path / CELL).read_text())["status"] == "optimal"
    assert (tmp_path / "which.log").read_text().startswith(f"{tmp_path}/.snakemake/conda/")
