"""What `verify` accepts, and that the manual quotes the committed verdicts."""

from pathlib import Path

import pytest

from gridbend._util.errors import InputError
from gridbend._util.text import read_csv
from gridbend.study.catalogue import Catalogue
from gridbend.study.reference import compare

ROOT = Path(__file__).resolve().parents[2]
REFERENCE = ROOT / "docs/study/reference/default"


def tables(verdict="holds", pivots="12345678", bound="1.234567e+09"):
    return {
        "verdicts.csv": [["claim", "verdict"], ["It is faster", verdict]],
        "cells.csv": [["cell", "pivots", "bound"], ["a/b", pivots, bound]],
    }


def test_a_bound_may_differ_in_its_last_digit():
    assert compare(tables(), tables(bound="1.234568e+09"), []).startswith("All match")


@pytest.mark.parametrize("change", [{"pivots": "12345679"}, {"bound": "1.2346e+09"}])
def test_a_figure_must_repeat_unless_the_provenance_differs(change):
    with pytest.raises(InputError, match=rf"cells.csv, line 2 \(a/b\), {next(iter(change))}"):
        compare(tables(), tables(**change), [])
    assert "The verdicts match" in compare(tables(), tables(**change), ["processor"])


def test_a_verdict_must_repeat_anywhere():
    with pytest.raises(InputError, match="was 'holds', is 'does not hold'"):
        compare(tables(), tables(verdict="does not hold"), ["processor"])


def test_a_missing_table_is_named():
    with pytest.raises(InputError, match=r"t.csv: only in the reference"):
        compare(tables() | {"t.csv": [["x"]]}, tables(), [])


def test_the_reference_has_the_default_cells_and_none_that_the_clock_ended():
    cells = read_csv(REFERENCE / "cells.csv")
    names = [cell.name for cell in Catalogue(ROOT / "config").cells("all")]
    assert [row["cell"] for row in cells] == names
    assert "time_limit" not in {row["status"] for row in cells}


def test_the_results_page_has_each_verdict_of_the_reference():
    page = (ROOT / "docs/study/results.md").read_text(encoding="utf-8")
    for row in read_csv(REFERENCE / "verdicts.csv"):
        (line,) = [line for line in page.splitlines() if line.startswith(f"| {row['claim']} |")]
        assert line.endswith(f"| {row['verdict']} |")
