"""A user's cases and studies, in the folder that `gridbend init` made."""

import re
from pathlib import Path

import pypsa
import pytest
from quick_workflow import make

from gridbend import InputError
from gridbend._util.text import read_csv
from gridbend.cli.init import copy_workflow
from gridbend.study.catalogue import Catalogue

PAGE = Path(__file__).resolve().parents[2] / "docs/study/extending.md"
PAPERS = dict.fromkeys(("adaptive", "bees", "methods", "multifidelity", "nested", "regularised"))


@pytest.fixture
def folder(tmp_path):
    """A new folder with the files of the manual's page."""
    folder = tmp_path / "my study"
    copy_workflow(folder)
    for name, text in re.findall(r"```\w+\n# ([\w/.]+).*?\n(.*?)```", PAGE.read_text(), re.DOTALL):
        (folder / name).parent.mkdir(exist_ok=True)
        with (folder / name).open("a") as file:
            file.write(text)
    return folder


def catalogue(folder):
    return Catalogue(folder / "config", overrides={"studies": PAPERS})


def test_the_manuals_case_and_study_run_and_give_pypsas_optimum(folder):
    make(folder, "all", config={"studies": PAPERS})

    n = pypsa.Network(folder / "resources/networks/default/town-short.nc")
    n.optimize(include_objective_constant=False, io_api="direct", output_flag=False)
    rows = read_csv(folder / "results/default/sizes/costs.csv")
    found = [float(row["Cost"]) for row in rows if row["Case"] == "Two days"]
    assert found == pytest.approx([n.objective] * 2, rel=1e-3)
    page = (folder / "results/default/report.html").read_text()
    assert f"The least is {min(float(row['Cost']) for row in rows):,.0f}." in page
    assert re.search("All methods find the same cost.*?verdict HOLDS", page, re.DOTALL)


def test_jobs_depend_on_the_users_code(folder):
    known, (case, study) = (
        catalogue(folder),
        (folder / "cases/town.py", folder / "studies/sizes.py"),
    )
    assert str(case) in known.network_inputs("town-short")
    assert str(study) in known.output_inputs("sizes", "gaps")
    assert str(study) in known.step_inputs("results/default/steps/sizes/best.json")


def test_a_users_folder_of_code_takes_the_place_of_a_built_in_case(folder):
    (folder / "cases/tep_ieee").mkdir()
    (folder / "cases/tep_ieee/__init__.py").write_text("from .parts import *")
    parts = (folder / "cases/town.py").read_text().replace('"forbid"', '"ignore"')
    (folder / "cases/tep_ieee/parts.py").write_text(parts)
    inputs = catalogue(folder).network_inputs("tep24-winter")
    assert [Path(file).name for file in inputs] == ["town.csv", "__init__.py", "parts.py"]


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("cases/town.py", "def build", "def built", r"town\.py must define build"),
        ("cases/town.py", "pydantic", "pydantik", r"town\.py, line 1: .*'pydantik'"),
        ("cases/town.py", "days: int", "days int", r"SyntaxError.*town\.py, line 8"),
        ("config/studies/sizes.yaml", "town,", "twon,", r"nearest is 'town'.*cases/twon\.py"),
        ("studies/sizes.py", ", costs,", ", lambda results: 0,", "function at the top level"),
        ("studies/sizes.py", '"gaps"', '"costs"', "'costs' must name one output"),
        ("studies/sizes.py", '"gaps"', '"../gaps"', "must name one output"),
    ],
)
def test_a_slip_in_the_users_files_is_named_before_any_job(folder, file, old, new, message):
    (folder / file).write_text((folder / file).read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        catalogue(folder)


@pytest.mark.parametrize(
    ("name", "message"), [("other", r"goes in studies/other\.py"), ("cells", "rename the study")]
)
def test_a_study_needs_a_module_and_a_name_of_its_own(folder, name, message):
    (folder / f"config/studies/{name}.yaml").write_text(f"all: {{studies: {{{name}: {{}}}}}}")
    with pytest.raises(InputError, match=message):
        catalogue(folder)
