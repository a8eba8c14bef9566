"""The geometry of the solve page's charts, in per cent of the plot.

The browser draws them: that takes no time here, and their text keeps its size on a narrow screen.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import cycle

import numpy as np
from numpy.typing import ArrayLike

from gridbend.problem.program import Floats

_PALETTE = (
    *("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00"),
    *("#332288", "#999933", "#882255", "#44AA99", "#DDCC77", "#777777"),
)
_MOST_POINTS = 1000
_MOST_BARS = 20
Ticks = list[tuple[float, str]]


@dataclass(frozen=True)
class Lines:
    title: str
    x_label: str
    x_ticks: Ticks
    y_ticks: Ticks
    lines: dict[str, list[list[float]]]
    colours: dict[str, str]


@dataclass(frozen=True)
class Bars:
    title: str
    rows: dict[str, dict[str, float]]
    longest: float
    colours: dict[str, str]
    stacked: bool


def colours_of(names: Iterable[str]) -> dict[str, str]:
    return dict(zip(dict.fromkeys(names), cycle(_PALETTE)))


def line_chart(
    title: str, x_label: str, x: ArrayLike, series: Mapping[str, ArrayLike], log: bool = False
) -> Lines | None:
    """Values that are not finite are left out. None if that leaves nothing."""
    points = {}
    for name, values in series.items():
        pairs = np.column_stack([x, np.log10(values) if log else values]).astype(float)
        if len(pairs := pairs[np.isfinite(pairs).all(axis=1)]):
            points[name] = _thinned(pairs)
    if not points:
        return None
    every = np.vstack(list(points.values()))
    across = _round_values(0, every[:, 0].max())
    up = _round_values(every[:, 1].min(), every[:, 1].max(), least_step=1 if log else 0)
    start, end = np.array([across[0], up[0]]), np.array([across[-1], up[-1]])
    lines = {name: (100 * (xy - start) / (end - start)).tolist() for name, xy in points.items()}
    y_ticks = _ticks(10**up if log else up)
    return Lines(title, x_label, _ticks(across), y_ticks, lines, colours_of(series))


def bar_chart(
    title: str, parts: Iterable[tuple[str, str, float]], colours: Mapping[str, str]
) -> Bars | None:
    """Sum each (bar, part, value), longest bar first. None if all are zero."""
    parts = [each for each in parts if each[2]]
    lengths: dict[str, float] = {}
    for bar, _, value in parts:
        lengths[bar] = lengths.get(bar, 0) + abs(value)
    if not lengths:
        return None
    order = sorted(lengths, key=lambda bar: -lengths[bar])
    rows: dict[str, dict[str, float]] = {bar: {} for bar in order[:_MOST_BARS]}
    for bar, part, value in sorted(parts, key=lambda each: each[1]):
        row = rows.setdefault(bar if bar in rows else f"({len(order) - _MOST_BARS:,} others)", {})
        row[part] = row.get(part, 0) + value
    longest = max(sum(map(abs, row.values())) for row in rows.values()) or 1.0
    shown = {part: colours[part] for _, part, _ in parts}
    return Bars(title, rows, longest, shown, any(bar != part for bar, part, _ in parts))


def _thinned(pairs: Floats) -> Floats:
    """Keep the lowest and highest point of each stretch, so that no peak is lost."""
    if len(pairs) <= _MOST_POINTS:
        return pairs
    kept = [0, len(pairs) - 1]
    for rows in np.array_split(np.arange(len(pairs)), _MOST_POINTS // 2):
        kept += [rows[pairs[rows, 1].argmin()], rows[pairs[rows, 1].argmax()]]
    return pairs[np.unique(kept)]


def _round_values(low: float, high: float, least_step: float = 0) -> Floats:
    """Evenly spaced round numbers that span both."""
    rough = max((high - low) / 5, abs(high) / 1000) or 1.0
    power = 10.0 ** math.floor(math.log10(rough))
    step = max(next(m * power for m in (1, 2, 5, 10, 20) if m * power >= rough), least_step)
    first = math.floor(low / step + 1e-6)
    return step * np.arange(first, max(math.ceil(high / step - 1e-6), first + 1) + 1, dtype=float)


def _ticks(values: Floats) -> Ticks:
    places = np.linspace(0, 100, len(values))
    return [(round(float(at), 2), f"{value:,g}") for at, value in zip(places, values, strict=True)]
