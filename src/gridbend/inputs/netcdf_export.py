"""PyPSA's netCDF export, made to take any title and value, and to cut no curve short."""

import json
import logging
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from gridbend.inputs.compat import PypsaNetcdfExporter, export_to
from gridbend.inputs.risk import RISK, RISK_IS_KEPT
from gridbend.inputs.titles import own_title, set_apart

logger = logging.getLogger(__name__)

TITLES = "gridbend_titles"  # a key that we add to the file's metadata
_MOST_TITLE_BYTES = 200  # netCDF takes 256, with the table's name
_SMALLEST_COMPRESSED = 1000  # values; below that, compression makes the file larger
# PyPSA would take these for a series, a curve or an index.
_RESERVED = re.compile(r"(t|pw)_.*|i|name|scenario|index", re.DOTALL)


def export_netcdf(n: pypsa.Network, path: Path) -> None:
    exporter = _Exporter(n)
    export_to(exporter, n)
    exporter.write(path)


class _Exporter(PypsaNetcdfExporter):
    def __init__(self, n: pypsa.Network) -> None:
        super().__init__(None, compression={})
        self._meta = n.meta | ({RISK: n.risk_preference} if n.has_risk_preference else {})
        self._titles: dict[str, str] = {}  # as the user wrote them, by their name in the file
        self._components = {c.list_name: c for c in n.components.values()}
        # PyPSA cuts every table to the length of the first. A spare row shows that none was cut.
        lengths = [len(curves) for c in n.components for curves in c.piecewise.values()]
        self._breakpoints = pd.RangeIndex(1 + max(lengths, default=0))

    def save_meta(self, meta: dict[str, Any]) -> None:
        """It is saved last, with the titles."""

    def save_attributes(self, attrs: dict[str, Any]) -> None:
        values = [int(v) if isinstance(v, bool | np.bool_) else v for v in attrs.values()]
        values = [_text(value) if isinstance(value, str) else value for value in values]
        super().save_attributes(dict(zip(_safe_titles(attrs), values, strict=True)))

    def save_snapshots(self, snapshots: pd.DataFrame) -> None:
        super().save_snapshots(self._storable("snapshots", snapshots))

    def save_investment_periods(self, investment_periods: pd.DataFrame) -> None:
        super().save_investment_periods(self._storable("investment_periods", investment_periods))

    def save_static(self, list_name: str, df: pd.DataFrame) -> None:
        df = set_apart(df, self._components[list_name].defaults)
        super().save_static(list_name, self._storable(list_name, df))

    def remove_series(self, list_name: str, attr: str) -> None:
        if not self._components[list_name].dynamic[attr].empty:
            self.save_series(list_name, attr, pd.DataFrame())

    def save_series(self, list_name: str, attr: str, df: pd.DataFrame) -> None:
        df = _with_overriding_defaults(self._components[list_name], attr, df)
        if df.columns.empty:
            return
        titles = list(self._components[list_name].dynamic)
        safe = _safe_titles(titles, re.compile(r".*_i"))[titles.index(attr)]
        self._note(f"{list_name}_t", safe, attr)
        if any(not _is_plain(dtype) for dtype in set(df.dtypes)):
            df = df.apply(_column)
            if any(not _is_plain(dtype) for dtype in set(df.dtypes)):
                df = df.map(_text)  # all columns share one array
        super().save_series(list_name, safe, df)

    def save_piecewise(self, list_name: str, attr: str, df: pd.DataFrame) -> None:
        super().save_piecewise(list_name, attr, df.reindex(self._breakpoints.rename(df.index.name)))

    def write(self, path: Path) -> None:
        meta = self._meta | ({TITLES: self._titles} if self._titles else {})
        super().save_meta(_for_json(meta))
        self.ds.attrs[RISK_IS_KEPT] = 1
        self.finish()
        for variable in self.ds.variables.values():
            if variable.size >= _SMALLEST_COMPRESSED and variable.dtype.kind in "fiub":
                variable.encoding |= {"zlib": True, "complevel": 1}
        # `to_netcdf` would import Dask's cluster code, which takes as long as the writing.
        try:
            with netCDF4.Dataset(path, "w") as file:
                self.ds.dump_to_store(xr.backends.NetCDF4DataStore(file))
        except RuntimeError as error:  # how the library reports a full disk
            raise OSError(f"{path.parent}: cannot write the network ({error})") from error

    def _storable(self, table: str, df: pd.DataFrame) -> pd.DataFrame:
        reserved = re.compile(rf"{_RESERVED.pattern}|{table}(_i)?", re.DOTALL)
        columns = {}
        for safe, (title, column) in zip(_safe_titles(df, reserved), df.items(), strict=True):
            self._note(table, safe, title)
            columns[safe] = _column(column)
        return pd.DataFrame(columns, index=df.index)

    def _note(self, table: str, safe: str, title: object) -> None:
        if safe != title:
            self._titles[f"{table}_{safe}"] = str(title)
            logger.info("netCDF cannot hold the title %r of %s; it is %r there", title, table, safe)


def _with_overriding_defaults(assets: Any, attr: str, kept: pd.DataFrame) -> pd.DataFrame:
    """PyPSA drops a series of defaults, though the asset's constant would then take its place."""
    if attr not in assets.defaults.index or attr not in assets.static:
        return kept
    series, constants = assets.dynamic[attr], assets.static[attr].dropna()
    others = constants.index[constants != assets.defaults.default[attr]]
    wanted = series.columns.isin(others) | series.columns.isin(kept.columns)
    if wanted.any() and assets.has_scenarios and assets.defaults.static[attr]:
        # A series that only some scenarios have would be saved as NaN in the others.
        dense = assets.n.get_switchable_as_dense(assets.name, attr).reset_index(drop=True)
        return dense.loc[:, dense.columns.isin(series.columns[wanted].unique(-1), level=-1)]
    if wanted.sum() == len(kept.columns):
        return kept
    return series.reset_index()[series.columns[wanted]]


def _safe_titles(titles: Iterable[Any], reserved: re.Pattern[str] | None = None) -> list[str]:
    """Distinct titles that netCDF and PyPSA can read. Those that are fine stay as they are."""

    def mended(title: object) -> str:
        text = re.sub(r"[/\x00-\x1f\x7f]", "_", unicodedata.normalize("NFC", _text(title)))
        text = text.encode()[:_MOST_TITLE_BYTES].decode(errors="ignore").rstrip() or "untitled"
        return own_title(text) if reserved and reserved.fullmatch(text) else text

    wanted = [(title, mended(title)) for title in titles]
    fine = {safe for title, safe in wanted if safe == title}
    chosen: dict[str, None] = {}
    for title, safe in wanted:
        name, count = safe, 1
        while name in chosen or (name in fine and name != title):
            name = f"{safe}_{(count := count + 1)}"
        chosen[name] = None
    return list(chosen)


def _is_plain(dtype: Any) -> bool:
    return isinstance(dtype, np.dtype) and dtype.kind in "fiubM" and dtype != np.float16


def _column(column: pd.Series) -> pd.Series:
    """Numbers, truth values, times or text: netCDF holds one type in a column."""
    if _is_plain(column.dtype):
        return column
    column = column.astype(object)
    kind = pd.api.types.infer_dtype(column)
    if kind in ("floating", "integer", "mixed-integer-float", "boolean", "empty"):
        is_whole = kind in ("integer", "boolean") and not column.hasnans
        values = column.infer_objects() if is_whole else column.where(column.notna()).astype(float)
        if _is_plain(values.dtype):
            return values
    return pd.Series([_text(value) for value in column], column.index, dtype=object)


def _text(value: Any) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    return str(value).encode(errors="replace").decode().replace("\0", "\ufffd")


def _for_json(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _for_json(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return _for_json(value.tolist())
    if isinstance(value, list | tuple):
        return [_for_json(item) for item in value]
    return json.loads(json.dumps(value, default=str))
