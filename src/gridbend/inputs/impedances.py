"""Checking that Kirchhoff's voltage law can be written for every loop of the grid."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from gridbend._util.errors import some
from gridbend.inputs.assets import Assets

if TYPE_CHECKING:
    import pypsa


def check_impedances(n: pypsa.Network, source: str | None) -> None:
    """Refuse missing impedances, infinite ones in a loop, and loops with none at all."""
    kinds = [Assets(n, kind, source) for kind in ("Line", "Transformer") if len(n.c[kind].static)]
    if not kinds:
        return
    buses = Assets(n, "Bus", source)
    ends = np.hstack([[_bus_numbers(kind, end) for end in ("bus0", "bus1")] for kind in kinds])
    voltage = buses.values("v_nom")[0]
    on_lines = np.isin(np.arange(len(voltage)), ends[0, : len(n.c.lines.static)])
    buses.require("v_nom", on_lines & ~(voltage > 0), "but its lines need a positive voltage")

    owners = [(kind, at) for kind in kinds for at in range(len(kind.static))]
    direct = (buses.static.carrier == "DC").to_numpy()
    impedance = np.hstack([_impedance(kind, direct[_bus_numbers(kind, "bus0")]) for kind in kinds])
    suspect = (impedance == 0) | ~np.isfinite(impedance)
    if not suspect.any():
        return
    shape = (max(len(kind.active) for kind in kinds), 1)
    activity = np.hstack([kind.active & np.ones(shape, bool) for kind in kinds])
    for active in np.unique(activity, axis=0):
        zero = active & (impedance == 0)
        if _loops(ends[:, zero], len(voltage)):
            branch = _first_in_loop(ends, zero, zero, len(voltage))
            assert branch is not None
            kind, at = owners[branch]
            kind.refuse(
                at,
                "the reactance x (r between DC buses) is zero around a whole loop, which leaves "
                "its flows undetermined; give x, or a type and a length, or use a Link",
            )
        branch = _first_in_loop(ends, active, active & ~np.isfinite(impedance), len(voltage))
        if branch is not None:
            kind, at = owners[branch]
            kind.refuse(
                at,
                "its per-unit impedance is not finite and it lies in a loop; "
                "check x, s_nom and num_parallel, or set active to False",
            )


def count_loops(n: pypsa.Network) -> int:
    """The number of independent loops of lines and transformers, over all scenarios."""
    kinds = [Assets(n, kind, None) for kind in ("Line", "Transformer")]
    ends = np.hstack([[_bus_numbers(kind, end) for end in ("bus0", "bus1")] for kind in kinds])
    return _loops(ends[:, (ends >= 0).all(axis=0)], len(n.c.buses.static))


def _bus_numbers(branches: Assets, end: str) -> np.ndarray:
    numbers = {key: at for at, key in enumerate(branches.n.c.buses.static.index)}
    keys = (
        (name[0], str(bus)) if isinstance(name, tuple) else str(bus)
        for name, bus in branches.static[end].items()
    )
    return np.array([numbers.get(key, -1) for key in keys], dtype=int)


def _impedance(branches: Assets, direct: np.ndarray) -> np.ndarray:
    """A number that is zero, or not finite, exactly when the per-unit impedance is."""
    types = branches.n.c[f"{branches.kind}Type"].static.index.unique(-1)
    typed = (branches.static.type != "").to_numpy()
    unknown_type = typed & ~branches.static.type.isin(types).to_numpy()
    branches.require("type", unknown_type, f"but the known types are {some(types, 3)}")
    is_line = branches.kind == "Line"
    for attribute, users in (
        ("x", ~typed & ~direct),
        ("r", ~typed & direct),
        ("length", typed & is_line),
        ("num_parallel", typed),
    ):
        missing = np.isnan(branches.values(attribute)) & users
        branches.require(attribute, missing, "but must be a number")
    value = branches.values
    with np.errstate(divide="ignore", invalid="ignore"):
        given = np.where(direct, value("r"), value("x")) / (1 if is_line else value("s_nom"))
        from_type = (value("length") if is_line else 1) / value("num_parallel")
    return np.where(typed, from_type, given)[0]


def _loops(ends: np.ndarray, buses: int) -> int:
    if not ends.size:
        return 0
    graph = coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(buses, buses))
    return int(ends.shape[1] - buses + connected_components(graph, directed=False)[0])


def _first_in_loop(ends: np.ndarray, grid: np.ndarray, among: np.ndarray, buses: int) -> int | None:
    loops = _loops(ends[:, grid], buses)
    for branch in np.flatnonzero(among):
        if _loops(ends[:, grid & (np.arange(len(grid)) != branch)], buses) < loops:
            return int(branch)
    return None
