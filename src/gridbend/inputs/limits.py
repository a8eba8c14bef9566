"""Checking global constraints, and that no asset slips past one through a gap or a misspelling."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gridbend._util.errors import unknown
from gridbend.inputs.assets import CAPACITY, Assets, label
from gridbend.inputs.spelling import is_typo, letters

if TYPE_CHECKING:
    import pypsa

logger = logging.getLogger(__name__)

_ON_ENERGY = ("primary_energy", "operational_limit")
_ON_BRANCHES = ("transmission_volume_expansion_limit", "transmission_expansion_cost_limit")
CONSTRAINT_TYPES = (*_ON_ENERGY, "tech_capacity_expansion_limit", *_ON_BRANCHES)
_ONE_PORTS = ("Generator", "StorageUnit", "Store")

# Assets of one kind, with the carrier of each that a limit could reach, and "" for the others.
Reach = list[tuple[Assets, pd.Series]]


def check_limits(n: pypsa.Network, source: str | None) -> None:
    """Refuse a limit that PyPSA cannot write, or would write in part or not at all."""
    limits = Assets(n, "GlobalConstraint", source)
    _check_types(limits)
    constants = limits.values("constant")[0]
    for at, limit in enumerate(limits.static.itertuples()):
        if limit.type in CONSTRAINT_TYPES:
            if limit.sense not in ("<=", ">=", "==", "=", "<", ">"):
                limits.refuse(at, f"sense is '{limit.sense}', but must be <=, >= or ==")
            if np.isnan(constants[at]):
                limits.refuse(at, f"constant is {limit.constant}, but must be a number")
    columns = n.c.carriers.static.columns
    for at, column in _first_of_each(limits, "primary_energy"):
        if column not in columns:
            limits.refuse(at, unknown("carrier_attribute", str(column), map(str, columns)))
        check_rates(n, column, f"'{label(limits.static.index[at])}'", source)
    for kind in CONSTRAINT_TYPES[1:]:
        _check_limited_carriers(limits, kind)
    _check_limits_in_other_tables(n, source)


def check_rates(n: pypsa.Network, column: str, user: str, source: str | None) -> None:
    """Refuse what would let fuel escape `user`, which counts it by this column of the carriers."""
    carriers, reach = Assets(n, "Carrier", source), fuel_users(n, source)
    names, rates = carriers.static.index.get_level_values(-1), carriers.values(column)[0]
    faulty = ~np.isfinite(rates) & names.isin(_carriers_in(reach))
    carriers.require(column, faulty, f"but {user} needs a finite number")
    _refuse_near_misses(reach, set(names[np.nan_to_num(rates) != 0]), user)


def emitting_carriers(n: pypsa.Network, column: str) -> set[str]:
    """The carriers whose value in this column enters a limit on primary energy."""
    limits = n.c.global_constraints.static
    is_limited = (limits.carrier_attribute[limits.type == "primary_energy"] == column).any()
    return _carriers_in(fuel_users(n, None)) if is_limited else set()


def _check_types(limits: Assets) -> None:
    types = limits.static.type.fillna("").astype(str)
    for at, given in enumerate(types):
        if given in CONSTRAINT_TYPES:
            continue
        twins = [other for other in types[:at] if letters(other) == letters(given)]
        near = [known for known in CONSTRAINT_TYPES if is_typo(given, known)]
        if meant := next((other for other in (*near, *twins) if other != given), None):
            limits.refuse(at, f"type is {given!r}, which is not {meant!r}, so it would be ignored")
        # Not refused, as `extra_functionality` may define a type of its own.
        logger.warning(
            "PyPSA ignores GlobalConstraint '%s': %s",
            label(limits.static.index[at]),
            unknown("type", given, CONSTRAINT_TYPES),
        )


def _first_of_each(limits: Assets, kind: str) -> Iterator[tuple[int, str]]:
    """Each `carrier_attribute` among the limits of this type, with where it first appears."""
    table = limits.static.reset_index(drop=True)
    yield from table.carrier_attribute[table.type == kind].drop_duplicates().items()


def _check_limited_carriers(limits: Assets, kind: str) -> None:
    n, source = limits.n, limits.source
    if not (given := list(_first_of_each(limits, kind))):
        return
    kinds = ("Line", "Link") if kind in _ON_BRANCHES else tuple(CAPACITY)
    reach = fuel_users(n, source) if kind in _ON_ENERGY else _candidates(n, kinds, source)
    used = _carriers_in(reach)
    for at, text in given:
        listed = {name.strip() for name in re.sub(r"[\[\]()]", "", str(text)).split(",")}
        names = listed if kind in _ON_BRANCHES else {str(text)}
        _refuse_near_misses(reach, names, f"the limit '{label(limits.static.index[at])}'")
        if names.isdisjoint(used) and (meant := {name.strip("'\"") for name in listed} & used):
            form = "names between commas" if kind in _ON_BRANCHES else "one name"
            problem = f"carrier_attribute is {text!r}, which leaves out {min(meant)!r}"
            limits.refuse(at, f"{problem}; give {form} and nothing else")
        if names.isdisjoint(used):
            limits.warn(np.arange(len(limits.static)) == at, f"it limits no asset, by {text!r}")


def _check_limits_in_other_tables(n: pypsa.Network, source: str | None) -> None:
    carriers = n.c.carriers.static
    slow = set(carriers.index[carriers.max_growth < np.inf].get_level_values(-1))
    if slow and n.has_periods:
        _refuse_near_misses(_candidates(n, tuple(CAPACITY), source), slow, "max_growth")
    for title in n.c.buses.static.columns:
        if found := re.fullmatch(r"nom_m(?:in|ax)_(.+?)(_\d{4})?", str(title)):
            reach = _candidates(n, _ONE_PORTS, source)
            _refuse_near_misses(reach, {found[1]}, f"the buses' column '{title}'")


def _refuse_near_misses(reach: Reach, names: set[str], limit: str) -> None:
    meant = {letters(str(name)): name for name in sorted(names - {""})}
    for assets, carriers in reach:
        for carrier in carriers.unique():
            if carrier not in names and (near := meant.get(letters(carrier))):
                assets.refuse(
                    int((carriers == carrier).to_numpy().argmax()),
                    f"carrier is {carrier!r}, so {limit} on {near!r} would pass it by; "
                    "spell the two alike, or name them so that they clearly differ",
                )


def fuel_users(n: pypsa.Network, source: str | None) -> Reach:
    """Generators count towards a limit on energy, and so does storage that may end up emptier."""
    kinds = [Assets(n, kind, source) for kind in _ONE_PORTS]
    cyclic = [kind.flag("cyclic_state_of_charge") | kind.flag("e_cyclic") for kind in kinds]
    return [(kind, _carriers(kind, ~wraps)) for kind, wraps in zip(kinds, cyclic, strict=True)]


def _candidates(n: pypsa.Network, kinds: tuple[str, ...], source: str | None) -> Reach:
    tables = [Assets(n, kind, source) for kind in kinds]
    return [(kind, _carriers(kind, kind.extendable)) for kind in tables if "carrier" in kind.static]


def _carriers(assets: Assets, chosen: np.ndarray) -> pd.Series:
    carriers = assets.static.carrier.fillna("").astype(str)
    if assets.kind in ("Line", "Link", "Store") and len(carriers):  # PyPSA fills these in
        of_bus = assets.n.c.buses.static.carrier.to_numpy(str)[assets.bus_numbers(assets.ports[0])]
        carriers = carriers.where(carriers != "", of_bus)
    return carriers.where(chosen & assets.active.any(axis=0), "")


def _carriers_in(reach: Reach) -> set[str]:
    return {carrier for _, carriers in reach for carrier in carriers.unique()} - {""}
