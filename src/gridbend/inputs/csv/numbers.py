"""Numbers and truth values, as spreadsheets in different countries spell them."""

import re
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from functools import cached_property

import numpy as np
import pandas as pd

from gridbend.inputs.csv.table import CsvTable

TRUTH = {
    **dict.fromkeys(("true", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar"), True),
    **dict.fromkeys(("false", "falsch", "faux", "falso", "onwaar"), False),
}
MISSING = frozenset(("", "nan", "na", "n/a", "#n/a", "#nv", "<na>", "null", "none"))

_FLAGS = TRUTH | {"yes": True, "y": True, "no": False, "n": False}
_LONGEST = 400
_OTHER_MARK = {".": ",", ",": "."}
# 1.234 and 1,234: either mark could separate decimals or thousands.
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_SPELLINGS = {
    decimal: re.compile(
        rf"[-+]?(?=\{decimal}?\d)(\d*|[1-9]\d{{0,2}}(\{group}\d{{3}})+|[1-9]\d?(\{group}\d\d)+"
        rf"\{group}\d{{3}})(\{decimal}\d*)?(e[-+]?\d{{1,3}})?",
        re.ASCII,
    )
    for decimal, group in _OTHER_MARK.items()
}


def _bare(cell: str) -> str:
    """Lower case, with a leading sign and no currency, per cent sign or spaces between digits."""
    if len(cell) > _LONGEST:
        return "?"  # no number, and the patterns below would take long to find that out
    text = cell.lower().replace("\u2212", "-").replace("\u2013", "-").replace("∞", "inf")
    text = re.sub(r"\s*[$€£¥]\s*|\s*%$|^['=]", "", text)
    text = re.sub(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))", "", text)
    return re.sub(r"^\((.+)\)$|^([\d.,]+)-$", r"-\1\2", text)


def decimal_marks(cells: Iterable[str]) -> dict[str, str]:
    """The decimal marks that some cell proves, each with that cell."""
    proofs: dict[str, str] = {}
    for cell in cells:
        if "," in cell or ("." in cell and ("." not in proofs or cell.count(".") > 1)):
            bare = _bare(cell)
            fits = [mark for mark, form in _SPELLINGS.items() if form.fullmatch(bare)]
            if len(fits) == 1:
                proofs.setdefault(fits[0], cell)
    return proofs


class Numbers:
    """Reads the numeric `columns` of a table. `neighbours` gives the marks of like files."""

    def __init__(
        self, table: CsvTable, columns: Sequence[int], neighbours: Callable[[str], set[str]]
    ) -> None:
        self.table, self.columns, self._neighbours = table, list(columns), neighbours
        self.proofs = decimal_marks(pd.unique(table.cells[:, self.columns].ravel()))

    def including(self, column: int) -> "Numbers":
        """A reader that also takes `column` for numbers."""
        return Numbers(self.table, [*self.columns, column], self._neighbours)

    def read(self, column: int) -> np.ndarray:
        """A column as floats, with NaN for its gaps."""
        rows, spellings = pd.factorize(self.table.cells[:, column])
        values = np.empty(len(spellings))
        for at, cell in enumerate(spellings):
            try:
                text = self._plain(cell)
            except ValueError as error:
                self.table.refuse(f"'{cell}' {error}", int((rows == at).argmax()), column)
            # In decimal, so that 12.3% is the very float that 0.123 is.
            values[at] = float(Decimal(text) / 100 if cell.endswith("%") else text)
        return values[rows]

    def read_flags(self, column: int) -> list[bool | None]:
        """A column as truth values, with None for its empty cells."""
        flags = []
        for row, cell in enumerate(self.table.cells[:, column]):
            digit = re.fullmatch(r"([01])([.,]0+)?([eE]\+?0+)?", cell)
            flag = digit[1] == "1" if digit else _FLAGS.get(cell.lower())
            if flag is None and cell:
                self.table.refuse(f"'{cell}' is neither True nor False", row, column)
            flags.append(flag)
        return flags

    def _plain(self, cell: str) -> str:
        if cell.lower() in MISSING:
            return "nan"
        text = cell if re.fullmatch(r"[-\d.,]*\d", cell) else _bare(cell)
        if text.lstrip("+-") in ("inf", "infinity") and text[1] not in "+-":
            return text
        fits = [mark for mark, form in _SPELLINGS.items() if form.fullmatch(text)]
        if not fits:
            if cell.startswith("#"):
                hint = "; if it was -inf, type it as '-inf" if cell == "#NAME?" else ""
                raise ValueError(f"is a spreadsheet's error, not a number{hint}")
            raise ValueError("is not a number")
        decimal = fits[0]
        if len(fits) == 1 and (proof := self.proofs.get(_OTHER_MARK[decimal])):
            raise ValueError(f"and '{proof}' imply different decimal marks; use one throughout")
        if ambiguous := _AMBIGUOUS.fullmatch(text):
            decimal = self._settle(ambiguous[1])
        return text.replace(_OTHER_MARK[decimal], "").replace(decimal, ".")

    def _settle(self, mark: str) -> str:
        """The decimal mark, for a number that holds `mark` before its last three digits."""
        if len(self.proofs) == 1:
            return next(iter(self.proofs))
        commas = self.table.delimiter == ","
        if commas and mark == "." and not self.proofs:
            return "."
        # PyPSA's own files have commas too, so they say nothing of how "1,234" was meant.
        if not self.proofs and len(self._around) == 1 and not (commas and "." in self._around):
            return next(iter(self._around))
        raise ValueError(
            f"is ambiguous, as '{mark}' may mark decimals or thousands; "
            "add a fourth decimal, or remove the thousands separator"
        )

    @cached_property
    def _around(self) -> set[str]:
        return self._neighbours(self.table.delimiter)
