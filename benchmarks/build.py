"""Builds or downloads one of the benchmark's networks: build.py NAME FILE."""

import logging
import os
import re
import shutil
import sys
from collections.abc import Callable
from pathlib import Path

import pypsa
import rts_commitment
import rts_networks
from eur_family import HOURS, Grid, averaged, hourly, sampled, with_nodes
from problems import EXAMPLES, FAMILY, REAL, ROOT
from sectors import couple_sectors
from variants import capped, shortened, two_stage, varied

from gridbend._util.errors import InputError
from gridbend._util.files import atomic
from gridbend.inputs.network import write_network
from gridbend.study.own import find_case
from gridbend.study.retrieve import MIRROR_VARIABLE, find, read_manifest, retrieve

DOWNLOADS = ROOT / "resources" / "downloads"


def downloaded(listed: str) -> Path:
    entry = find(read_manifest(ROOT / "resources" / "manifest.csv"), listed)
    if not (path := DOWNLOADS / entry.path).exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        retrieve(entry, path)
    return path


def _real(name: str) -> pypsa.Network:
    return pypsa.Network(downloaded(f"real-networks/{name}.nc"))


def _case(name: str, **options: object) -> pypsa.Network:
    case = find_case(name)
    for listed in case.DOWNLOADS:
        downloaded(listed)
    return case.build(case.Options(**options), DOWNLOADS.parent)


def _year(country: str, nodes: int, sectors: bool = False) -> pypsa.Network:
    grid = Grid.read(_real("italy-5"))
    if country == "france":
        grid = hourly(Grid.read(_real("france-50")), donor=grid)
    n = with_nodes(grid, nodes).network()
    return couple_sectors(n) if sectors else n


_RECIPES: dict[str, Callable[[], pypsa.Network]] = {
    "rts-zonal-52w": rts_networks.zonal,
    "rts-nodal-13w": rts_networks.nodal,
    "zonal-tight": lambda: varied(rts_networks.zonal(), weeks=9, cap=1 / 3),
    "zonal-grown": lambda: varied(rts_networks.zonal(), weeks=-5, demand=1.2, cap=3),
    "nodal-varied": lambda: varied(rts_networks.nodal(), weeks=4, demand=1.1, cap=0.5),
    "france-50-capped": lambda: capped(varied(_real("france-50"), weeks=3, demand=1.2), 0.002),
    "italy-5-sector-120": lambda: sampled(_year("italy", 5, sectors=True), 73),
    "italy-5-sector-351": lambda: sampled(_year("italy", 5, sectors=True), 25),
    "italy-5-sector-1252": lambda: sampled(_year("italy", 5, sectors=True), 7),
    "france-50-sector": lambda: averaged(_year("france", 50, sectors=True), 365),
    "nem-central": lambda: _case("nem", scenario="central"),
}


def build(name: str) -> pypsa.Network:
    if name in _RECIPES:
        return _RECIPES[name]()
    if name in EXAMPLES:
        if os.environ.get(MIRROR_VARIABLE):
            raise InputError(f"PyPSA's examples are in no mirror: give {name}.nc with --networks")
        return getattr(pypsa.examples, name.replace("-", "_"))()
    if match := re.fullmatch(r"zonal-(\d+)h", name):
        return shortened(rts_networks.zonal(), _within(match[1], 8736, "hours"))
    if match := re.fullmatch(r"two-stage-(\d+)", name):
        return two_stage(rts_networks.zonal(), _within(match[1], 52, "scenarios"))
    if match := re.fullmatch(r"rts-commitment-(\d+)w", name):
        return rts_commitment.market(_within(match[1], 52, "weeks"))
    if match := FAMILY.fullmatch(name):
        nodes, snapshots = _within(match[2], 1000, "nodes"), _within(match[3], HOURS, "snapshots")
        return averaged(_year(match[1], nodes, sectors=bool(match[4])), snapshots)
    if match := re.fullmatch(r"conus-(\d+)w", name):
        return _case("conus", weeks=_within(match[1], 52, "weeks"))
    if match := re.fullmatch(r"uk1-case([0-3])", name):
        return _case("uk", regions=1, uncertainties=int(match[1]))
    raise InputError(f"there is no recipe for {name}: give {name}.nc with --networks")


def _within(digits: str, most: int, what: str) -> int:
    if not 1 <= int(digits) <= most:
        raise InputError(f"the number of {what} must be from 1 to {most:,}, not {digits}")
    return int(digits)


def write(name: str, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    if name in REAL:
        with atomic(target) as scratch:
            shutil.copyfile(downloaded(f"real-networks/{name}.nc"), scratch)
    else:
        write_network(build(name), target)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    logging.getLogger("pypsa").setLevel(logging.ERROR)
    try:
        write(sys.argv[1], Path(sys.argv[2]))
    except (InputError, OSError) as error:
        sys.exit(f"error: {error}")
