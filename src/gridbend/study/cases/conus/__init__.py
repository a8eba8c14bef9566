"""The continental United States in 26 zones and three periods, after Pecci and Jenkins."""

from pathlib import Path
from typing import TYPE_CHECKING

from gridbend.study.cases.conus.files import DOWNLOADS, TECHNOLOGIES, ZONES
from gridbend.study.cases.multiperiod import LINE_CLASSES, PARAMETERS, Options

if TYPE_CHECKING:
    import pypsa

__all__ = ["ASSUMPTIONS", "DOWNLOADS", "Options", "build"]

ASSUMPTIONS = (PARAMETERS, LINE_CLASSES, TECHNOLOGIES, ZONES)


def build(options: Options, resources: Path) -> "pypsa.Network":
    """Build the network from the downloads and the tables of assumptions."""
    # Imported late: the workflow reads `Options` in every job, and PyPSA loads slowly.
    from gridbend.study.cases.conus.source import read_system
    from gridbend.study.cases.multiperiod.network import build_network

    return build_network(read_system(resources), options, resources)
