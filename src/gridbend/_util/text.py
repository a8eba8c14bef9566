"""Writing names into CSV, LaTeX and Markdown so that they stay text."""

import csv
import io
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from gridbend._util.errors import InputError
from gridbend._util.files import atomic

_TEXT_MARK = "'"
_FORMULA = re.compile(r"\s*[=+\-@']")
_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # At the start of a table row these would be read as arguments of the previous `\\`.
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
    }
)
_MARKDOWN = str.maketrans(
    {character: "\\" + character for character in "\\`*_[]|~$#"}
    | {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
)


def write_csv(
    path: str | os.PathLike[str], header: Sequence[str], rows: Iterable[Iterable[object]]
) -> None:
    """Write a table atomically. Pass numbers as numbers: a `str` is always kept as text.

    Text is quoted. Where a spreadsheet would run it as a formula, it also gets a leading
    apostrophe, which `read_csv` removes.
    """
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for row in (header, *rows):
        cells = [_cell(value) for value in row]
        if len(cells) != len(header):
            raise ValueError(f"{path}: a row has {len(cells)} cells for {len(header)} columns")
        writer.writerow(cells)
    text = buffer.getvalue()
    with atomic(Path(path)) as scratch:
        # Without a byte-order mark, Excel reads UTF-8 as the local code page.
        scratch.write_bytes(text.encode("utf-8" if text.isascii() else "utf-8-sig"))


def read_csv(path: str | os.PathLike[str]) -> list[dict[str, str]]:
    """Read a table that `write_csv` wrote, one dictionary of strings per row."""
    try:
        with Path(path).open(encoding="utf-8-sig", newline="") as file:
            reader = csv.reader(file, strict=True)
            lines = [
                (reader.line_num, [cell.removeprefix(_TEXT_MARK) for cell in row])
                for row in reader
                if row
            ]
    except (OSError, UnicodeDecodeError, csv.Error) as error:
        raise InputError(f"{path}: cannot be read as CSV in UTF-8: {error}") from None
    if not lines:
        raise InputError(f"{path}: the file is empty")
    (_, header), *body = lines
    for line, row in body:
        if len(row) != len(header):
            raise InputError(f"{path}, line {line}: {len(row)} cells for {len(header)} columns")
    return [dict(zip(header, row, strict=True)) for _, row in body]


def escape_latex(text: str) -> str:
    """Make `text` print as it is in a LaTeX paragraph or table cell."""
    return re.sub(r"-(?=-)", "-{}", _one_line(text).translate(_LATEX))


def escape_markdown(text: str) -> str:
    """Make `text` show as it is in a Markdown table cell or sentence, and in HTML made from it."""
    return _one_line(text).translate(_MARKDOWN)


def _one_line(text: str) -> str:
    return " ".join(text.splitlines())


def _cell(value: object) -> object:
    if isinstance(value, str):
        return _TEXT_MARK + value if _FORMULA.match(value) else value
    # By spelling, as that covers the missing values of NumPy and pandas without importing them.
    return "" if str(value) in ("None", "nan", "NaN", "NaT", "<NA>") else value
