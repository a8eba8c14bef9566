"""Opening PyPSA's HDF5 file."""

from pathlib import Path

import pandas as pd

from gridbend._util.errors import InputError
from gridbend._util.extras import require_extra
from gridbend._util.memory import require_memory
from gridbend.inputs.compat import PypsaHdf5Importer

SUFFIXES = (".h5", ".hdf5", ".hdf")


class Hdf5Importer(PypsaHdf5Importer):
    """PyPSA's importer. `gaps` marks the numbers that the file holds as NaN, by table."""

    def __init__(self, path: Path) -> None:
        require_extra("hdf5", f"{path}: reading HDF5", only="tables")
        try:
            super().__init__(path)
        except RuntimeError:  # its message is a trace through the HDF5 library
            raise InputError(f"{path}: not an HDF5 file, or one that is cut short") from None
        self.gaps: dict[str, pd.DataFrame] = {}
        try:
            if "/buses" not in self.ds:
                raise InputError(f"{path}: holds no buses, so it is not a PyPSA network in HDF5")
            leaves = self.ds.root._f_walknodes("Leaf")  # public in PyTables, despite its name
            size = sum(int(leaf.size_in_memory) for leaf in leaves)
            require_memory(2 * size, f"{path}: reading it")
        except BaseException:
            self.ds.close()
            raise

    def get_static(self, list_name: str) -> pd.DataFrame:
        table = super().get_static(list_name)
        if table is not None:
            self.gaps[list_name] = table.isna()
        return table
