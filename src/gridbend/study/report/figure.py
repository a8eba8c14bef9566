"""What all figures share: their size, their style and each method's colour."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridbend._util.files import atomic

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Mostly Okabe and Ito's and Tol's colours, which colour-blind readers can tell apart.
_METHOD_COLOURS = {
    "monolith": "#000000",
    "benders": "#0072B2",
    "multicut": "#56B4E9",
    "multifidelity": "#D55E00",
    "level": "#009E73",
    "trust-region": "#E69F00",
    "nested": "#332288",
    "adaptive": "#CC79A7",
    "single-tree": "#882255",
    "bees": "#B8860B",
    "bees-alone": "#44AA99",
    "auto": "#AA3377",
}
_OTHER_METHOD = "#777777"
_STYLE = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "pdf.fonttype": 42,
}


def method_colour(method: str) -> str:
    return _METHOD_COLOURS.get(method, _OTHER_METHOD)


def literal(text: str) -> str:
    """Keep Matplotlib from reading a name with dollar signs as a formula."""
    return text.replace("$", r"\$")


def panels(
    titles: Sequence[str], columns: int = 3, size: tuple[float, float] = (3.6, 3.0), **shared: Any
) -> tuple[Figure, list[Axes]]:
    """Make a figure with a panel of `size` inches for each title. `shared` is sharex or sharey."""
    # Imported late, as the workflow imports every study to learn its outputs.
    from matplotlib import rcParams
    from matplotlib.figure import Figure

    rcParams.update(_STYLE)  # type: ignore[arg-type]
    columns = min(columns, len(titles))
    rows = math.ceil(len(titles) / columns)
    figure = Figure((max(size[0] * columns, 6), size[1] * rows + 0.5), layout="constrained")
    every = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in every[len(titles) :]:
        spare.remove()
    for number, (axes, title) in enumerate(zip(every, titles, strict=False)):
        letter = f"({chr(ord('a') + number)}) " if len(titles) > 1 else ""
        axes.set_title(letter + literal(title), loc="left")
    return figure, every[: len(titles)]


def add_legend(figure: Figure, columns: int | None = None) -> None:
    """Add one legend under all panels, with each label once."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            entries.setdefault(literal(label), handle)
    if entries:
        columns = columns or int(figure.get_figwidth() / 1.7)
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)


def write_figure(figure: Figure, stem: Path) -> None:
    """Write `stem` with .pdf and .png after it. Equal results give equal files."""
    for suffix, options in (("pdf", {"metadata": {"CreationDate": None}}), ("png", {"dpi": 150})):
        with atomic(Path(f"{stem}.{suffix}")) as scratch:
            figure.savefig(scratch, **options)
