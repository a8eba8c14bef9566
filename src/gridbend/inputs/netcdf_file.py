"""Opening a netCDF file, with the checks that the netCDF library and PyPSA leave out."""

import logging
import math
import warnings
from collections.abc import Iterator
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import scipy.io
from pypsa.network.io import _ImporterNetCDF

from gridbend._util.errors import InputError
from gridbend._util.memory import require_memory

logger = logging.getLogger(__name__)

MAX_VALUES = 10_000_000_000
_CLASSIC = (b"CDF\x01", b"CDF\x02")
_SIGNATURES = (*_CLASSIC, b"CDF\x05", b"\x89HDF")


class NetcdfImporter(_ImporterNetCDF):
    """PyPSA's importer. `gaps` marks the numbers that the file holds as NaN, by table."""

    def __init__(self, path: Path) -> None:
        _check_file(path)
        super().__init__(path)
        self.gaps: dict[str, pd.DataFrame] = {}

    def get_static(self, list_name: str, index_name: str | None = None) -> pd.DataFrame:
        table = super().get_static(list_name, index_name)
        if table is not None and index_name is None:
            self.gaps[list_name] = table.isna()
        return table

    def get_piecewise(self, list_name: str) -> Iterator[tuple[str, pd.DataFrame]]:
        """PyPSA's export cuts every table of curves to the length of the first that it writes."""
        tables = sum("breakpoint" in table.dims for table in self.ds.data_vars.values())
        cause = (
            "PyPSA's netCDF export drops breakpoints where curves differ in length; "
            "n.export_to_csv_folder() keeps them"
        )
        for attribute, curves in super().get_piecewise(list_name):
            # A curve that stops short of the last row was not cut.
            for (name, axis), end in curves.iloc[-1].dropna().items() if tables > 1 else ():
                curve = f"{self.path}: the {attribute} curve of '{name}' in {list_name}"
                if axis.endswith("_pu") and end < 1:
                    raise InputError(f"{curve} ends at {axis} = {end:g}, not at 1. {cause}")
                if axis.endswith("_nom"):
                    logger.warning("%s ends at %s = %g; check that. %s", curve, axis, end, cause)
            yield attribute, curves


def _check_file(path: Path) -> None:
    with path.open("rb") as file:
        signature = file.read(4)
    if not signature:
        raise InputError(f"{path}: the file is empty")
    if signature not in _SIGNATURES:
        fix = "give its folder" if path.suffix.lower() == ".csv" else "use n.export_to_netcdf()"
        raise InputError(f"{path}: not a netCDF file or a CSV folder; {fix}")
    try:
        if signature in _CLASSIC:
            # The netCDF library reads zeros past the end of a classic file. SciPy fails there.
            with warnings.catch_warnings(), path.open("rb") as file:
                warnings.simplefilter("ignore")
                scipy.io.netcdf_file(file, mmap=True).close()
        with netCDF4.Dataset(path) as data:
            has_buses = "buses_i" in data.variables
            values = sum(math.prod(variable.shape) for variable in data.variables.values())
    except (OSError, ValueError, TypeError, IndexError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: the file is cut short or damaged ({reason})") from None
    if not has_buses:
        raise InputError(f"{path}: holds no buses, so it is not a network in PyPSA's netCDF format")
    if values > MAX_VALUES:
        raise InputError(f"{path}: {values:,} values is over the limit of {MAX_VALUES:,}")
    # The file may be compressed, and its values are copied once on their way into the network.
    require_memory(2 * values * np.dtype(float).itemsize, f"{path}: reading its {values:,} values")
