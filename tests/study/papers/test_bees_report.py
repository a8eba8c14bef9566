"""The study's measures, on runs small enough to work out by hand."""

import json
import math

import pytest

from gridbend.study.papers.bees import comparison, incumbents, tuning
from gridbend.study.report.outputs import Cell
from gridbend.study.report.results import SUMMARY_VERSION, SavedRun


@pytest.fixture
def run(tmp_path):
    def make(name, steps, end=10, limit=None):
        folder = tmp_path / name
        folder.mkdir()
        rows = ["block_solves,upper_bound", "0,", *(f"{solves},{cost}" for solves, cost in steps)]
        (folder / "trace.csv").write_text("\n".join(rows) + "\n")
        summary = {
            "format_version": SUMMARY_VERSION,
            "objective": steps[-1][1] if steps else None,
            "work": {"subproblem_solves": end},
            "settings": {"gap": 0.01, "work_limit": {"subproblem_solves": limit}},
        }
        (folder / "summary.json").write_text(json.dumps(summary))
        return SavedRun(Cell("grid", name), folder, name)

    return make


def test_the_area_starts_when_all_have_a_plan_and_a_finished_run_keeps_its_cost(run):
    slow, quick = run("slow", [(2, 100), (6, 50)]), run("quick", [(1, 200), (3, 40)], end=4)
    shares, order = zip(*tuning.ranked([run("none", []), slow, quick]), strict=True)
    assert [each.label for each in order] == ["quick", "slow", "none"]
    assert shares[:2] == pytest.approx([(200 + 7 * 40) / (4 * 100 + 4 * 50), 1])
    assert math.isnan(shares[2])


def test_what_a_run_finds_beyond_its_limit_does_not_count(run):
    assert incumbents.final_cost(run("over", [(2, 100), (12, 50)], end=12, limit=10)) == 100


@pytest.mark.parametrize(
    ("rival", "word"),
    [(102, "wins"), (100.5, "ties, sooner"), (99.5, "ties, later"), (98, "loses"), (None, "wins")],
)
def test_the_hybrid_wins_by_more_than_the_gap(run, rival, word):
    hybrid = [run("first", [(2, 90)]), run("second", [(2, 110)])]
    assert (
        comparison.verdict(
            hybrid, [run("rival", [(3 if rival > 100 else 1, rival)] if rival else [])]
        )
        == word
    )
