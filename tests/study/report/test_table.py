import html
import math
import re

import pytest
from markdown_it import MarkdownIt

from gridbend._util.text import read_csv
from gridbend.study.report.table import Column, Table

NAMES = ["a|b", "50% & $5_x", "=SUM(A1)", "0012", "*Zürich*", "<b>", "[1]"]
COLUMNS = [Column("Name #"), Column("Cost ($)", ",.1f")]


@pytest.fixture
def written(tmp_path):
    def write(rows):
        Table("R&D", COLUMNS, rows, ["At 7%."]).write(tmp_path / "table-B.7")
        return {file.suffix: file for file in tmp_path.glob("table-B.7.*")}

    return write


def shown(markdown):
    page = MarkdownIt().enable("table").render(markdown.read_text(encoding="utf-8"))
    return [html.unescape(cell) for cell in re.findall(r"<td[^>]*>(.*?)</td>", page)]


def test_csv_keeps_names_and_every_digit(written):
    rows = read_csv(written([[name, 1234.5678] for name in NAMES])[".csv"])
    assert rows == [{"Name #": name, "Cost ($)": "1234.5678"} for name in NAMES]


def test_markdown_shows_names_as_they_are(written):
    cells = shown(written([[name, 1234.5678] for name in NAMES])[".md"])
    assert cells == [cell for name in NAMES for cell in (name, "1,234.6")]


def test_latex_escapes_caption_header_cells_and_notes(written):
    lines = written([[name, 1.0] for name in NAMES])[".tex"].read_text(encoding="utf-8").split("\n")
    assert {
        r"\caption{R\&D}",
        r"\begin{tabular}{lr}",
        r"Name \# & Cost (\$) \\",
        r"50\% \& \$5\_x & 1.0 \\",
        r"{[}1{]} & 1.0 \\",
        r"\par{\footnotesize At 7\%.}",
    } <= set(lines)


def test_unknown_values_and_minus_zero_are_not_shown_as_numbers(written):
    files = written([["a", None], ["b", math.nan], ["c", -1e-9], ["d", -0.5]])
    assert shown(files[".md"])[1::2] == ["-", "-", "0.0", "-0.5"]
    assert [row["Cost ($)"] for row in read_csv(files[".csv"])][:2] == ["", ""]


def test_a_table_without_rows_keeps_its_header(written):
    files = written([])
    assert sorted(files) == [".csv", ".md", ".tex"]
    assert all("Name" in file.read_text() for file in files.values())
