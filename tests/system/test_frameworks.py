"""oemof.solph and Calliope solve their own examples with gridbend, as they do with CBC."""

import json
import shutil
import subprocess
import tarfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PYTHON = shutil.which("python3.12")  # the oldest that Calliope takes
pytestmark = pytest.mark.skipif(
    not (PYTHON and shutil.which("cbc")), reason="needs python3.12 and cbc"
)

OEMOF = """
import runpy
from oemof import solph
import gridbend

system = runpy.run_path(sys.argv[2])["main"](optimize=False)
model = solph.Model(system)
model.receive_duals()
results = model.solve(solver=sys.argv[1])
built = results["invest"].sum()
cap = next(iter(model.SimpleFlowBlock.full_load_time_max_constr.values()))
found = {"cost": results["objective"], "gas price": model.dual[cap]}
found |= {str(name): size for name, size in built.items()}
"""
CALLIOPE = """
import calliope
import gridbend

winter = {"subset": {"timesteps": ["2005-01-01", "2005-02-28"]}}
model = calliope.examples.national_scale(override_dict={"config.init": winter})
model.build()
model.solve(solver=sys.argv[1])
built = model.results.flow_cap.sum(["nodes", "carriers"]).sel(techs=["ccgt", "csp", "battery"])
found = {"cost": float(model.results.cost.sum()), **built.to_series()}
"""


def environment(folder, package):
    subprocess.run([PYTHON, "-m", "venv", folder], check=True)
    subprocess.run([folder / "bin/pip", "install", "--quiet", package, ROOT], check=True)
    return folder / "bin"


def assert_as_cbc(programs, script, *arguments):
    def found(solver):
        code = f"import json, sys{script}print(json.dumps(found))"
        command = [programs / "python", "-c", code, solver, *arguments]
        return json.loads(subprocess.check_output(command, cwd=programs).splitlines()[-1])

    ours, theirs = found("gridbend"), found("cbc")
    print(ours, theirs, sep="\n")
    assert ours["cost"] == pytest.approx(theirs["cost"], rel=1e-6)
    assert ours == pytest.approx(theirs, rel=1e-3, abs=1e-3)


def test_oemofs_storage_investment(tmp_path):
    programs = environment(tmp_path / "env", package := "oemof.solph==0.6.5")
    sources = ["download", "--quiet", "--no-deps", "--no-binary", "oemof.solph", package]
    subprocess.run([programs / "pip", *sources], cwd=tmp_path, check=True)
    with tarfile.open(next(tmp_path.glob("*.tar.gz"))) as archive:
        archive.extractall(tmp_path, filter="data")
    assert_as_cbc(programs, OEMOF, next(tmp_path.glob("*/examples/storage_investment/v4_*.py")))


def test_calliopes_national_example(tmp_path):
    assert_as_cbc(environment(tmp_path / "env", "calliope==0.7.0"), CALLIOPE)
