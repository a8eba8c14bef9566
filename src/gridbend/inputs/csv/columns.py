"""Tables with a row per asset: matching their titles to attributes, and typing their cells."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from gridbend._util.errors import InputError
from gridbend.inputs.csv.folder import CsvFolder
from gridbend.inputs.csv.numbers import MISSING, TRUTH, Numbers
from gridbend.inputs.csv.table import CsvTable, fold

_PORTS = re.compile(r"(bus|efficiency|rate|delay|cyclicdelay|p)(\d{1,3})")
_TOTAL = re.compile(r"(grand ?)?(totals?|totale|totaal|sum|summe|gesamt|somme|suma):?", re.I)
_WITH_UNIT = re.compile(r"([^(\[]+)[(\[](.*)[)\]]")


def with_ports(defaults: pd.DataFrame, titles: Iterable[str]) -> pd.DataFrame:
    """PyPSA's table of attributes, with those of the further ports that `titles` mention."""
    if "bus1" not in defaults.index or "p_nom" not in defaults.index:
        return defaults
    ports = {int(found[2]) for title in titles if (found := _PORTS.fullmatch(fold(title)))}
    models = {
        stem: stem + "1" if stem + "1" in defaults.index else stem
        for stem in ("bus", "efficiency", "rate", "delay", "cyclic_delay", "p")
    }
    further = {
        f"{stem}{port}": model
        for port in sorted(ports - {0, 1})
        for stem, model in models.items()
        if model in defaults.index and f"{stem}{port}" not in defaults.index
    }
    return pd.concat([defaults, defaults.loc[list(further.values())].set_axis(list(further))])


def read_assets(
    folder: CsvFolder, table: CsvTable, defaults: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table as PyPSA's importer expects it, and where it spells out a missing number."""
    defaults = with_ports(defaults, table.header).query("static")
    _drop_units(table, defaults)
    table.match_titles(defaults.index)
    index = table.header.index("name") if "name" in table.header else 0
    _check_layout(table, defaults, index)
    names = pd.Index(table.cells[:, index], name="name", dtype=str)
    table.names = list(names)
    _refuse_totals(table, defaults, index)

    types = {title: defaults.typ.get(title) for title in table.header}
    numeric = [at for at, title in enumerate(table.header) if types[title] in (float, int)]
    numbers = folder.numbers(table, numeric)
    columns: dict[str, Any] = {}
    gaps = {}
    for at, title in enumerate(table.header):
        cells = table.cells[:, at]
        if at == index or not title:
            continue
        if at in numeric:
            columns[title] = values = numbers.read(at)
            gaps[title] = np.isnan(values) & (cells != "")
            fractional = np.isinf(values) | (values > np.floor(values))
            if types[title] is int and fractional.any():
                row = int(fractional.argmax())
                table.refuse(f"'{cells[row]}' is not a whole number", row, at)
        elif types[title] is bool:
            columns[title] = numbers.read_flags(at)
        elif title in defaults.index:
            columns[title] = cells if (cells != "").any() else np.nan
        else:
            columns[title] = infer(numbers, at)
    return pd.DataFrame(columns, index=names), pd.DataFrame(gaps, index=names)


def infer(numbers: Numbers, column: int) -> Any:
    """A column that PyPSA does not define: truth values or numbers if all cells are, else text."""
    cells = numbers.table.cells[:, column]
    if len(cells) and all(cell.lower() in TRUTH for cell in cells):
        return [TRUTH[cell.lower()] for cell in cells]
    coded = any(re.match(r"0\d", cell) for cell in cells)
    if coded or (any(cells) and all(cell.lower() in MISSING for cell in cells)):
        return cells
    try:
        values = numbers.including(column).read(column)
    except InputError:
        return cells
    whole = all(re.fullmatch(r"-?\d{1,18}", cell) for cell in cells)
    return cells.astype(np.int64) if whole else values


def _drop_units(table: CsvTable, defaults: pd.DataFrame) -> None:
    """Accept `p_nom (MW)`, which PyPSA would keep as a column of no effect."""
    attributes = {fold(name): name for name in defaults.index if name not in table.header}
    for at, title in enumerate(table.header):
        if (found := _WITH_UNIT.fullmatch(title)) and (name := attributes.get(fold(found[1]))):
            unit = defaults.unit[name] if pd.notna(defaults.unit[name]) else "no unit"
            if re.sub(r"€|\$|£|EUR|USD|GBP", "currency", found[2]) != unit:
                table.refuse(f"PyPSA takes {name} in {unit}; title the column '{name}'", None, at)
            table.header[at] = name


def _refuse_totals(table: CsvTable, defaults: pd.DataFrame, index: int) -> None:
    """A row of sums has no text but its name. PyPSA would fill in defaults and keep it."""
    text = [
        at
        for at, title in enumerate(table.header)
        if at != index and defaults.typ.get(title) is str
    ]
    worded = (table.cells[:, text] != "").any(axis=1)
    if len(worded) > 1 and worded[:-1].all() and not worded[-1]:
        row = len(worded) - 1
        if _TOTAL.fullmatch(table.names[row]):
            table.refuse("this is a row of totals, not a component; remove it", row)


def _check_layout(table: CsvTable, defaults: pd.DataFrame, index: int) -> None:
    titles = table.header
    inputs = defaults.index[defaults.status.str.startswith("Input")].difference(titles)
    if index == 0 and titles[0] != "name" and titles[0] in defaults.index:
        table.refuse("there is no column 'name'")
    for required in inputs.intersection(["bus", "bus0", "bus1"]):
        if "required" in defaults.status[required] and len(table.cells):
            table.refuse(f"there is no column '{required}' among {', '.join(map(repr, titles))}")
    for at, title in enumerate(titles):
        if at == index or title in defaults.index:
            continue
        if re.fullmatch(r"-?\d+[.,]\d+", title):
            table.refuse(f"'{title}' is no column title; the header row seems to be missing")
    first_lines: dict[str, int] = {}
    for row, name in enumerate(table.cells[:, index]):
        if not name:
            table.refuse("the name is missing", row)
        if name in first_lines:
            table.refuse(f"the name '{name}' is already on line {first_lines[name]}", row)
        first_lines[name] = table.lines[row]
