"""Convergence in two stages, and solar capacity at two resolutions."""

from __future__ import annotations

from typing import TYPE_CHECKING

from gridbend.study.papers.regularised import solar_ranges
from gridbend.study.papers.regularised.plans import SOLAR, read_plans
from gridbend.study.report.figure import add_legend, panels
from gridbend.study.report.results import Results

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STAGES = {
    "relaxed": ("Stage 1: continuous relaxation", "#0072B2"),
    "integer": ("Stage 2: integer units and lines", "#D55E00"),
}
_SMALLEST_GAP = 1e-6  # a logarithmic axis cannot show a closed gap


def stages(results: Results) -> Figure:
    runs = results.runs()
    figure, every = panels([run.label for run in runs], size=(4.2, 3), sharey=True)
    for axes, run in zip(every, runs, strict=True):
        trace = run.trace
        lower = trace["lower_bound"].where(trace["lower_bound"] > 0)
        cost = trace[["estimate", "upper_bound"]].min(axis=1)
        gap = ((cost - lower) / lower).clip(lower=_SMALLEST_GAP)
        for phase, (label, colour) in _STAGES.items():
            rows = trace["phase"] == phase
            axes.plot(trace["time"][rows], gap[rows], ".-", color=colour, label=label)
        if tolerance := run.summary["settings"]["gap"]:
            axes.axhline(tolerance, color="#555555", linestyle=":", label="Tolerance")
        status = run.summary["status"].replace("_", " ")
        ending = f"{status} after {run.summary['iterations']} iterations"
        axes.text(1, 1, ending, transform=axes.transAxes, ha="right", va="top")
        axes.set(xlabel="Time (s)", yscale="log", xlim=(0, None))
    every[0].set_ylabel("(Cost - lower bound) / lower bound")
    add_legend(figure, columns=3)
    return figure


def solar(results: Results, with_ranges: bool = False) -> Figure:
    plans = read_plans(results)
    figure, (axes,) = panels(["Solar capacity, with rooftops"], size=(6, 3))
    for role, shift, colour in (("representative", -0.2, "#E69F00"), ("full", 0.2, "#0072B2")):
        plan = plans[role]
        capacity = plan.total("capacity", SOLAR) / 1e3
        label = f"{plan.label} ({plan.days:.0f} days)"
        label += "" if plan.feasible else ": no feasible plan"
        places = [place + shift for place in range(len(capacity))]
        bars = axes.bar(places, capacity, 0.38, color=colour, label=label)
        axes.bar_label(bars, fmt="{:,.1f}", label_type="center")
        if with_ranges:
            ends = [end / 1e3 for end in solar_ranges.read(results)[role]]
            axes.plot([places[-1]] * 2, ends, "k_-", label="Range within the gap")
        axes.set_xticks(range(len(capacity)), capacity.index)
    axes.set(xlabel="Period", ylabel="Capacity (GW)", ymargin=0.1)
    axes.grid(visible=False, axis="x")
    add_legend(figure, columns=2)
    return figure
