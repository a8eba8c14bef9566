"""Figures 3 to 6: the points that a search visits, and the regions."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from gridbend._util.errors import InputError
from gridbend.study.report.figure import add_legend, literal, panels
from gridbend.study.report.results import Results, SavedRun

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ACROSS, _UP = "ocgt", "oil"
_LINE_COLOUR = "#555555"


def paths(results: Results) -> Figure:
    """Draw a row for each variant: a panel for each region's builds, and one for each line's."""
    runs = results.runs()
    for run in runs:
        if "path" not in run.summary["details"] or not run.plan:
            raise InputError(f"{run.cell.name} has no path: it needs keep_path, and a plan")
    assets = {row["name"]: row for row in runs[0].plan}
    plant = {(row["bus"], row["carrier"]): name for name, row in assets.items()}
    regions = [bus for bus, carrier in plant if carrier == _ACROSS]
    lines = [name for name, row in assets.items() if row["component"] == "Link"]
    parts = [*(f"{region} region" for region in regions), *("line" for _ in lines)]
    titles = [
        f"{run.label}\n{part}, {run.summary['iterations']} iterations"
        for run in runs
        for part in parts
    ]
    across = len(parts) if len(parts) > 1 else len(runs)
    figure, every = panels(titles, across)
    for number, run in enumerate(runs):
        own = every[number * len(parts) :]
        path = {
            name: np.array(sizes) / 1e3 for name, sizes in run.summary["details"]["path"].items()
        }
        for axes, region in zip(own, regions, strict=False):
            _draw_path(axes, run, path[plant[region, _ACROSS]], path[plant[region, _UP]])
        for axes, line in zip(own[len(regions) :], lines, strict=False):
            axes.plot(np.arange(len(path[line])) + 1, path[line], ".-", color=run.colour)
            axes.set(xlabel="Iteration", ylabel="Line (GW)")
    for number, axes in enumerate(every[len(parts) :]):
        axes.sharex(every[number % len(parts)])
        axes.sharey(every[number % len(parts)])
    for axes in every:
        axes.autoscale()
    add_legend(figure)
    return figure


def _draw_path(axes: Axes, run: SavedRun, x: np.ndarray, y: np.ndarray) -> None:
    steps: dict[str, Any] = {
        "angles": "xy",
        "scale_units": "xy",
        "scale": 1,
        "width": 0.005,
        "alpha": 0.8,
    }
    axes.quiver(x[:-1], y[:-1], np.diff(x), np.diff(y), color=run.colour, **steps)
    axes.plot(x, y, ".", color=run.colour)
    axes.plot(x[0], y[0], "o", color="black", fillstyle="none", label="First point")
    axes.plot(x[-1], y[-1], "*", color="black", markersize=9, label="Last point")
    axes.set(xlabel="OCGT (GW)", ylabel="Diesel (GW)")


def regions(results: Results, file: str) -> Figure:
    import xarray as xr  # PyPSA's own reader takes seconds to import

    with xr.open_dataset(results.path(file)) as n:
        places = n[["buses_x", "buses_y"]].to_pandas()
        links = n[["links_bus0", "links_bus1", "links_p_nom"]].to_pandas()
        demand = n["loads_t_p_set"].to_pandas().mean() / 1e3
    figure, (axes,) = panels(["Regions with their mean demand, and today's lines"], size=(6, 5))
    for *ends, size in links.itertuples(index=False):
        x, y = places.loc[ends].to_numpy().T
        width = 1 + 4 * size / links["links_p_nom"].max()
        axes.plot(x, y, color=_LINE_COLOUR, linewidth=width)
        axes.text(
            x.mean(),
            y.mean(),
            f"{size / 1e3:.1f} GW",
            size=7,
            ha="center",
            va="center",
            backgroundcolor="white",
        )
    for name, x, y in places.itertuples():
        axes.scatter(x, y, 80 + 300 * demand[name] / demand.max(), "#E69F00", zorder=3)
        side = 1 if x > places["buses_x"].mean() else -1
        label, align = f"{literal(name)}\n{demand[name]:.1f} GW", "left" if side > 0 else "right"
        axes.annotate(
            label, (x, y), (13 * side, 0), textcoords="offset points", ha=align, va="center"
        )
    axes.set_aspect(1 / math.cos(math.radians(places["buses_y"].mean())), adjustable="datalim")
    axes.margins(0.3, 0.1)
    axes.set(xlabel="Longitude (°)", ylabel="Latitude (°)")
    return figure
