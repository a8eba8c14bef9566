"""Snapshot labels: whole numbers, text, or dates in the spellings that spreadsheets write."""

import re
import warnings
from collections.abc import Sequence
from datetime import date
from functools import cache

import numpy as np
import pandas as pd

from gridbend.inputs.csv.table import CsvTable

_NUMERIC_DATE = re.compile(r"(\d{1,4})([./-]) ?(\d{1,2})\2 ?(\d{4}|\d{1,2})(?!\d)[.,]?(.*)")
_NAMED_MONTH = re.compile(
    r"(?=(.*\d){3})(.*[\W\d])?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)", re.IGNORECASE
)
_ISO = re.compile(r"\d{4}-\d\d(-\d\d([ T].*)?)?|\d{8}T\d{4,6}Z?")
# Spreadsheets count days from here, and show the count when a cell loses its date format.
_SERIAL_ORIGIN = "1899-12-30"
_SERIAL = re.compile(r"[2-7]\d{4}([.,]\d+)?")


def readings(table: CsvTable, column: int) -> list[pd.Index]:
    """Each way to read a column of labels. There are several when day and month could swap."""
    cells = list(table.cells[:, column])
    if "" in cells:
        table.refuse("the snapshot has no label", cells.index(""), column)
    if all(re.fullmatch(r"-?\d{1,18}([.,]0+)?", cell) for cell in cells):
        return [pd.Index([int(re.split("[.,]", cell)[0]) for cell in cells])]
    if all(map(_SERIAL.fullmatch, cells)):
        days = np.array([float(cell.replace(",", ".")) for cell in cells])
        return [pd.to_datetime(days, unit="D", origin=_SERIAL_ORIGIN).round("min").as_unit("us")]
    if all(map(_ISO.fullmatch, cells)) and not (iso := _timestamps(cells, "ISO8601")).hasnans:
        return [iso]
    dated = sum(bool(_NUMERIC_DATE.fullmatch(cell) or _NAMED_MONTH.match(cell)) for cell in cells)
    if 2 * dated <= len(cells):
        return [pd.Index(cells)]

    attempts: list[pd.Index] = []
    for texts in dict.fromkeys(_spelt_as_iso(cells, order) for order in ("dmy", "mdy", "ymd")):
        attempts.append(_timestamps(texts, "mixed"))
    valid = [attempt for attempt in attempts if not attempt.hasnans]
    if valid:
        return valid
    row = max(int(attempt.isna().argmax()) for attempt in attempts)
    if not any(_NUMERIC_DATE.fullmatch(cell) for cell in cells):
        return [pd.Index(cells)]  # such as "jan weekday 001"
    table.refuse(
        f"'{cells[row]}' is not a date in the form of the others; write dates as 2030-01-31 18:00",
        row,
        column,
    )


def evenly_spaced(candidates: list[pd.Index], hours: np.ndarray) -> list[pd.Index]:
    """The readings that run on without gaps: in steps under a day, or as long as their `hours`."""
    even = []
    for candidate in candidates:
        steps = np.diff(candidate.to_numpy()) / np.timedelta64(1, "h")
        onward = steps > 0  # the clock may restart with an investment period
        if onward.any() and ((steps < 24) | np.isclose(steps, hours[:-1]))[onward].all():
            even.append(candidate)
    return even


def _spelt_as_iso(cells: Sequence[str], order: str) -> tuple[str, ...]:
    texts = []
    for cell in cells:
        found = _NUMERIC_DATE.fullmatch(cell)
        if found is None:
            texts.append(cell if _NAMED_MONTH.match(cell) else "")
        elif day := _day(found[1], found[2], found[3], found[4], order):
            time = re.sub(r"^(\d\d?)\.(\d\d)(?:\.(\d\d))?$", _with_colons, found[5].strip(" T"))
            if re.fullmatch(r"24:00(:00)?", time):
                day, time = date.fromordinal(day.toordinal() + 1), ""
            texts.append(f"{day} {time}".strip())
        else:
            texts.append("")
    return tuple(texts)


def _with_colons(time: re.Match[str]) -> str:
    return ":".join(part for part in time.groups() if part)


@cache
def _day(first: str, separator: str, second: str, third: str, order: str) -> date | None:
    if len(first) == 4:
        order = "ymd"
    elif separator == ".":
        order = "dmy"  # no locale writes the month first with full stops
    elif order == "ymd" and separator == "/":
        return None  # nor, commonly, a two-digit year first with slashes
    parts = dict(zip(order, (first, second, third), strict=True))
    year = int(parts["y"])
    if len(parts["y"]) == 2:
        year += 1900 if year >= 70 else 2000
    try:
        return date(year, int(parts["m"]), int(parts["d"])) if year >= 1000 else None
    except ValueError:
        return None


def _timestamps(texts: Sequence[str], form: str) -> pd.DatetimeIndex:
    """PyPSA takes no time zones, so times that carry one become UTC."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return pd.to_datetime(list(texts), format=form, errors="coerce", utc=True).tz_localize(None)
