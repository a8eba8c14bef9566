"""The jobs' conda environment. tests/system/test_conda.py has conda make it."""

import shutil
from pathlib import Path

import pytest
import yaml

from gridbend import InputError
from gridbend.study.environment import job_environment

ENVS = Path(__file__).resolve().parents[2] / "envs"


def test_the_jobs_environment_holds_every_pin_and_no_relative_path(tmp_path):
    made = yaml.safe_load(job_environment(ENVS / "environment.yaml", tmp_path).read_text())
    lines = (ENVS / "requirements.txt").read_text().splitlines()
    pins = [line for line in lines if "==" in line]
    assert made["dependencies"][-1] == {"pip": pins}
    assert made["channels"] == ["conda-forge"]


def test_a_missing_file_of_pins_is_named(tmp_path):
    source = shutil.copy(ENVS / "environment.yaml", tmp_path)
    with pytest.raises(InputError, match=r"requirements\.txt: cannot be read"):
        job_environment(Path(source), tmp_path / "jobs")
