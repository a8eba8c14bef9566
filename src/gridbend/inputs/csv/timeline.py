"""The snapshots of a CSV folder, and which row of a series belongs to which."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np
import pandas as pd

from gridbend._util.errors import InputError, some
from gridbend.inputs.assets import label
from gridbend.inputs.csv.dates import evenly_spaced, readings
from gridbend.inputs.csv.folder import CsvFolder
from gridbend.inputs.csv.table import CsvTable

logger = logging.getLogger(__name__)

LABEL_TITLES = ("snapshot", "timestep", "period")
_WEIGHTINGS = ("objective", "stores", "generators")


@dataclass
class SnapshotTable:
    """Snapshot weightings, and the row numbers by which PyPSA's series files refer to them."""

    weightings: pd.DataFrame
    counter: pd.Index | None

    def order(self, table: CsvTable, columns: list[int]) -> np.ndarray:
        """The table's row for each snapshot. PyPSA ignores labels and goes by position."""
        snapshots = self.weightings.index
        named = {table.header[at]: at for at in columns}
        column = named.get("timestep", named.get("snapshot", columns[-1]))
        if snapshots.get_level_values(-1).dtype.kind in "iM":
            _refuse_notes(table, column)
        candidates = readings(table, column)
        expected = [snapshots]
        if "period" in named and named["period"] != column and snapshots.nlevels == 2:
            periods = readings(table, named["period"])[0]
            candidates = [pd.MultiIndex.from_arrays([periods, times]) for times in candidates]
        elif candidates[0].dtype.kind == "i":
            count = pd.RangeIndex(len(snapshots))
            numbered = snapshots.get_level_values(-1).dtype.kind == "i"
            expected = [count if self.counter is None else self.counter]
            expected += [snapshots.get_level_values(-1), count] if numbered else [count, count + 1]
        else:
            expected = [snapshots.get_level_values(-1)]

        pairs = [(wanted, labels) for wanted in expected for labels in candidates]
        for wanted, labels in pairs:
            if labels.equals(wanted):
                return np.arange(len(labels))
        for wanted, labels in pairs:
            if len(labels) == len(wanted) and labels.is_unique and wanted.is_unique:
                rows = labels.get_indexer(wanted)
                if (rows >= 0).all():
                    return rows
        wanted, labels = max(pairs, key=lambda pair: _found(*pair).sum())
        sizes = f"{len(labels):,} rows for {len(snapshots):,} snapshots"
        if not (covered := _found(wanted, labels)).all():
            missing = some(map(label, snapshots[~covered]), 3)
            raise InputError(
                f"{table.path}: the series does not cover the snapshots {missing} ({sizes})"
            )
        if not (known := _found(labels, wanted)).all():
            row = int(known.argmin())
            table.refuse(f"'{table.cells[row, column]}' is not among the snapshots ({sizes})", row)
        row = int(labels.duplicated().argmax())
        table.refuse(f"'{table.cells[row, column]}' is repeated or out of order ({sizes})", row)


def _refuse_notes(table: CsvTable, column: int) -> None:
    for row, cell in enumerate(table.cells[:, column]):
        if cell and not any(map(str.isdigit, cell)):
            table.refuse(f"'{cell}' is not a snapshot; remove rows of totals, units or notes", row)


def _found(labels: pd.Index, among: pd.Index) -> np.ndarray:
    present = set(among)
    return np.array([key in present for key in labels], dtype=bool)


def read_timeline(folder: CsvFolder) -> SnapshotTable | None:
    """Read snapshots.csv. Without one, the first series that has dates gives the snapshots."""
    titles = (*LABEL_TITLES, *_WEIGHTINGS, "weightings", "name")
    if (table := folder.titled("snapshots", titles, "snapshot")) is None:
        dated = (dates for dates in _unambiguous_labels(folder) if dates.dtype.kind == "M")
        if (dates := next(dated, None)) is None:
            return None
        dates = dates.unique().sort_values().rename("snapshot")
        if len(dates) > 1 and (dates[1:] - dates[:-1]).min() != pd.Timedelta(hours=1):
            raise InputError(
                f"{folder.path}: the series are not hourly, and there is no "
                f"{folder.called('snapshots')} to say how many hours each date weighs"
            )
        note = "%s has no %s; the dates of its series were taken, each weighing one hour"
        logger.warning(note, folder.path, folder.called("snapshots"))
        return SnapshotTable(pd.DataFrame(1.0, dates, _WEIGHTINGS), None)
    if not len(table.cells):
        table.refuse("there are no snapshots under the header")
    at = {title: column for column, title in reversed(list(enumerate(table.header)))}
    column = at.get("timestep", at.get("snapshot", at.get("name", 0)))
    if table.header[column] in (*_WEIGHTINGS, "weightings", "period"):
        table.refuse("there is no column 'snapshot' (or 'period' and 'timestep')")
    weightings = _weightings(folder, table, _WEIGHTINGS, [0, column, at.get("period", 0)])

    index = _settle_dates(folder, table, column, weightings["stores"].to_numpy())
    if "period" in at:
        levels = [_periods(table, at["period"]), index]
        index = pd.MultiIndex.from_arrays(levels, names=["period", "timestep"])
    else:
        index = index.rename("snapshot")
    if index.has_duplicates:
        row = int(index.duplicated().argmax())
        table.refuse(
            f"the snapshot '{table.cells[row, column]}' appears twice; "
            "check that the times of day were saved, with no change of clocks",
            row,
        )
    weightings.index = index
    if column == 0 or table.header[0] in titles:
        return SnapshotTable(weightings, None)
    counter = readings(table, 0)[0]
    if counter.dtype.kind != "i" or counter.has_duplicates:
        return SnapshotTable(weightings, None)
    # Undo a spreadsheet's sorting, as storage levels and ramps depend on the order.
    return SnapshotTable(weightings.iloc[counter.argsort()], counter.sort_values())


def read_periods(folder: CsvFolder, timeline: SnapshotTable | None) -> pd.DataFrame | None:
    """Read investment_periods.csv, if there is one."""
    titles = ("period", "objective", "years")
    table = folder.titled("investment_periods", titles, "period")
    if table is None or not len(table.cells):
        return None
    column = table.header.index("period") if "period" in table.header else 0
    weightings = _weightings(folder, table, titles[1:], [0, column])
    weightings = weightings.set_axis(_periods(table, column).rename("period")).sort_index()
    snapshots = pd.Index([]) if timeline is None else timeline.weightings.index
    expected = sorted(snapshots.unique(0)) if snapshots.nlevels == 2 else []
    if list(weightings.index) != expected:
        raise InputError(
            f"{table.path}: the periods are {some(weightings.index, 10)}, but the column 'period' "
            f"of the snapshots has {some(expected, 10) or 'none'}"
        )
    return weightings


def _periods(table: CsvTable, column: int) -> pd.Index:
    periods = readings(table, column)[0]
    if periods.dtype.kind != "i":
        row = int(
            np.argmin([cell.isdecimal() and len(cell) < 5 for cell in table.cells[:, column]])
        )
        table.refuse(f"'{table.cells[row, column]}' is not a year", row, column)
    return periods


def _weightings(
    folder: CsvFolder, table: CsvTable, names: tuple[str, ...], labels: list[int]
) -> pd.DataFrame:
    """The weightings called `names`, 1 where absent. Older folders have one column for all."""
    columns = {
        title: at for at, title in enumerate(table.header) if title in (*names, "weightings")
    }
    for at, title in enumerate(table.header):
        if at not in labels and title and title not in columns:
            absent = [name for name in names if name not in columns]
            if near := get_close_matches(title.lower(), [*absent, "weightings"], 1, 0.7):
                table.refuse(f"the column '{title}' would have no effect; is it '{near[0]}'?")
    numbers = folder.numbers(table, list(columns.values()))
    read = {title: numbers.read(at) for title, at in columns.items()}
    shared = read.get("weightings", np.ones(len(table.cells)))
    return pd.DataFrame({name: read.get(name, shared) for name in names})


def _settle_dates(folder: CsvFolder, table: CsvTable, column: int, hours: np.ndarray) -> pd.Index:
    candidates = readings(table, column)
    if len(candidates) == 1:
        return candidates[0]
    for spelt_out in _unambiguous_labels(folder):
        if len(agreed := [dates for dates in candidates if dates.equals(spelt_out)]) == 1:
            return agreed[0]
    if len(even := evenly_spaced(candidates, hours)) == 1:
        return even[0]
    first, second = (even or candidates)[:2]
    row = int((first != second).argmax())
    table.refuse(
        f"'{table.cells[row, column]}' is ambiguous: {first[row]:%d %B %Y} or "
        f"{second[row]:%d %B %Y}; write dates as {first[row]:%Y-%m-%d %H:%M}",
        row,
        column,
    )


def _unambiguous_labels(folder: CsvFolder) -> Iterator[pd.Index]:
    for file in folder.unused(".+-"):
        try:
            labels = readings(folder.table(file, len, series=True), 0)
        except InputError:
            continue  # reported when the series itself is read
        if len(labels) > 1 and folder.find("snapshots") is None:
            labels = evenly_spaced(labels, np.ones(len(labels[0])))
        if len(labels) == 1 and len(labels[0]):
            yield labels[0]
