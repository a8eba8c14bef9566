"""Turns the cases and the grid that a user gives into one list, in which neighbours are alike."""

import inspect
import os
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from math import prod
from numbers import Real
from pathlib import Path
from typing import Any, TypeAlias

import pypsa
from pandas.api.types import is_list_like

from gridbend._util.errors import InputError, some, within
from gridbend.api.network import require_network
from gridbend.driver.settings import plain
from gridbend.inputs.changes import attribute_in, change_attribute
from gridbend.inputs.compat import copy_without_model
from gridbend.inputs.fingerprint import COSTS
from gridbend.inputs.network import read_network

Source: TypeAlias = pypsa.Network | str | os.PathLike[str]
Change: TypeAlias = Mapping[str, Any] | Callable[[pypsa.Network], Any] | Source
Grid: TypeAlias = Mapping[str, Any]
_MOST_CASES = 100_000


@dataclass(frozen=True)
class Case:
    name: str
    parameters: dict[str, Any]  # as the tables show them
    place: tuple[int, ...]  # the cases are solved in the order of these
    source: Source
    changes: tuple[Mapping[str, Any] | Callable[[pypsa.Network], Any], ...]

    def network(self) -> pypsa.Network:
        """Make the case's own network."""
        given = self.source
        n = copy_without_model(given) if isinstance(given, pypsa.Network) else read_network(given)
        for change in self.changes:
            if isinstance(change, Mapping):
                for path, value in change.items():
                    change_attribute(n, path, value)
            elif isinstance(made := change(n), pypsa.Network) and made is not n:
                n = copy_without_model(made)
        require_network(n)
        return n


def list_cases(
    n: Source | None,
    cases: Mapping[Any, Change] | None,
    grid: Grid | None,
    change: Callable[..., Any] | None,
) -> list[Case]:
    """List every case at every point of the grid. Raises `InputError` before anything is solved."""
    if not (cases is None or isinstance(cases, Mapping)):
        raise InputError(f"cases must be a dictionary by name, not {type(cases).__name__}")
    if not (cases or grid):
        raise InputError("there is nothing to sweep: give cases, a grid, or both")
    axes = _axes(grid or {}, change)
    if (count := len(cases or "1") * prod(map(len, axes.values()))) > _MOST_CASES:
        raise InputError(f"that makes {count:,} cases, over the limit of {_MOST_CASES:,}")
    ranks = {key: _ranks([label for label, _ in axis]) for key, axis in axes.items()}
    turning = sorted(axes, key=_is_quick_to_rebuild)  # the last turns fastest
    found = []
    for number, (name, given) in enumerate((cases or {"": {}}).items()):
        with within(f"case '{name}'") if cases else within("grid"):
            source, own = _source_and_changes(n, given)
            if isinstance(source, pypsa.Network) and not any(map(callable, own)):
                _try_out(source, own, {} if change or number else axes)
        for point in product(*(range(len(axis)) for axis in axes.values())):
            at = dict(zip(axes, point, strict=True))
            labels, values = ({key: axes[key][at[key]][side] for key in at} for side in (0, 1))
            parts = [str(name)] * bool(cases) + [_part(key, labels) for key in labels]
            place = _snake([number, *(ranks[key][at[key]] for key in turning)])
            last = values if change is None else partial(change, **values)
            found.append(Case(", ".join(parts), labels, place, source, (*own, last)))
    if twice := [name for name, times in Counter(case.name for case in found).items() if times > 1]:
        raise InputError(f"more than one case has the name {some(map(repr, twice))}")
    return found


def _axes(grid: Grid, change: Callable[..., Any] | None) -> dict[str, list[tuple[Any, Any]]]:
    """Give each parameter's values, each with what the tables show for it."""
    if not isinstance(grid, Mapping):
        raise InputError(f"grid must be a dictionary of lists, not {type(grid).__name__}")
    axes = {}
    for key, values in grid.items():
        if not isinstance(key, str) or not is_list_like(values):
            raise InputError(f"grid: give a list of values for each name, not {key!r}: {values!r}")
        pairs = values.items() if isinstance(values, Mapping) else ((v, v) for v in values)
        axes[key] = [(plain(label), plain(value)) for label, value in pairs]
        if not axes[key]:
            raise InputError(f"grid: '{key}' has no values")
        if not all(label is None or isinstance(label, str | Real) for label, _ in axes[key]):
            raise InputError(f"grid: give the values of '{key}' as a dictionary, to name them")
    if change is not None:
        try:
            inspect.signature(change).bind(None, **axes)
        except TypeError as error:
            raise InputError(f"change must take a network and the grid's names: {error}") from None
    return axes


def _source_and_changes(n: Source | None, given: Change) -> tuple[Source, tuple[Any, ...]]:
    if isinstance(given, str | os.PathLike) and not Path(given).exists():
        raise InputError(f"{given}: there is no such file or folder")
    if isinstance(given, pypsa.Network | str | os.PathLike):
        return given, ()
    if n is not None and (isinstance(given, Mapping) or callable(given)):
        return n, (given,)
    kinds = "a network or its path" if n is None else "attributes, a function, a network or a path"
    hint = "; values to go through belong in grid=" * (n is not None and is_list_like(given))
    raise InputError(f"expected {kinds}, not {type(given).__name__}{hint}")


def _try_out(n: pypsa.Network, own: Sequence[Any], axes: dict[str, list[tuple[Any, Any]]]) -> None:
    """Find a slip of the pen now, and not in every row."""
    changes = [pair for change in own for pair in change.items()]
    changes += [(path, value) for path, axis in axes.items() for _, value in axis]
    trial = copy_without_model(n) if changes else n
    for path, value in changes:
        change_attribute(trial, path, value)


def _is_quick_to_rebuild(path: str) -> bool:
    return attribute_in(path) in (*COSTS, "constant", "co2_emissions")


def _ranks(labels: list[Any]) -> list[int]:
    """Numbers are solved in the order of their size, and all else as it is given."""
    order = list(range(len(labels)))
    if all(isinstance(label, Real) for label in labels):
        order.sort(key=labels.__getitem__, reverse=labels[0] > labels[-1])
    return sorted(range(len(order)), key=order.__getitem__)


def _snake(ranks: list[int]) -> tuple[int, ...]:
    """Run each axis there and back, so that a step changes one parameter only."""
    return tuple(rank * (-1) ** sum(ranks[:at]) for at, rank in enumerate(ranks))


def _part(key: str, labels: dict[str, Any]) -> str:
    """Leave out the table, as in `solar.capital_cost*=0.5`."""
    label = labels[key]
    short = key.partition(".")[2] if key.count(".") > 1 else key
    return f"{short}={label:.10g}" if isinstance(label, float) else f"{short}={label}"
