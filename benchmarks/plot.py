"""The plot of time against size."""

from pathlib import Path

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
    figure = Figure(figsize=(8, 5), layout="constrained")
    axes = figure.subplots()
    points: dict[str, list[tuple[int, float]]] = {label: [] for label in _STYLES}
    for name, runs in measured(saved):
        ours, peer = runs["gridbend"], fastest_highs(runs)
        point = size, top = variables(ours), ours["seconds"]
        points["gridbend" if ours["status"] == "optimal" else "gridbend, unfinished"].append(point)
        if peer and peer["verdict"] in ("right", "stopped"):
            label = "fastest right HiGHS run" if peer["verdict"] == "right" else "HiGHS, stopped"
            points[label].append((size, peer["seconds"]))
            axes.plot([size, size], [ours["seconds"], peer["seconds"]], color="0.8", zorder=1)
            top = max(top, peer["seconds"])
        place = {"xytext": (0, 6), "textcoords": "offset points", "ha": "center", "va": "bottom"}
        axes.annotate(name, (size, top), rotation=90, fontsize=6, color="0.35", **place)
    if not any(points.values()):
        return
    for label, found in points.items():
        if found:
            axes.loglog(*zip(*found, strict=True), linestyle="", label=label, **_STYLES[label])
    axes.set(xlabel="variables", ylabel="seconds, from file to written result")
    axes.margins(0.08, 0.25)
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    figure.savefig(path, dpi=150)
