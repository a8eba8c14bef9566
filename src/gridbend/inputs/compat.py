"""The private names of PyPSA that reading and writing rest on. PyPSA has no public ones."""

from typing import Any

import pypsa
from pypsa.network.io import _ExporterNetCDF as PypsaNetcdfExporter
from pypsa.network.io import _get_safe_excel_sheet_name as swap_short_sheet_name
from pypsa.network.io import _ImporterHDF5 as PypsaHdf5Importer
from pypsa.network.io import _ImporterNetCDF as PypsaNetcdfImporter

__all__ = [
    "PypsaHdf5Importer",
    "PypsaNetcdfExporter",
    "PypsaNetcdfImporter",
    "export_to",
    "import_from",
    "swap_short_sheet_name",
]


def import_from(importer: Any, n: pypsa.Network) -> None:
    n._import_from_importer(importer, basename="")


def export_to(exporter: Any, n: pypsa.Network) -> None:
    n._export_to_exporter(exporter)
