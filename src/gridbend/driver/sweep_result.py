"""What a sweep returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:
    import pypsa
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

CAPACITY_UNITS = {"Store": "MWh", "Line": "MVA", "Transformer": "MVA"}  # and else MW
_SPREAD = ("cost", "emissions", "unserved_cost", "unserved_energy")


@dataclass(frozen=True)
class Sweep:
    """Each table has one row for each case, by its name. A case without a solution has NaN.

    Attributes:
        table: The `parameters`, then `status`, `cost`, `investment_cost`, `operating_cost`,
            `emissions`, `gap`, `iterations`, `seconds` and `message`.
        parameters: Each case's values in the grid. It has no columns without a grid.
        capacities: By component and carrier, with the assets that are not extendable.
        prices: The mean over time and over the buses of each carrier.
        shadow_prices: Of each global constraint, with the sign of PyPSA's `mu`.
        networks: The solved networks by their cases' names, if they were to be kept.
    """

    table: pd.DataFrame
    parameters: pd.DataFrame = field(repr=False)
    capacities: pd.DataFrame = field(repr=False)
    prices: pd.DataFrame = field(repr=False)
    shadow_prices: pd.DataFrame = field(repr=False)
    networks: Mapping[str, pypsa.Network] = field(default_factory=dict, repr=False)

    @property
    def spread(self) -> pd.DataFrame:
        """The count, mean, deviation and quantiles over the cases that have a solution."""
        figures = self.table[[name for name in _SPREAD if name in self.table]]
        return figures.describe(percentiles=[0.1, 0.5, 0.9])

    @property
    def axis(self) -> str | None:
        """The column of `table` with the grid's one number, if that tells the cases apart."""
        if self.parameters.shape[1] != 1:
            return None
        only = self.parameters.iloc[:, 0]
        return self.table.columns[0] if only.is_unique and only.dtype.kind in "if" else None

    def plot(self, x: str | None = None) -> Figure:
        """Draw the cost, the emissions, and the capacities and prices that differ between cases.

        `x` is a column of `table`. By default it is the grid's parameter, if that is one number
        which tells the cases apart, and else the cases stand side by side.
        """
        from matplotlib.figure import Figure

        x = x or self.axis
        places = None if x is None else self.table[x].sort_values()
        panels = self._panels()
        rows = (len(panels) + 1) // 2
        figure = Figure((12, 0.5 + 3 * rows), layout="constrained")
        for number, (title, table) in enumerate(panels.items(), 1):
            ax = figure.add_subplot(rows, 2, number)
            _draw(ax, table, places)
            ax.set_title(title, loc="left")
        return figure

    def _panels(self) -> dict[str, pd.DataFrame]:
        panels = {
            name.replace("_", " ").capitalize(): self.table[[name]].set_axis([""], axis=1)
            for name in ("cost", "emissions", "unserved_energy")
            if name in self.table and (name == "cost" or self.table[name].any())
        }
        moving = self.capacities.loc[:, differs(self.capacities)]
        for component in moving.columns.unique("component"):
            unit = CAPACITY_UNITS.get(component, "MW")
            panels[f"{component} capacity ({unit})"] = moving[component]
        for title, table in (("Mean price", self.prices), ("Shadow price", self.shadow_prices)):
            if (moves := differs(table)).any():
                panels[title] = table.loc[:, moves]
        return panels


def differs(table: pd.DataFrame) -> Any:
    """Tell which columns vary by more than a solve's error."""
    return (table.max() - table.min() > 1e-3 * table.abs().max() + 1e-3).to_numpy(bool)


def _draw(ax: Axes, table: pd.DataFrame, places: pd.Series | None) -> None:
    if places is None:
        ax.set_xticks(range(len(table)), table.index, rotation=45, ha="right", parse_math=False)
    else:
        table = table.loc[places.index]
        ax.set_xlabel(str(places.name), parse_math=False)
    where = range(len(table)) if places is None else places.to_numpy()
    lines = [  # Matplotlib has ten colours
        ax.plot(where, values.to_numpy(), "os^D"[at // 10 % 4] + "-" * (places is not None))[0]
        for at, (_, values) in enumerate(table.items())
    ]
    if any(table.columns):
        beside: Any = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
        legend = ax.legend(lines, table.columns, ncols=1 + len(lines) // 13, fontsize=8, **beside)
        for text in legend.get_texts():
            text.set_parse_math(False)
    ax.spines[["top", "right"]].set_visible(False)
