"""The load profiles, and the incumbents over the subproblem solves."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from gridbend._util.text import read_csv
from gridbend.study.papers.bees.incumbents import final_cost, incumbent, moments, parameters
from gridbend.study.report.figure import add_legend, literal, panels
from gridbend.study.report.results import Results, SavedRun

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PROFILES = "resources/assumptions/tep_profiles.csv"
WIDE = 6.0, 3.4


def profiles(results: Results) -> Figure:
    rows = read_csv(results.path(PROFILES))
    names = [name for name in rows[0] if name != "hour"]
    titles = [name.replace("-", " ").capitalize() for name in names]
    figure, every = panels(titles, columns=2, size=(3.2, 2.0), sharex=True, sharey=True)
    edges = [*(float(row["hour"]) for row in rows), 24]
    for axes, name in zip(every, names, strict=True):
        axes.stairs([100 * float(row[name]) for row in rows], edges, baseline=None, color="#555555")
        axes.set(xlabel="Time of day (h)", ylabel="Demand (% of peak)")
        axes.set(xticks=range(0, 25, 6), xlim=(0, 24), ylim=(0, 105))
        axes.label_outer()
    return figure


def bands(results: Results) -> Figure:
    """Draw each variant's mean over its seeds, in a band from the best to the worst."""
    (instance,), runs = results.instances, results.runs()
    title = f"{results.label(instance)}; ne, nb, nre, nrb = {parameters(runs[0])}"
    figure, (axes,) = panels([title], size=WIDE)
    solves = moments(runs)
    for variant in dict.fromkeys(run.cell.variant for run in runs):
        seeds = results.runs(variant=variant)
        costs = np.array([incumbent(run, solves) for run in seeds])
        costs[:, ~np.isfinite(costs).all(axis=0)] = np.nan
        colour, label = seeds[0].colour, seeds[0].label
        axes.step(solves, costs.mean(axis=0), where="post", color=colour, label=label)
        if len(seeds) > 1:
            low, high = costs.min(axis=0), costs.max(axis=0)
            axes.fill_between(solves, low, high, step="post", color=colour, alpha=0.2, linewidth=0)
    label_costs(axes, runs, results.currency(instance))
    add_legend(figure, columns=4)
    return figure


def label_costs(axes: Axes, runs: Sequence[SavedRun], currency: str) -> None:
    """Show where the runs end, as their first plans cost orders of magnitude more."""
    from matplotlib.ticker import LogLocator, NullFormatter

    axes.set(xlabel="Subproblem solves", ylabel=literal(f"Best cost found ({currency})"))
    axes.set_xlim(0, max(moments(runs)[-1], 1))
    ends = [cost for cost in map(final_cost, runs) if cost < np.inf]
    if ends and min(ends) > 0:
        axes.set(yscale="log", ylim=(0.9 * min(ends), 3 * max(ends)))
        marks = (1, 1.5, 2, 3, 5, 7) if max(ends) < 20 * min(ends) else (1, 3)
        axes.yaxis.set(major_locator=LogLocator(subs=marks), minor_formatter=NullFormatter())
        axes.yaxis.set_major_formatter("{x:,g}")
