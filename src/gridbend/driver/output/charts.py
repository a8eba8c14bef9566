"""A page's charts, which Matplotlib draws as SVG. The page itself sets their titles and legends.

The margins are fixed, as Matplotlib's own layout would take most of the time.
"""

import io
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps, style
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import is_color_like, to_hex, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from gridbend._util.process_wide import shared
from gridbend._util.templating import number
from gridbend.driver.output.parts import Chart, scaled

BLUE, ORANGE, GREY = "#0072B2", "#E69F00", "#9aa3ad"
WIDTH = 5.4  # inches, of half the page
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "",
    "text.parse_math": False,
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.axisbelow": True,
    "axes.xmargin": 0.01,
    "grid.color": "#e6e9ec",
    "date.converter": "concise",
    "path.simplify_threshold": 0.5,
}
MOST_BARS, MOST_PARTS, _LONGEST_NAME = 18, 12, 26
_UNSEEN = 1e-4  # of the largest value
_ROW = 0.22  # inches


@shared
@contextmanager
def drawing() -> Iterator[None]:
    """All drawing needs this style, in which names are never formulas."""
    with style.context(["default", _STYLE]):
        yield


class Colours(dict[str, str]):
    """Each name keeps its colour throughout a page: the user's own, or one unlike those so far."""

    def __init__(self, own: Iterable[tuple[str, Any]] = ()) -> None:
        super().__init__((name, to_hex(colour)) for name, colour in own if is_color_like(colour))

    def __missing__(self, name: str) -> str:
        palette = np.vstack([colormaps[each](np.arange(20)) for each in ("tab20", "tab20b")])
        taken = to_rgba_array(["white", GREY, *self.values()])
        distances = np.linalg.norm(palette[:, None] - taken, axis=2).min(axis=1)
        self[name] = to_hex(palette[distances.argmax() if distances.any() else len(self) % 40])
        return self[name]


def svg(figure: Figure) -> str:
    """Matplotlib escapes all text, so this can stand in a page as it is."""
    text = io.StringIO()
    figure.savefig(
        text, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"])
    )
    box, body = re.findall(r'<svg [^>]*(viewBox="[^"]*")[^>]*>(.*)', text.getvalue(), re.DOTALL)[0]
    return f"<svg {box}>" + re.sub(r'(?<=<g) id="[^"]*"|(?<=\n) +', "", body)


def largest(table: pd.DataFrame, most: int, colours: Colours) -> pd.DataFrame:
    """Keep the rows that can be seen, largest first, and sum those beyond the `most`."""
    sizes = table.abs().sum(axis=1).sort_values(ascending=False, kind="stable")
    table = table.loc[sizes.index[sizes > max(_UNSEEN * sizes.max(), 1e-6)]]
    if len(table) <= most + 1:
        return table
    colours["(others)"] = GREY
    return pd.concat([table.iloc[:most], table.iloc[most:].sum().to_frame("(others)").T])


def bars(title: str, unit: str, table: pd.DataFrame, colours: Colours) -> list[Chart]:
    """Draw a bar for each row of a single column, or a stack of the rows for each period."""
    if table.shape[1] > 1:
        return stacks(title, unit, largest(table, MOST_PARTS, colours).T, colours)
    table = largest(table, MOST_BARS, colours)
    table = table.iloc[np.argsort(table.sum(axis=1).to_numpy() < 0, kind="stable")]
    return _bars(title, unit, table, [[colours[name]] for name in table.index], {})


def stacks(title: str, unit: str, table: pd.DataFrame, colours: Colours) -> list[Chart]:
    """Draw a bar for each row, made of the columns."""
    legend = {name: colours[name] for name in table}
    return _bars(title, unit, table, [list(legend.values())] * len(table), legend)


def _bars(
    title: str, unit: str, table: pd.DataFrame, fills: list[list[str]], legend: dict[str, str]
) -> list[Chart]:
    if table.empty:
        return []
    values = np.nan_to_num(table.to_numpy(float))
    factor, unit = scaled(np.abs(values).max(), unit)
    values /= factor
    rights, lefts = values.clip(min=0).cumsum(axis=1), values.clip(max=0).cumsum(axis=1)
    ends = np.where(values < 0, lefts, rights)
    figure = Figure((WIDTH, _ROW * len(table)))
    ax = figure.add_axes(
        (0.36, 0, 0.5, 1), xlim=(lefts.min(), rights.max()), ylim=(len(table) - 0.5, -0.5)
    )
    ax.set_axis_off()
    boxes = [
        [
            (x, row + dy)
            for x, dy in ((end - value, -0.38), (end, -0.38), (end, 0.38), (end - value, 0.38))
        ]
        for row in range(len(table))
        for end, value in zip(ends[row], values[row], strict=True)
    ]
    ax.add_collection(
        PolyCollection(boxes, facecolors=np.ravel(fills), linewidths=0), autolim=False
    )
    ax.axvline(0, color=GREY, linewidth=0.6, clip_on=False)
    beside: Any = {"transform": ax.get_yaxis_transform(), "ha": "right", "va": "center"}
    for row, name in enumerate(table.index):
        up, down = rights[row, -1], lefts[row, -1]
        is_balanced = abs(up + down) < 1e-3 * up  # such as supply and use
        ax.text(-0.03, row, short(name), **beside)
        ax.text(1.22, row, f"±{number(up)}" if is_balanced else number(up + down), **beside)
    return [Chart(f"{title} ({unit})", svg(figure), legend)]


def short(name: object) -> str:
    text, half = " ".join(str(name).split()), _LONGEST_NAME // 2
    return text if len(text) <= _LONGEST_NAME else f"{text[: half - 1]}…{text[-half:]}"


def lines(
    title: str, x_label: str, table: pd.DataFrame, colours: Mapping[str, str], log: bool = False
) -> list[Chart]:
    """Draw each column along the index. Values that are not finite are left out."""
    table = table.where(np.isfinite(table)).dropna(axis=1, how="all")
    if table.empty:
        return []
    figure, ax = _axes(x_label)
    for name, column in table.items():
        shown = column.dropna()
        form = ".-" if len(shown) < 30 else "-"
        ax.plot(shown.index, shown.to_numpy(), form, color=colours[name], linewidth=1.3)
    if log:
        ax.set_yscale("log")
        ax.yaxis.set_minor_locator(NullLocator())
    ax.yaxis.set_major_formatter("{x:,.8g}")
    legend = {name: colours[name] for name in table} if table.shape[1] > 1 else {}
    return [Chart(title, svg(figure), legend)]


def areas(
    title: str, unit: str, x_label: str, table: pd.DataFrame, colours: Colours
) -> list[Chart]:
    """Stack the columns along the index, with what is negative below the axis."""
    if (table := largest(table.T, MOST_PARTS, colours).T).empty:
        return []
    factor, unit = scaled(table.abs().to_numpy().max(), unit)
    figure, ax = _axes(x_label, 2 * WIDTH, 3.0)
    for side in (table.clip(lower=0), table.clip(upper=0)):
        if (side := side.loc[:, side.any()] / factor).shape[1]:
            fills = [colours[name] for name in side]
            ax.stackplot(side.index, side.to_numpy().T, colors=fills, linewidth=0)
    ax.yaxis.set_major_formatter("{x:,.8g}")
    return [Chart(f"{title} ({unit})", svg(figure), {n: colours[n] for n in table}, is_wide=True)]


def _axes(x_label: str, width: float = WIDTH, height: float = 2.3) -> tuple[Figure, Axes]:
    figure = Figure((width, height))
    ax = figure.add_axes((0.7 / width, 0.45 / height, 1 - 0.9 / width, 1 - 0.55 / height))
    ax.set_xlabel(x_label)
    ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    ax.grid(axis="y")
    return figure, ax
