"""What holds at each node: its parent's values, changed by its stage and by itself."""

import math
import operator
from collections.abc import Callable, Iterator
from typing import Any

from gridbend._util.errors import InputError, within
from gridbend._util.memory import require_memory
from gridbend.inputs.tree.assets import AssetIndex, Offer, pick
from gridbend.inputs.tree.shape import Place
from gridbend.inputs.tree.spec import Changes, TreeSpec, Values

# The kind of value, then its load, generator or asset, or its offer's position; None for CO2.
Key = tuple[str, Any]
_PLAIN = {"demand": 1.0, "availability": 1.0, "build_cost": 1.0, "fuel_cost": 0.0, "co2_price": 0.0}
_MAY_BE_NEGATIVE = ("fuel_cost", "co2_price", "co2_cap")
_BYTES_PER_VALUE = 100
_HOW: dict[str, Callable[[float, float], float]] = {
    "set": lambda _, given: given,
    "scale": operator.mul,
    "add": operator.add,
}


class NodeValues:
    def __init__(
        self,
        spec: TreeSpec,
        places: list[Place],
        catalogue: AssetIndex,
        offers: list[Offer],
        co2_cap: float,
    ) -> None:
        self._catalogue, self._offers, self._co2_cap = catalogue, offers, co2_cap
        # As in PyPSA, all of such an asset's capacity is chosen and paid for.
        self._from_nothing = {offer.asset for offer in offers if offer.is_implied}
        self._changed: list[dict[Key, float]] = []
        self._spread_out: dict[int, list[tuple[Key, float]]] = {}  # by the identity of the values
        assets = sum(map(len, catalogue.tables.values()))
        size = len(places) * (len(offers) + assets) * _BYTES_PER_VALUE
        require_memory(size, f"a tree of {len(places):,} nodes over {assets:,} assets")
        for place in places:
            values = dict(self._changed[place.parent]) if place.parent >= 0 else {}
            for where, changes in (
                (f"stage {place.stage} (node '{place.name}')", spec.stages[place.stage]),
                (f"node '{place.name}'", place.changes),
            ):
                with within(where):
                    self._apply(changes, values)
            for (kind, _), value in values.items():
                if value < 0 and kind not in _MAY_BE_NEGATIVE:
                    raise InputError(f"node '{place.name}': {kind} falls below zero, to {value:g}")
            self._changed.append(values)

    def at(self, node: int, kind: str, target: Any = None) -> float:
        value = self._changed[node].get((kind, target))
        return self._unchanged(kind, target) if value is None else value

    def targets(self, kind: str) -> list[Any]:
        """Whatever some node changes."""
        keys = dict.fromkeys(key for values in self._changed for key in values)
        return [target for found, target in keys if found == kind]

    def _unchanged(self, kind: str, target: Any) -> float:
        if kind == "capacity":
            return 0.0 if target in self._from_nothing else float(self._catalogue.nominal(target))
        return self._co2_cap if kind == "co2_cap" else _PLAIN[kind]

    def _apply(self, changes: Changes, values: dict[Key, float]) -> None:
        for how, combine in _HOW.items():
            given = getattr(changes, how)
            if id(given) not in self._spread_out:  # the nodes of one branch share their changes
                self._spread_out[id(given)] = list(self._amounts(given))
            for key, amount in self._spread_out[id(given)]:
                values[key] = combine(values.get(key, self._unchanged(*key)), amount)
                if not math.isfinite(values[key]):
                    raise InputError(f"{key[0]} has no finite value to {how}: set one first")

    def _amounts(self, given: Values) -> Iterator[tuple[Key, float]]:
        for kind, amounts in given:
            if amounts is None:
                continue
            if kind == "capacity":
                for component, sizes in amounts.items():
                    for name, size in self._spread(component, sizes).items():
                        yield (kind, (component, name)), size
            elif kind == "build_cost":
                for at, factor in self._by_offer(amounts).items():
                    yield (kind, at), factor
            elif kind.startswith("co2"):
                yield (kind, None), amounts
            else:
                component = "Load" if kind == "demand" else "Generator"
                for name, amount in self._spread(component, amounts).items():
                    yield (kind, name), amount

    def _spread(self, component: str, amounts: float | dict[str, float]) -> dict[str, float]:
        carriers = self._catalogue.carriers(component)
        if not isinstance(amounts, dict):
            return dict.fromkeys(carriers, amounts)
        return {name: amounts[word] for name, word in pick(component, carriers, amounts).items()}

    def _by_offer(self, amounts: float | dict[str, float]) -> dict[int, float]:
        if not isinstance(amounts, dict):
            return dict.fromkeys(range(len(self._offers)), amounts)
        words = {word: "" for offer in self._offers for word in (offer.name, offer.carrier)}
        pick("option", words, amounts)
        return {
            at: amounts[offer.name if offer.name in amounts else offer.carrier]
            for at, offer in enumerate(self._offers)
            if offer.name in amounts or offer.carrier in amounts
        }
