"""Reading a PyPSA network in any of PyPSA's formats, and writing it back."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
import pypsa

from gridbend._util.errors import InputError
from gridbend._util.files import atomic
from gridbend._util.process_wide import one_file_at_a_time
from gridbend.inputs import hdf5_file
from gridbend.inputs.compat import import_from
from gridbend.inputs.csv.folder import CsvFolder
from gridbend.inputs.csv.importer import CsvImporter
from gridbend.inputs.gaps import Gaps, check_filled_gaps
from gridbend.inputs.netcdf_export import export_netcdf
from gridbend.inputs.netcdf_file import SIGNATURES, NetcdfImporter
from gridbend.inputs.old_files import OldFile
from gridbend.inputs.risk import restore_risk_preference
from gridbend.inputs.titles import set_apart

logger = logging.getLogger(__name__)


def read_network(
    path: str | os.PathLike[str], cvar: tuple[float, float] | None = None
) -> pypsa.Network:
    """Read a network, or raise `InputError` with the file, the place and the cause.

    This checks the files. `check_network` checks the network that they describe. `cvar` is the
    `(alpha, omega)` of a risk preference, which PyPSA's own export does not save.
    """
    n, may_have_lost_risk = read_without_risk(Path(path))
    with _blaming(Path(path)):
        restore_risk_preference(n, cvar, may_have_lost_risk, str(path))
    return n


@one_file_at_a_time()
def read_without_risk(path: Path) -> tuple[pypsa.Network, bool]:
    """Read all but the risk preference, and tell whether the file's writer would have lost one."""
    # PyPSA would ask GitHub for its latest version on every import.
    with pypsa.option_context("general.allow_network_requests", False), _blaming(path):
        form = _format(path)
        n = pypsa.Network()
        if form == "csv":
            _read_tables(CsvFolder(path), n)
        elif form == "excel":
            from gridbend.inputs.workbook import open_workbook  # slow to import

            with open_workbook(path) as workbook:
                _read_tables(workbook, n)
        elif form == "hdf5":
            check_filled_gaps(n, _import(hdf5_file.Hdf5Importer(path), n, path), None, str(path))
        else:
            file = NetcdfImporter(path, n)
            with file.ds:
                check_filled_gaps(n, _import(file, n, path), None, str(path))
            return n, file.is_by_pypsa
    return n, False


@one_file_at_a_time()
def write_network(n: pypsa.Network, path: str | os.PathLike[str]) -> None:
    """Write a netCDF file atomically, with its risk preference and its curves in full."""
    with atomic(Path(path)) as scratch:
        export_netcdf(n, scratch)


class _Adapted:
    """Any importer, with what PyPSA would misread or read slowly put right."""

    def __init__(self, importer: Any, n: pypsa.Network, source: str) -> None:
        self._importer, self._n = importer, n
        self._attributes = importer.get_attributes() or {}
        self.old_file = OldFile(n, str(self._attributes.get("pypsa_version", "")), source)
        self.missing: Gaps = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(self._importer, name)

    def get_attributes(self) -> dict[str, Any]:
        return self._attributes

    def get_static(self, list_name: str) -> pd.DataFrame | None:
        table = self._importer.get_static(list_name)
        if table is None:
            return None
        table = self.old_file.table(list_name, table)
        self.missing[list_name] = table.isna()
        return set_apart(table, self._n.c[list_name].defaults)

    def get_series(self, list_name: str) -> Iterator[tuple[str, pd.DataFrame]]:
        """With investment periods, PyPSA would take a hundredth of a second for each column."""
        n, component = self._n, self._n.c[list_name]
        switchable = component.defaults.query("static and varying").index
        for written, table in self._importer.get_series(list_name):
            title = self.old_file.series_title(list_name, written)
            is_plain = title in switchable and not n.has_scenarios and table.columns.is_unique
            if n.has_periods and is_plain and (table.dtypes == "float64").all():
                names = table.columns.astype(component.static.index.dtype).rename("name")
                component.dynamic[title] = table.set_axis(n.snapshots).set_axis(names, axis=1)
            else:
                yield title, table


def _format(path: Path) -> str:
    if path.is_dir():
        return "csv"
    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder")
    if not path.is_file():
        raise InputError(f"{path}: this is neither a file nor a folder")
    with path.open("rb") as file:
        signature, suffix = file.read(4), path.suffix.lower()
    if not signature:
        raise InputError(f"{path}: the file is empty")
    if signature.startswith(b"PK"):
        return "excel"
    if suffix in hdf5_file.SUFFIXES:
        return "hdf5"
    if signature in SIGNATURES:
        return "netcdf"
    fix = "use n.export_to_netcdf()"
    if suffix == ".csv":
        fix = "give its folder"
    elif suffix.startswith(".xl"):
        fix = "save it as .xlsx, with no password"
    raise InputError(f"{path}: not a netCDF file, CSV folder, .xlsx workbook or .h5 file; {fix}")


def _import(importer: Any, n: pypsa.Network, path: Path) -> Gaps:
    """Fill the network, and mark the numbers that the file lacked."""
    adapted = _Adapted(importer, n, str(path))
    import_from(adapted, n)
    adapted.old_file.finish()
    return adapted.missing


def _read_tables(folder: CsvFolder, n: pypsa.Network) -> None:
    importer = CsvImporter(folder, n)
    missing = _import(importer, n, folder.path)
    folder.check_leftovers()
    check_filled_gaps(n, missing, importer.gaps, str(folder.path))


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    """PyPSA and its libraries raise many kinds of error on a malformed network."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        logger.debug("reading %s failed", path, exc_info=True)
        reason = f"{type(error).__name__}: {error}"
        raise InputError(f"{path}: cannot be read as a PyPSA network ({reason})") from error
