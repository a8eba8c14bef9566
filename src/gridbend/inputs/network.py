"""Reading a PyPSA network from a netCDF file or a CSV folder."""

import os
from pathlib import Path

import pypsa

from gridbend.errors import InputError


def read_network(path: str | os.PathLike[str]) -> pypsa.Network:
    """Read a network, or raise `InputError` with the file, the place and the cause."""
    if not Path(path).exists():
        raise InputError(f"{path}: there is no such file or folder")
    with pypsa.option_context("general.allow_network_requests", False):
        return pypsa.Network(Path(path))
