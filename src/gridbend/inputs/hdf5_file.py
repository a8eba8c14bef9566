"""Opening PyPSA's HDF5 file."""

import os
import pickle
import subprocess
import sys
from pathlib import Path

from gridbend._util.errors import InputError
from gridbend._util.extras import require_extra
from gridbend.inputs.compat import PypsaHdf5Importer


class Hdf5Importer(PypsaHdf5Importer):
    """PyPSA's importer, on the tables that `hdf5_tables` read in place of the open file."""

    def __init__(self, path: Path) -> None:
        require_extra("hdf5", f"{path}: reading HDF5", only="tables")
        reader = subprocess.run(
            [sys.executable, "-P", "-W", "ignore", "-m", "gridbend.inputs.hdf5_tables", path],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            capture_output=True,
            check=False,
        )
        if reader.returncode:
            said = reader.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise InputError(f"{path}: {said or 'the file is damaged'}")
        self.path, self.index = path, {}
        self.ds = pickle.loads(reader.stdout)  # pickled by the reader, not taken from the file
