"""The plot of time against size."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from table import Saved, fastest_highs, measured, variables

_OURS, _THEIRS = "#0072b2", "#d55e00"
_STYLES = {
    "gridbend": {"color": _OURS, "marker": "o"},
    "gridbend, unfinished": {"color": _OURS, "marker": "^", "markerfacecolor": "white"},
    "fastest right HiGHS run": {"color": _THEIRS, "marker": "s"},
    "HiGHS, stopped": {"color": _THEIRS, "marker": "^", "markerfacecolor": "white"},
}


def draw(saved: Saved, path: Path) -> None:
    figure = Figure(figsize=(9, 6), layout="constrained")
    axes = figure.subplots()
    points: dict[str, list[tuple[int, float]]] = {label: [] for label in _STYLES}
    tops: list[tuple[int, float, str]] = []
    for name, runs in measured(saved):
        ours, peer = runs["gridbend"], fastest_highs(runs)
        point = size, top = variables(ours), ours["seconds"]
        points["gridbend" if ours["status"] == "optimal" else "gridbend, unfinished"].append(point)
        if peer and peer["verdict"] in ("right", "stopped"):
            label = "fastest right HiGHS run" if peer["verdict"] == "right" else "HiGHS, stopped"
            points[label].append((size, peer["seconds"]))
            axes.plot([size, size], [ours["seconds"], peer["seconds"]], color="0.8", zorder=1)
            top = max(top, peer["seconds"])
        tops.append((size, top, name))
    if not any(points.values()):
        return
    for label, found in points.items():
        if found:
            axes.loglog(*zip(*found, strict=True), linestyle="", label=label, **_STYLES[label])
    axes.set(xlabel="variables", ylabel="seconds, from file to written result")
    _name_points(axes, sorted(tops))
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(path, dpi=150)


def _name_points(axes: Axes, tops: list[tuple[int, float, str]]) -> None:
    """Space the names evenly above the plot, since many networks are alike in size."""
    leader = {"arrowstyle": "-", "color": "0.85", "linewidth": 0.5, "relpos": (0.5, 0)}
    style = {"rotation": 90, "fontsize": 7, "ha": "center", "va": "bottom", "zorder": 0}
    for at, (size, top, name) in enumerate(tops):
        place = (at + 0.5) / len(tops), 1.02
        axes.annotate(name, (size, top), place, "data", "axes fraction", leader, **style)
