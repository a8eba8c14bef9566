import csv
import html
import random
import re

import numpy as np
import pytest
from markdown_it import MarkdownIt

from gridbend._util.errors import InputError
from gridbend._util.text import escape_latex, escape_markdown, read_csv, write_csv

MISREAD = ["=A1", "+1", "-x", "@sum", "'tis", " =A1", "\t=A1"]
PLAIN = ["gas", "NA", "0012", "101", "TRUE", "Zürich", "東京", "a,b", 'the "old" one', "a;=B2"]


def random_names(count):
    draw = random.Random(0)
    letters = "ab1 0'\"=,;\t\r\n#%&_{}\\*`[]()<>|~$!-é東"
    return ["".join(draw.choices(letters, k=draw.randrange(8))) for _ in range(count)]


def cells_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))[1:]


def test_any_name_comes_back_as_it_was_written(tmp_path):
    names = [*MISREAD, *PLAIN, *random_names(1000)]
    write_csv(tmp_path / "t.csv", ["name"], [[name] for name in names])
    assert [row["name"] for row in read_csv(tmp_path / "t.csv")] == names


def test_only_text_that_a_spreadsheet_would_run_is_marked(tmp_path):
    write_csv(tmp_path / "t.csv", ["name"], [[name] for name in MISREAD + PLAIN])
    assert [name for (name,) in cells_of(tmp_path / "t.csv")] == [
        *("'" + name for name in MISREAD),
        *PLAIN,
    ]


def test_numbers_stay_numbers_and_unknown_values_are_empty(tmp_path):
    write_csv(tmp_path / "t.csv", "abcde", [[-1.5, np.float64(0.1), 12, None, np.nan]])
    assert (tmp_path / "t.csv").read_bytes() == b'"a","b","c","d","e"\n-1.5,0.1,12,"",""\n'


def test_a_file_with_accents_declares_its_encoding_and_semicolons_are_quoted(tmp_path):
    write_csv(tmp_path / "t.csv", ["name"], [["ü;=A1"]])
    assert (tmp_path / "t.csv").read_bytes() == '\ufeff"name"\n"ü;=A1"\n'.encode()


def test_a_failed_write_leaves_the_old_file(tmp_path):
    write_csv(tmp_path / "t.csv", ["a"], [[1]])
    with pytest.raises(ValueError, match="2 cells for 1 columns"):
        write_csv(tmp_path / "t.csv", ["a"], [[2], [3, 4]])
    assert read_csv(tmp_path / "t.csv") == [{"a": "1"}]


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"", "empty"), (b"a,b\n1,2\n3", "line 3: 1 cells"), (b"a\n\xfc\n", "UTF-8")],
)
def test_a_damaged_table_is_refused(tmp_path, content, message):
    (tmp_path / "t.csv").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_csv(tmp_path / "t.csv")


def test_latex_sees_no_commands():
    assert escape_latex("R&D_1 50% #2 {a} $b") == r"R\&D\_1 50\% \#2 \{a\} \$b"
    assert escape_latex("\\input x\n[a]--b") == r"\textbackslash{}input x {[}a{]}-{}-b"


def test_markdown_renders_a_name_as_one_cell_of_text():
    renderer = MarkdownIt("commonmark").enable(["table", "strikethrough"])
    for name in ["<script>x</script>", "[a](b)", "a|b", "&amp;", *random_names(200)]:
        page = renderer.render(f"| h | h |\n|---|---|\n| {escape_markdown(name)} | end |\n")
        shown, last = re.findall(r"<td>([^<]*)</td>", page)
        assert (html.unescape(shown), last) == (" ".join(name.splitlines()).strip(), "end")
