"""One kind of component as the optimisation sees it: which of its values count, and where."""

from __future__ import annotations

import logging
import re
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
import pandas as pd

from gridbend._util.errors import InputError, some
from gridbend._util.memory import require_memory

if TYPE_CHECKING:
    import pypsa

logger = logging.getLogger(__name__)

# In the order of a tree's variables, on which its stored checkpoints depend.
CAPACITY = {
    "Generator": "p_nom",
    "StorageUnit": "p_nom",
    "Store": "e_nom",
    "Link": "p_nom",
    "Line": "s_nom",
    "Transformer": "s_nom",
    "Process": "p_nom",
}
OPTIMISED = (*CAPACITY, "Load")
PRICES = re.compile(r".*_cost.*|co2_emissions")  # without one of these, something would be free

_ALWAYS_USED = (
    *("sign", "p_min_pu", "p_max_pu", "e_min_pu", "e_max_pu", "s_max_pu"),
    *("marginal_cost", "marginal_cost_quadratic", "marginal_cost_storage"),
    *("efficiency_store", "efficiency_dispatch", "standing_loss", "inflow", "max_hours"),
    "phase_shift",
)
_COMMITMENT = ("start_up_cost", "shut_down_cost", "stand_by_cost", "min_up_time", "min_down_time")
_FURTHER_PORTS = {"Link": r"(bus|efficiency|delay)\d+", "Process": r"(bus|rate|delay)\d+"}


def place(source: str | None, table: str) -> str:
    """The start of a message: the file, which in a folder is the table's own."""
    if source is None:
        return ""
    file = Path(source) / f"{table}.csv"
    return f"{file if file.is_file() else source}: "


def label(key: object) -> str:
    """A snapshot, with its period if it has one."""
    return " / ".join(map(str, key)) if isinstance(key, tuple) else str(key)


def capped_emitters(n: pypsa.Network) -> set[str]:
    """The carriers that count towards some limit on primary energy or emissions."""
    limits, carriers = n.c.global_constraints.static, n.c.carriers.static
    limited = limits.carrier_attribute[limits.type == "primary_energy"]
    emits = (carriers[carriers.columns.intersection(limited)].fillna(0) != 0).any(axis=1)
    return set(carriers.index[emits].get_level_values(-1))


class Assets:
    """Values are arrays with a column per asset, and one row or a row per snapshot."""

    def __init__(
        self, n: pypsa.Network, kind: str, source: str | None, solved: np.ndarray | None = None
    ) -> None:
        """`solved` marks the snapshots that enter the model, if not all do."""
        self.n, self.kind, self.source, self._solved = n, kind, source, solved
        self.component = n.components[kind]
        self.static: pd.DataFrame = self.component.static
        if kind in OPTIMISED:
            # A user's own column may bear the name of another component's attribute.
            titles = self.static.columns
            ports = titles.astype(str).str.fullmatch(_FURTHER_PORTS.get(kind, r"bus\d*"))
            self.static = self.static.loc[:, titles.isin(self.component.defaults.index) | ports]
        self.everyone = np.ones(len(self.static), dtype=bool)
        self._static_values: dict[str, np.ndarray] = {}

    def series(self, attribute: str) -> pd.DataFrame | None:
        frame = self.component.dynamic.get(attribute)
        return None if frame is None or frame.columns.empty else frame

    def flag(self, attribute: str) -> np.ndarray:
        if attribute not in self.static:
            return ~self.everyone
        return self.static[attribute].to_numpy(dtype=bool)

    def static_values(self, attribute: str) -> np.ndarray:
        if attribute not in self._static_values:
            values = np.full(len(self.static), np.nan)
            if attribute in self.static:
                numbers = pd.to_numeric(self.static[attribute], errors="coerce")
                values = numbers.to_numpy(float, na_value=np.nan)
            self._static_values[attribute] = values[None, :]
        return self._static_values[attribute]

    def values(self, attribute: str) -> np.ndarray:
        """The attribute with series laid over static values. Text becomes NaN."""
        values = self.static_values(attribute)
        frame = self.series(attribute)
        if frame is None:
            return values
        if not frame.index.equals(self.n.snapshots):
            frame = frame.reindex(self.n.snapshots)
        if any(dtype.kind not in "fiub" for dtype in set(frame.dtypes)):
            frame = frame.apply(pd.to_numeric, errors="coerce")
        at = self.static.index.get_indexer(frame.columns)
        require_memory(2 * values.nbytes * len(frame), f"checking the series {attribute}")
        values = values.repeat(len(frame), axis=0)
        values[:, at[at >= 0]] = frame.to_numpy(float, na_value=np.nan)[:, at >= 0]
        return values

    def may_lack(self, attribute: str) -> np.ndarray:
        """The assets for which a needed attribute's NaN, which PyPSA takes for 0, loses nothing."""
        harmless = ~self.everyone
        if re.fullmatch(r"phase_shift|[pse]_nom_min", attribute):
            harmless = ~self.varies(attribute)
        elif re.fullmatch(r"[pse]_min_pu", attribute):
            harmless = self.extendable & ~self.flag("committable") & ~self.varies(attribute)
        if self.kind in CAPACITY and re.fullmatch(r"marginal_cost.*|[pse]_m(in|ax)_pu", attribute):
            # Nothing flows without capacity. But to a fixed asset, NaN per unit means no bound.
            idle = self.most_capacity[0] == 0
            harmless |= idle & (self.extendable | attribute.startswith("marginal"))
        return harmless & self._is_numeric(attribute)

    def _is_numeric(self, attribute: str) -> np.ndarray:
        """False for the assets whose value is text, which `values` cannot tell from a gap."""
        numeric = ~np.isnan(self.static_values(attribute)[0]) | self.static[attribute].isna()
        frame = self.series(attribute)
        worded = [] if frame is None else frame.select_dtypes(exclude=["number", "bool"]).columns
        return np.asarray(numeric) & ~self.static.index.isin(worded)

    def varies(self, attribute: str) -> np.ndarray:
        frame = self.series(attribute)
        return ~self.everyone if frame is None else self.static.index.isin(frame.columns)

    @cached_property
    def ports(self) -> list[str]:
        return [title for title in self.static if re.fullmatch(r"bus\d*", str(title))]

    def bus_numbers(self, port: str) -> np.ndarray:
        """The position of each asset's bus among the buses, or -1."""
        numbers = {key: at for at, key in enumerate(self.n.c.buses.static.index)}
        keys = (
            (name[0], str(bus)) if isinstance(name, tuple) else str(bus)
            for name, bus in self.static[port].items()
        )
        return np.array([numbers.get(key, -1) for key in keys], dtype=int)

    @cached_property
    def active(self) -> np.ndarray:
        switched_on = (self.flag("active") if "active" in self.static else self.everyone)[None, :]
        if self._solved is not None:
            switched_on = switched_on & self._solved[:, None]
        if not isinstance(self.n.snapshots, pd.MultiIndex) or "build_year" not in self.static:
            return switched_on
        period = self.n.snapshots.get_level_values(0).to_numpy()[:, None]
        built = self.values("build_year")
        # Negated, so that an asset with NaN in either counts as active and is reported.
        return switched_on & ~(period < built) & ~(period >= built + self.values("lifetime"))

    @cached_property
    def extendable(self) -> np.ndarray:
        return self.flag(f"{CAPACITY.get(self.kind)}_extendable")

    @cached_property
    def most_capacity(self) -> np.ndarray:
        capacity = CAPACITY[self.kind]
        return np.where(self.extendable, self.values(f"{capacity}_max"), self.values(capacity))

    @cached_property
    def needed(self) -> dict[str, np.ndarray]:
        """The attributes for which NaN has no meaning, each with the assets that use it."""
        needed = dict.fromkeys(_ALWAYS_USED, self.everyone)
        needed |= dict.fromkeys(_COMMITMENT, self.flag("committable"))
        if self.kind == "Load":
            needed["p_set"] = self.everyone
        if capacity := CAPACITY.get(self.kind):
            annuitised = self.extendable & ~np.isnan(self.values("overnight_cost")[0])
            periods = isinstance(self.n.snapshots, pd.MultiIndex)
            needed |= {
                capacity: ~self.extendable,
                f"{capacity}_min": self.extendable,
                "capital_cost": self.extendable & ~annuitised,
                "fom_cost": self.extendable,
                "spill_cost": np.asarray((self.values("inflow") > 0).any(axis=0)),
                "discount_rate": annuitised,
                "lifetime": annuitised | periods,
                "build_year": self.everyone & periods,
                "e_initial": ~self.flag("e_cyclic"),
                "state_of_charge_initial": ~self.flag("cyclic_state_of_charge"),
            }
        if self.kind == "Generator":
            needed["efficiency"] = self.static.carrier.isin(capped_emitters(self.n)).to_numpy()
        if self.kind in ("Link", "Process"):
            for attribute in self.static:
                if found := re.fullmatch(r"(?:efficiency|rate|delay)(\d*)", str(attribute)):
                    bus = self.static.get(f"bus{found[1] or 1}")
                    needed[attribute] = ~self.everyone if bus is None else (bus != "").to_numpy()
        for attribute, curves in self.component.piecewise.items():
            if attribute in needed and not curves.empty:
                names = self.static.index.get_level_values(-1)
                needed[attribute] = needed[attribute] & ~names.isin(curves.columns.unique("name"))
        return {name: users for name, users in needed.items() if name in self.static}

    def require(self, attribute: str, faulty: np.ndarray, problem: str, other: str = "") -> None:
        """Refuse the first faulty value of an active asset. `other` is what it conflicts with."""
        if not faulty.any():
            return
        faulty = np.atleast_2d(faulty) & self.active
        if not faulty.any():
            return
        row, column = (int(at) for at in np.unravel_index(faulty.argmax(), faulty.shape))
        text = f"is {self._shown(attribute, row, column)}"
        timed = [name for name in (attribute, other) if self.varies(name)[column]]
        if timed:
            text += f" at snapshot {label(self.n.snapshots[row])}"
        text += f", {problem}"
        if other:
            text += f" {other} of {self._shown(other, row, column)}"
        count = int(faulty.sum() if timed else faulty.any(axis=0).sum())
        more = f" ({count - 1:,} more like it)" if count > 1 else ""
        self.refuse(column, f"{attribute} {text}{more}", series=timed[0] if timed else "")

    def warn(self, doubtful: np.ndarray, problem: str) -> None:
        """Name the active assets that have something odd, but that PyPSA solves."""
        if not doubtful.any():
            return
        doubtful = (np.atleast_2d(doubtful) & self.active).any(axis=0)
        if names := [f"'{name}'" for name in self.static.index[doubtful].unique(-1)]:
            start = place(self.source, self.component.list_name)
            logger.warning("%s%s %s: %s", start, self.kind, some(names, 3), problem)

    def refuse(self, column: int, problem: str, series: str = "") -> NoReturn:
        key = self.static.index[column]
        name = f"'{key[1]}' in scenario '{key[0]}'" if isinstance(key, tuple) else f"'{key}'"
        table = self.component.list_name + (f"-{series}" if series else "")
        raise InputError(f"{place(self.source, table)}{self.kind} {name}: {problem}")

    def _shown(self, attribute: str, row: int, column: int) -> str:
        frame = self.series(attribute)
        value: Any
        if frame is not None and self.varies(attribute)[column]:
            value = frame[self.static.index[column]].reindex(self.n.snapshots).iloc[row]
        else:
            value = self.static[attribute].iloc[column]
        if isinstance(value, str):
            return f"'{value}'"
        return "missing (NaN)" if pd.isna(value) else f"{value:.10g}"
