"""Opening a netCDF file, with what PyPSA would misread put right."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import pypsa

from gridbend._util.errors import InputError, some
from gridbend.inputs.assets import label
from gridbend.inputs.compat import PypsaNetcdfImporter
from gridbend.inputs.netcdf_checks import check_netcdf
from gridbend.inputs.netcdf_export import TITLES
from gridbend.inputs.risk import RISK_IS_KEPT

logger = logging.getLogger(__name__)


class NetcdfImporter(PypsaNetcdfImporter):
    """PyPSA's importer, which also gives the user's own columns their titles back."""

    def __init__(self, path: Path, n: pypsa.Network) -> None:
        check_netcdf(path)
        super().__init__(path)
        self.is_by_pypsa = RISK_IS_KEPT not in self.ds.attrs
        self._n, self._meta = n, super().get_meta()
        self._titles: dict[str, str] = self._meta.pop(TITLES, {})
        self._dims = {
            str(name): variable.dims
            for name, variable in self.ds.variables.items()
            if name not in self.ds.coords
        }

    def get_meta(self) -> dict[str, Any]:
        return self._meta

    def get_static(self, list_name: str, index_name: str | None = None) -> pd.DataFrame:
        index = index_name or f"{list_name}_i"
        if index not in self.ds.coords:
            return None
        # By dimension, as PyPSA would take a user's column t_build or pw_loss for something else.
        others = {"snapshots", "breakpoint"} - {index}
        names = [
            name for name in self._having(f"{list_name}_") if others.isdisjoint(self._dims[name])
        ]
        start = len(list_name) + 1
        escaped = {name: f"{list_name}_:{name[start:]}" for name in names}
        part = self._part(names, index).rename_vars(escaped)
        table = PypsaNetcdfImporter(part).get_static(list_name, index_name)
        titles = {f":{name[start:]}": self._titles.get(name, name[start:]) for name in names}
        return table.rename(columns=titles)

    def get_series(self, list_name: str) -> Iterator[tuple[str, pd.DataFrame]]:
        start = f"{list_name}_t_"
        names = [name for name in self._having(start) if "snapshots" in self._dims[name]]
        defaults = self._n.c[list_name].defaults
        for title, series in PypsaNetcdfImporter(self._part(names)).get_series(list_name):
            if self.is_by_pypsa and series.columns.nlevels == 2 and defaults.static.get(title):
                series = self._without_padding(series, f"{list_name}_t.{title}")
            yield self._titles.get(start + title, title), series

    def get_piecewise(self, list_name: str) -> Iterator[tuple[str, pd.DataFrame]]:
        """PyPSA's export cuts every table of curves to the length of the first that it writes."""
        uncut = next((name for name, dims in self._dims.items() if "breakpoint" in dims), "")
        names = [
            name for name in self._having(f"{list_name}_pw_") if "breakpoint" in self._dims[name]
        ]
        for attribute, curves in PypsaNetcdfImporter(self._part(names)).get_piecewise(list_name):
            is_whole = f"{list_name}_pw_{attribute}" == uncut
            # A curve that stops short of the last row was not cut.
            for (name, axis), end in curves.iloc[-1].dropna().items():
                is_axis = axis.endswith("_pu") or (axis.endswith("_nom") and not is_whole)
                if is_axis and end < self._reach(list_name, name, axis):
                    bound = "1" if axis.endswith("_pu") else f"its {axis}_max"
                    whole = f". If the curve is whole, set {axis}_max to its end"
                    raise InputError(
                        f"{self.path}: the {attribute} curve of '{name}' in {list_name} ends at "
                        f"{axis} = {end:g}, short of {bound}. PyPSA's netCDF export drops "
                        "breakpoints where curves differ in length; gridbend.write_network and "
                        f"n.export_to_csv_folder() keep them{'' if axis.endswith('_pu') else whole}"
                    )
            yield attribute, curves

    def _without_padding(self, series: pd.DataFrame, table: str) -> pd.DataFrame:
        """PyPSA's export writes NaN for a scenario whose series is absent, or all default."""
        blank = series.isna().all()
        padding = blank & ~blank.groupby(level="name").transform("all")
        if padding.any():
            note = "%s: %s is empty for %s, so the asset's constant applies in that scenario"
            logger.warning(note, self.path, table, some(map(label, series.columns[padding])))
        return series.loc[:, ~padding]

    def _reach(self, list_name: str, name: str, axis: str) -> float:
        """How far along its axis a curve must go for none of it to be missed."""
        if axis.endswith("_pu"):
            return 1.0
        static = self._n.c[list_name].static  # which PyPSA imports before the curves
        asset = static[static.index.get_level_values(-1) == name]
        is_built = asset.active & asset[f"{axis}_extendable"]
        return float(asset[f"{axis}_max"].where(is_built, 0).max())

    def _having(self, start: str) -> list[str]:
        return [name for name in self._dims if name.startswith(start)]

    def _part(self, names: list[str], *indexes: str) -> Any:
        """PyPSA wraps every variable of the file anew for each table, so it gets only these."""
        kept = [index for index in (*indexes, "scenario") if index in self.ds.coords]
        return self.ds[[*names, *kept]]
