"""A CSV folder, offered through the interface that PyPSA's import reads from."""

import logging
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from gridbend._util.errors import InputError
from gridbend.inputs.csv.columns import infer, read_assets, with_ports
from gridbend.inputs.csv.folder import CsvFolder
from gridbend.inputs.csv.table import CsvTable, fold, recogniser
from gridbend.inputs.csv.timeline import LABEL_TITLES, read_periods, read_timeline
from gridbend.inputs.spelling import hint_at

logger = logging.getLogger(__name__)

_NETWORK_TEXT = ("name", "pypsa_version")
_NETWORK_FLAGS = ("_multi_invest", "_linearized_uc")
_NETWORK_TITLES = (*_NETWORK_TEXT, *_NETWORK_FLAGS, "srid", "_objective", "_objective_constant")


class CsvImporter:
    """Stands in for PyPSA's CSV importer. `gaps` marks the numbers written as NaN, by table."""

    def __init__(self, folder: CsvFolder, n: pypsa.Network) -> None:
        self.folder = folder
        self.gaps: dict[str, pd.DataFrame] = {}
        self._defaults = {c.list_name: c.defaults for c in n.components.values()}
        self._names: dict[str, pd.Index] = {}
        if self.folder.find("buses") is None:
            self.folder.check_leftovers()
            raise InputError(f"{folder.path}: there is no {folder.called('buses')}, as PyPSA needs")
        self._timeline = read_timeline(self.folder)

    def get_meta(self) -> dict[str, Any]:
        return self.folder.mapping("meta")

    def get_crs(self) -> dict[str, Any]:
        return self.folder.mapping("crs")

    def get_scenarios(self) -> None:
        """PyPSA's CSV format has no scenarios."""

    def get_snapshots(self) -> pd.DataFrame | None:
        return None if self._timeline is None else self._timeline.weightings.reset_index()

    def get_investment_periods(self) -> pd.DataFrame | None:
        return read_periods(self.folder, self._timeline)

    def get_attributes(self) -> dict[str, Any] | None:
        table = self.folder.titled("network", _NETWORK_TITLES, "name")
        if table is None or not len(table.cells):
            return None
        numbers = self.folder.numbers(table, [])
        attributes: dict[str, Any] = {}
        for at, title in enumerate(table.header):
            if not (title and table.cells[0, at]):
                continue
            if title in _NETWORK_TEXT:
                attributes[title] = table.cells[0, at]
            elif title in _NETWORK_FLAGS:
                attributes[title] = int(bool(numbers.read_flags(at)[0]))
            elif title == "srid":
                if not abs(srid := numbers.including(at).read(at)[0]) < 1e9:
                    table.refuse("this is no code of a coordinate system", 0, at)
                attributes[title] = int(srid)
            else:
                attributes[title] = infer(numbers, at)[0]
        if not re.match(r"\d+(\.|$)", version := attributes.get("pypsa_version", "0")):
            note = "%s: '%s' is no version of PyPSA, so today's is assumed"
            logger.warning(note, table.path, version)
            del attributes["pypsa_version"]  # a spreadsheet made a date of it
        return attributes

    def get_static(self, list_name: str) -> pd.DataFrame | None:
        file = self.folder.find(list_name)
        if file is None:
            for series in self.folder.unused(f"{list_name}-"):
                raise InputError(f"{series}: there is no {self.folder.called(list_name)} for it")
            return None
        defaults = self._defaults[list_name]
        table = self.folder.table(file, recogniser(defaults.index))
        assets, self.gaps[list_name] = read_assets(self.folder, table, defaults)
        if not len(assets):
            logger.warning("%s has no rows under its header; check that it is complete", file)
        self._defaults[list_name] = with_ports(defaults, table.header)
        self._names[list_name] = assets.index
        return assets

    def get_series(self, list_name: str) -> Iterator[tuple[str, pd.DataFrame]]:
        defaults = self._defaults[list_name]
        for attribute in defaults.index[defaults.varying]:
            if file := self.folder.find(f"{list_name}-{attribute}"):
                is_input = defaults.status[attribute].startswith("Input")
                yield attribute, self._series(file, list_name, is_input)
        for file in self.folder.unused(f"{list_name}-"):
            attribute = file.stem[len(list_name) + 1 :]
            if re.search(r"(?i)-pw$|\(\d+\)$|copy$|\.", attribute):
                continue  # a piecewise curve, or a stray copy
            if attribute.lower() in defaults.index[~defaults.varying]:
                raise InputError(f"{file}: {attribute} cannot vary; put it with the {list_name}")
            self.folder.find(file.stem)
            yield attribute, self._series(file, list_name, is_input=False)

    def get_piecewise(self, list_name: str) -> Iterator[tuple[str, pd.DataFrame]]:
        defaults = self._defaults[list_name]
        for file in self.folder.unused(f"{list_name}-.+-pw"):
            self.folder.find(file.stem)
            table = self.folder.table(file, recogniser(self._names[list_name]))
            if len(table.cells) < 2:
                table.refuse("there are no breakpoints under the header")
            # Under the names come a row of attributes and a row that only titles the index.
            spelt = {fold(name): name for name in defaults.index}
            levels = [spelt.get(fold(cell), cell.lower()) for cell in table.cells[0, 1:]]
            points = (table.cells[:, 1:] != "").any(axis=1) & (table.lines > table.lines[0])
            table.cells, table.lines = table.cells[points], table.lines[points]
            spelt = {fold(name): name for name in self._names[list_name]}
            names = [
                title if title in self._names[list_name] else spelt.get(fold(title), title)
                for title in table.header[1:]
            ]
            curves = self._values(table, list(range(1, len(table.header))))
            columns = pd.MultiIndex.from_arrays([names, levels])
            attribute = file.stem[len(list_name) + 1 : -len("-pw")].lower()
            yield attribute, pd.DataFrame(curves, columns=columns)

    def _series(self, file: Path, list_name: str, is_input: bool) -> pd.DataFrame:
        names = self._names[list_name]
        table = self.folder.table(file, recogniser(names, "snapshot"), series=True)
        table.match_titles([*names, *LABEL_TITLES])
        if not len(table.cells):
            table.refuse("there are no rows under the header")
        assets = set(names)
        labels = [
            at
            for at, title in enumerate(table.header)
            if not title or (title in LABEL_TITLES and title not in assets)
        ] or [0]
        if labels == [0] and table.header[0] in assets - set(LABEL_TITLES):
            table.refuse(f"'{table.header[0]}' is an asset, but the first column is for snapshots")
        if table.numbers is not None and labels != [0]:
            table = self.folder.table(file, recogniser(names, "snapshot"))
            table.match_titles([*names, *LABEL_TITLES])
        columns = [at for at in range(len(table.header)) if at not in labels]
        static = self.folder.called(list_name)
        for at in [at for at in columns if table.header[at] not in assets] if is_input else ():
            problem = f"the column '{table.header[at]}' is not a name in {static}"
            numeric = table.numbers is not None or re.search(r"^\W*\d", table.cells[0, at])
            if numeric and (fix := hint_at(table.header[at], assets.difference(table.header))):
                table.refuse(problem + fix)
            logger.warning("%s: %s, and was not read", file, problem)
            columns.remove(at)
        if is_input and not columns:
            table.refuse(f"no column is titled with a name in {static}")
        titles = [table.header[at] for at in columns]
        if self._timeline is not None:
            rows = self._timeline.order(table, labels)
        elif len(table.cells) == 1:
            rows = np.arange(1)
        else:
            raise InputError(f"{file}: there is no {self.folder.called('snapshots')} for its rows")
        return pd.DataFrame(self._values(table, columns)[rows], columns=titles)

    def _values(self, table: CsvTable, columns: list[int]) -> np.ndarray:
        if table.numbers is not None:
            return table.numbers[:, np.array(columns, int) - 1]
        numbers = self.folder.numbers(table, columns)
        return (
            np.array([numbers.read(at) for at in columns]).reshape(len(columns), len(table.cells)).T
        )
