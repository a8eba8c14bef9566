"""The tree with its decisions, and how the methods scale with it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from gridbend.study.papers.nested.nodes import SolvedNode, read_nodes
from gridbend.study.report.figure import add_legend, literal, panels
from gridbend.study.report.results import Results, SavedRun

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SMALLEST_GAP = 1e-3  # per cent, on the logarithmic axis


def decisions(results: Results) -> Figure:
    runs = results.runs()
    figure, every = panels([run.label for run in runs], size=(4.8, 4.0))
    for axes, run in zip(every, runs, strict=True):
        _draw_tree(axes, read_nodes(run), run.colour)
    add_legend(figure, columns=1)
    return figure


def time_and_gap(results: Results) -> Figure:
    from matplotlib.ticker import LogLocator

    figure, (times, gaps) = panels(["Solve time", "Gap at the end"], size=(4.0, 3.2))
    by_variant: dict[str, list[SavedRun]] = {}
    for run in results.runs():
        by_variant.setdefault(run.cell.variant, []).append(run)
    for runs in by_variant.values():
        nodes, colour = [run.summary["details"]["nodes"] for run in runs], runs[0].colour
        seconds = [run.core_seconds for run in runs]
        ends = [run.summary["gap"] for run in runs]
        percent = [math.nan if gap is None else max(100 * gap, _SMALLEST_GAP) for gap in ends]
        cut_short = [at for at, run in enumerate(runs) if run.summary["status"].endswith("limit")]
        for axes, values in ((times, seconds), (gaps, percent)):
            axes.plot(nodes, values, "o-", color=colour, label=runs[0].label)
            axes.plot(nodes, values, "o", color=colour, mfc="white", markevery=cut_short)
    times.plot([], [], "o", color="grey", mfc="white", label="Stopped at a limit")
    counts = sorted({run.summary["details"]["nodes"] for run in results.runs()})
    for axes, label in (
        (times, "Core-seconds"),
        (gaps, f"Gap (%), drawn from {_SMALLEST_GAP:g} up"),
    ):
        axes.set(xscale="log", yscale="log", xlabel="Nodes in the tree", ylabel=label)
        axes.set_xticks(counts, [str(count) for count in counts])
        axes.set_xticks([], minor=True)
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.tick_params(axis="y", which="minor", labelleft=False)
    add_legend(figure)
    return figure


def _draw_tree(axes: Axes, nodes: dict[str, SolvedNode], colour: str) -> None:
    leaves = {node: name for name, node in nodes.items() if not node.children}
    row = {leaf: -at for at, leaf in enumerate(leaves)}

    def place(node: SolvedNode) -> tuple[float, float]:
        return node.stage + 1, sum(row[leaf] for leaf in node.leaves) / len(node.leaves)

    for node in nodes.values():
        x, y = place(node)
        if node.parent:
            start = place(node.parent)
            axes.plot([start[0], x], [start[1], y], color="#bbbbbb", zorder=1)
            chance = f"{node.probability / node.parent.probability:.2g}"
            middle = (start[0] + x) / 2, (start[1] + y) / 2
            box = {"color": "white", "pad": 0.5}
            axes.text(*middle, chance, size=7, color="#666666", ha="center", va="center", bbox=box)
        axes.plot(x, y, "o", color=colour, mfc=colour if node.decisions else "white")
        text = literal(node.decisions)
        axes.annotate(text, (x, y), (0, 7), textcoords="offset points", ha="center", color=colour)
    label = "Invests here: option(lines). Branches show their probabilities."
    axes.plot([], [], "o", color="grey", label=label)
    axes.set(xlabel="Stage", xticks=sorted({node.stage + 1 for node in nodes.values()}))
    axes.set_yticks(list(row.values()), [literal(name) for name in leaves.values()])
    axes.tick_params(axis="y", length=0, labelleft=False, labelright=True)
    axes.spines["left"].set_visible(False)
    axes.grid(False)
    axes.margins(0.08)
