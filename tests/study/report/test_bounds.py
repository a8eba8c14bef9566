import json

import pytest

from gridbend._util.errors import InputError
from gridbend._util.text import read_csv
from gridbend.study.report.bounds import check_bounds
from gridbend.study.report.outputs import Cell
from gridbend.study.report.results import SUMMARY_VERSION, SavedRun


@pytest.fixture
def solved(tmp_path):
    def write(name, lower_bound, objective, status="time_limit", relax=False):
        folder = tmp_path / name
        folder.mkdir(parents=True)
        summary = {"status": status, "lower_bound": lower_bound, "objective": objective}
        summary |= {"format_version": SUMMARY_VERSION, "settings": {"options": {"relax": relax}}}
        (folder / "summary.json").write_text(json.dumps(summary))
        return SavedRun(Cell(*name.split("/")), folder, name)

    return write


def test_the_closest_pair_of_each_instance_is_written(solved, tmp_path):
    runs = [solved("a/x", 90, 100), solved("a/y", 99, None), solved("b/x", 500, 1000)]
    check_bounds(runs, tmp_path / "check.csv")
    assert [list(row.values()) for row in read_csv(tmp_path / "check.csv")] == [
        ["a", "a/y", "99", "a/x", "100", "0.01"],
        ["b", "b/x", "500", "b/x", "1000", "0.5"],
    ]


@pytest.mark.parametrize(
    ("wrong", "cost"),
    [
        ({"lower_bound": 100.001, "objective": 120}, 100),
        ({"lower_bound": -99.999, "objective": None}, -100),
        ({"lower_bound": 101, "objective": 101, "relax": True}, 100),
        ({"lower_bound": None, "objective": None, "status": "infeasible"}, 100),
    ],
)
def test_a_bound_above_a_cost_names_both_cells(solved, tmp_path, wrong, cost):
    runs = [solved("a/right", None, cost), solved("a/wrong", **wrong)]
    with pytest.raises(InputError, match=r"lower bound of a/wrong, .* cost of a/right"):
        check_bounds(runs, tmp_path / "check.csv")
    assert not (tmp_path / "check.csv").exists()


def test_a_relaxed_cost_may_lie_under_an_integer_bound(solved, tmp_path):
    runs = [solved("a/relaxed", 80, 90, relax=True), solved("a/whole", 99, 100)]
    check_bounds(runs, tmp_path / "check.csv")
    assert read_csv(tmp_path / "check.csv")[0]["cost_cell"] == "a/whole"


def test_a_damaged_summary_is_named(solved, tmp_path):
    run = solved("a/x", 1, 2)
    (run.folder / "summary.json").write_text("{")
    with pytest.raises(InputError, match=r"a/x/summary.json cannot be read"):
        check_bounds([run], tmp_path / "check.csv")
