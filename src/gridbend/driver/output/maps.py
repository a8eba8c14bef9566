"""Maps of a network. They have no coasts, which would need a download."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from gridbend._util.templating import number
from gridbend.driver.output.charts import GREY, MOST_PARTS, WIDTH, Colours, largest, short, svg
from gridbend.driver.output.parts import Chart, scaled

EXPANSION = "grid expansion"
_MOST_NAMES, _MOST_PIES = 12, 300
_NAME: Any = {"ha": "center", "va": "top", "bbox": {"color": "white", "alpha": 0.7, "pad": 0.5}}
_WIDEST = 6.0  # points, of the strongest corridor


class Map:
    """`places` has `x` and `y` by bus. `branches` has `bus0`, `bus1`, `existing` and `built`."""

    def __init__(self, places: pd.DataFrame, branches: pd.DataFrame) -> None:
        is_degrees = places["x"].abs().max() <= 360 and places["y"].abs().max() < 90
        squeeze = np.cos(np.radians(places["y"].mean())) if is_degrees else 1.0
        self._at = places["x"] * squeeze + 1j * places["y"]  # points are complex numbers here
        self._named = self._at.drop_duplicates()
        points = self._named.to_numpy()
        self._span = max(np.ptp(points.real), np.ptp(points.imag))
        self._radius = self._span * min(0.09, 0.3 / np.sqrt(len(points)))
        ends = np.sort([self._at.reindex(branches[end]) for end in ("bus0", "bus1")], axis=0)
        is_drawn = np.isfinite(ends).all(axis=0) & (ends[0] != ends[1])
        sizes = branches[["existing", "built"]][is_drawn]
        self._corridors = sizes.groupby(
            [*np.column_stack([_xy(end) for end in ends])[is_drawn].T]
        ).sum()

    def pies(self, title: str, unit: str, values: pd.DataFrame, colours: Colours) -> list[Chart]:
        """`values` has a row for each bus, and a column for each slice."""
        at = self._at.reindex(values.index).to_numpy()
        values = values.clip(lower=0).groupby([at.real, at.imag]).sum()
        values = largest(values.T, MOST_PARTS, colours).T
        totals = values.sum(axis=1).nlargest(_MOST_PIES).loc[lambda total: total > 0]
        slices, fills = [], []
        for (x, y), total in totals.items():
            centre, radius = x + 1j * y, self._radius * np.sqrt(total / totals.iloc[0])
            edges = np.pi / 2 - 2 * np.pi * np.append(0, values.loc[x, y].cumsum() / total)
            for name, start, end in zip(values, edges, edges[1:], strict=False):
                if start - end > 0.01:
                    arc = np.linspace(start, end, 2 + int(6 * (start - end)))
                    slices.append(_xy(np.append(centre, centre + radius * np.exp(1j * arc))))
                    fills.append(colours[name])
        figure, ax = self._grid(colours[EXPANSION])
        ax.add_collection(PolyCollection(slices, facecolors=fills, linewidths=0, zorder=3))
        if len(totals):
            factor, unit = scaled(totals.iloc[0], unit)
            title += f" (up to {number(totals.iloc[0] / factor)} {unit})"
        legend = {name: colours[name] for name in values}
        if self._corridors["built"].gt(1e-3).any():
            legend[EXPANSION] = colours[EXPANSION]
        return [Chart(title, svg(figure), legend)]

    def dots(self, title: str, values: pd.Series) -> list[Chart]:
        """`values` has a number for each bus."""
        at = self._at.reindex(values.index).to_numpy()
        means = values.groupby([at.real, at.imag]).mean().dropna()
        if len(means) < 2:
            return []
        figure, ax = self._grid(GREY)
        spare = max(0.01 * means.abs().max() - np.ptp(means.to_numpy()), 1e-3)  # hides noise
        limits = {"vmin": means.min() - spare, "vmax": means.max() + spare}
        size = np.clip(6000 / len(means), 8, 250)
        x, y = np.array([*means.index]).T
        dots = ax.scatter(x, y, size, means, cmap="viridis", zorder=3, **limits)
        scale = figure.colorbar(dots, figure.add_axes((0.86, 0.3, 0.025, 0.4)), format="{x:,.6g}")
        scale.solids.set_rasterized(False)  # type: ignore[union-attr]
        scale.solids.set_edgecolor("face")  # type: ignore[union-attr]
        return [Chart(title, svg(figure))]

    def _grid(self, added: str) -> tuple[Figure, Axes]:
        points, corridors = _xy(self._named.to_numpy()), self._corridors
        margin = self._radius + 0.06 * self._span
        (left, bottom), (right, top) = points.min(axis=0) - margin, points.max(axis=0) + margin
        figure = Figure((WIDTH, 0.85 * WIDTH * np.clip((top - bottom) / (right - left), 0.4, 1)))
        ax = figure.add_axes(
            (0, 0, 0.85, 1), xlim=(left, right), ylim=(bottom, top), aspect="equal"
        )
        ax.set_axis_off()
        if (widest := (after := corridors.sum(axis=1)).max()) > 0:
            segments = np.reshape([*corridors.index], (-1, 2, 2))
            before = np.minimum(corridors["existing"], after)
            for sizes, colour in ((after.where(after > before + 1e-3, 0), added), (before, GREY)):
                widths = (_WIDEST * sizes / widest).where(sizes < 1e-3, lambda w: w.clip(lower=0.4))
                ax.add_collection(LineCollection([*segments], linewidths=widths, colors=colour))
        ax.scatter(points[:, 0], points[:, 1], 4, color="#555e68", linewidths=0, zorder=2.5)
        if len(points) <= _MOST_NAMES:
            for name, (x, y) in zip(self._named.index, points, strict=True):
                ax.text(x, y - 1.1 * self._radius, short(name), **_NAME)
        return figure, ax


def _xy(points: np.ndarray) -> np.ndarray:
    return np.column_stack([points.real, points.imag])
