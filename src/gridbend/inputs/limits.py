"""Checking global constraints, and that no asset slips past one through a misspelt carrier."""

from __future__ import annotations

import logging
from typing import TYPE_CHECKING

import numpy as np

from gridbend._util.errors import unknown
from gridbend.inputs.assets import CAPACITY, Assets, capped_emitters, label, letters

if TYPE_CHECKING:
    import pypsa

logger = logging.getLogger(__name__)

_CONSTRAINT_TYPES = (
    "primary_energy",
    "operational_limit",
    "tech_capacity_expansion_limit",
    "transmission_volume_expansion_limit",
    "transmission_expansion_cost_limit",
)


def check_limits(n: pypsa.Network, source: str | None) -> None:
    """Refuse a limit that PyPSA cannot write. Point out one that it would write in part."""
    _check_constraints(Assets(n, "GlobalConstraint", source))
    _check_carriers(n, source)


def _check_constraints(limits: Assets) -> None:
    carriers = Assets(limits.n, "Carrier", limits.source)
    constants = limits.values("constant")[0]
    for at, limit in enumerate(limits.static.itertuples()):
        if limit.type not in _CONSTRAINT_TYPES:
            # Not refused, as `extra_functionality` may define a type of its own.
            logger.warning(
                "PyPSA ignores GlobalConstraint '%s': %s",
                label(limit.Index),
                unknown("type", str(limit.type), _CONSTRAINT_TYPES),
            )
            continue
        if limit.sense not in ("<=", ">=", "==", "=", "<", ">"):
            limits.refuse(at, f"sense is '{limit.sense}', but must be <=, >= or ==")
        if isinstance(limit.constant, float) and np.isnan(limit.constant):
            limits.warn(np.arange(len(constants)) == at, "constant is NaN, so there is no limit")
        elif np.isnan(constants[at]):
            limits.refuse(at, f"constant is {limit.constant}, but must be a number")
        if limit.type == "primary_energy":
            column = limit.carrier_attribute
            if column not in carriers.static:
                limits.refuse(at, unknown("carrier_attribute", str(column), carriers.static))
            emitters = (limits.n.c[kind].static for kind in ("Generator", "StorageUnit", "Store"))
            used = {carrier for static in emitters for carrier in static.carrier}
            users = carriers.static.index.get_level_values(-1).isin(used)
            rates = carriers.values(column)
            faulty = (np.isinf(rates) | ~carriers.is_numeric(column)) & users
            carriers.require(column, faulty, f"but '{label(limit.Index)}' needs a finite number")
            carriers.warn(np.isnan(rates) & users, f"{column} is missing (NaN), and counts as 0")


def _check_carriers(n: pypsa.Network, source: str | None) -> None:
    limits, carriers = n.c.global_constraints.static, n.c.carriers.static
    by_carrier = limits.carrier_attribute[limits.type.isin(_CONSTRAINT_TYPES[1:])]
    limited = capped_emitters(n)
    limited |= {name.strip() for names in by_carrier for name in str(names).split(",")}
    limited |= set(carriers.index[carriers.max_growth < np.inf].get_level_values(-1))
    meant = {letters(name): name for name in sorted(limited - {""})}
    defined = limited | set(carriers.index.get_level_values(-1))
    for kind in CAPACITY if meant else ():
        given = n.c[kind].static.get("carrier")
        for carrier in () if given is None else given.unique():
            if carrier not in defined and (near := meant.get(letters(str(carrier)))):
                Assets(n, kind, source).warn(
                    (given == carrier).to_numpy(),
                    f"carrier is {carrier!r}, so the limit on {near!r} passes it by; "
                    f"spell it {near!r}, or add {carrier!r} to the carriers",
                )
