"""The one way to write a table: as CSV with full numbers, and as Markdown and LaTeX to read."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from tabulate import tabulate

from gridbend._util.files import atomic
from gridbend._util.text import escape_latex, escape_markdown, write_csv

MISSING = "-"


class Column(NamedTuple):
    header: str  # with the unit, as in "Time (s)"
    format: str = ""  # for its numbers, as in ",.1f"; a column of text has none


@dataclass(frozen=True)
class Table:
    """A value is a number, text, or None or NaN where it is unknown."""

    caption: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Any]]
    notes: Sequence[str] = ()

    def write(self, stem: Path) -> None:
        """Write `stem` with .csv, .md and .tex after it."""
        write_csv(f"{stem}.csv", [column.header for column in self.columns], self.rows)
        for suffix, text in (("md", self.markdown()), ("tex", self.latex())):
            with atomic(Path(f"{stem}.{suffix}")) as scratch:
                scratch.write_text(text, encoding="utf-8")

    def markdown(self) -> str:
        header, *rows = ([*map(escape_markdown, row)] for row in self._text())
        sides = ["right" if column.format else "left" for column in self.columns]
        body = tabulate(rows, header, "pipe", disable_numparse=True, colalign=rows and sides)
        notes = map(escape_markdown, self.notes)
        return "\n\n".join([f"**{escape_markdown(self.caption)}**", body, *notes]) + "\n"

    def latex(self) -> str:
        """Return a LaTeX float, which needs the package booktabs."""
        header, *rows = (" & ".join(map(escape_latex, row)) + r" \\" for row in self._text())
        sides = "".join("r" if column.format else "l" for column in self.columns)
        lines = [
            r"\begin{table}",
            r"\centering\small",
            rf"\caption{{{escape_latex(self.caption)}}}",
            rf"\begin{{tabular}}{{{sides}}}",
            *(r"\toprule", header, r"\midrule", *rows, r"\bottomrule"),
            r"\end{tabular}",
            *(rf"\par{{\footnotesize {escape_latex(note)}}}" for note in self.notes),
            r"\end{table}",
        ]
        return "\n".join(lines) + "\n"

    def _text(self) -> list[list[str]]:
        body = [
            [_shown(value, column.format) for value, column in zip(row, self.columns, strict=True)]
            for row in self.rows
        ]
        return [[column.header for column in self.columns], *body]


def _shown(value: Any, form: str) -> str:
    if isinstance(value, str):
        return value
    if value is None or math.isnan(value):
        return MISSING
    text = format(value, form)
    return text if text.strip("-0.,%") else text.removeprefix("-")  # no "-0.00"
