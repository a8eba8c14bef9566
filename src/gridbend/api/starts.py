"""Reads what a user gives as `start`. Only a network needs PyPSA."""

import os
import sys
from pathlib import Path
from typing import Any

from gridbend._util.errors import InputError, within
from gridbend.driver.output.names import NETWORK, VALUES
from gridbend.driver.output.solution_file import read_solution_file
from gridbend.driver.result import Result
from gridbend.driver.start import Chain, Point


def with_start(keywords: dict[str, Any]) -> dict[str, Any]:
    """Put a `Chain` in the place of `start`."""
    given = keywords.get("start")
    if isinstance(given, Chain):
        return keywords
    with within("start"):
        return keywords | {"start": Chain(None if given is None else _point(given))}


def is_of(given: object, package: str, kind: str) -> bool:
    return package in sys.modules and isinstance(given, getattr(sys.modules[package], kind))


def _point(given: Any) -> Point | None:
    if isinstance(given, Result):
        return given.point  # which a failed solve lacks, and a loop should go on
    if isinstance(given, str | os.PathLike):
        path = Path(given)
        path = next((path / name for name in (NETWORK, VALUES) if (path / name).is_file()), path)
        if path.suffix == Path(VALUES).suffix:
            return read_solution_file(path)
        if path.is_dir() and not (path / "buses.csv").exists():
            raise InputError(f"{path} holds no solution: it has no {NETWORK} and no {VALUES}")
        from gridbend.inputs.network import read_without_risk

        given = read_without_risk(path)[0]
    if not is_of(given, "pypsa", "Network"):
        kind = type(given).__name__
        raise InputError(f"expected a result, its folder or a solved network, not {kind}")
    from gridbend.api.solved_network import point_of

    return point_of(given)
