"""Reading a PyPSA network from a netCDF file or a CSV folder, and writing it back."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pypsa

from gridbend._util.errors import InputError
from gridbend._util.files import atomic
from gridbend.inputs.csv.importer import CsvImporter
from gridbend.inputs.gaps import check_filled_gaps
from gridbend.inputs.netcdf_file import NetcdfImporter

logger = logging.getLogger(__name__)

# PyPSA saves no risk preference, but it saves `n.meta`.
_RISK = "risk_preference"


def read_network(path: str | os.PathLike[str]) -> pypsa.Network:
    """Read a network, or raise `InputError` with the file, the place and the cause.

    This checks the files. `check_network` checks the network that they describe.
    """
    path = Path(path)
    n = pypsa.Network()
    # PyPSA would ask GitHub for its latest version on every import.
    with pypsa.option_context("general.allow_network_requests", False), _blaming(path):
        if not path.exists():
            raise InputError(f"{path}: there is no such file or folder")
        if path.is_dir():
            folder = CsvImporter(path, n)
            n._import_from_importer(folder, basename=path.name)
            folder.folder.check_leftovers()
            gaps, spreadsheet = folder.gaps, True
        elif path.is_file():
            file = NetcdfImporter(path)
            with file.ds:
                n._import_from_importer(file, basename=path.name)
            gaps, spreadsheet = file.gaps, False
        else:
            raise InputError(f"{path}: this is neither a file nor a folder")
        if risk := n.meta.get(_RISK):
            n.set_risk_preference(**risk)
    check_filled_gaps(n, gaps, str(path), spreadsheet)
    return n


def set_cvar(n: pypsa.Network, cvar: tuple[float, float] | None, source: str) -> None:
    """Give a network from a file its `(alpha, omega)`, or say that it may have lost them."""
    if cvar is None:
        if n.has_scenarios and not n.has_risk_preference:
            logger.warning(
                "%s is solved risk-neutral. PyPSA does not save a risk preference, so if the "
                "network had one, give it as --cvar ALPHA OMEGA.",
                source,
            )
        return
    if not n.has_scenarios:
        raise InputError(f"{source}: --cvar needs a network with scenarios")
    alpha, omega = cvar
    if not (0 < alpha < 1 and 0 <= omega <= 1):
        raise InputError(
            f"--cvar {alpha:g} {omega:g}: ALPHA must lie between 0 and 1, and OMEGA from 0 to 1"
        )
    n.set_risk_preference(alpha=alpha, omega=omega)


def write_network(n: pypsa.Network, path: str | os.PathLike[str]) -> None:
    """Write a netCDF file atomically, with its risk preference and its curves in full."""
    tables = [
        (component.piecewise, attribute, curves)
        for component in n.components
        for attribute, curves in component.piecewise.items()
        if not curves.empty
    ]
    # PyPSA cuts every table to the length of the first. A spare row shows that none was cut.
    breakpoints = pd.RangeIndex(1 + max((len(curves) for *_, curves in tables), default=0))
    meta = n.meta
    try:
        if n.has_risk_preference:
            n.meta = meta | {_RISK: n.risk_preference}
        for piecewise, attribute, curves in tables:
            piecewise[attribute] = curves.reindex(breakpoints.rename(curves.index.name))
        with atomic(Path(path)) as scratch:
            n.export_to_netcdf(scratch)
    finally:
        n.meta = meta
        for piecewise, attribute, curves in tables:
            piecewise[attribute] = curves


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
