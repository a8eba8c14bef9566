"""The page that compares a sweep's cases."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from gridbend.driver.output import charts
from gridbend.driver.output.names import PAGE
from gridbend.driver.output.page import (
    currency_of,
    only_a_warning,
    quiet_drawing,
    remove_page,
    save_page,
    tile,
)
from gridbend.driver.output.parts import Chart, Section, Table, scaled
from gridbend.driver.output.statistics import CO2
from gridbend.driver.sweep_result import CAPACITY_UNITS, Sweep, differs

_MOST_BARS, _MOST_CURVES, _MOST_CHARTS = 30, 8, 3


def write_sweep_page(folder: Path, sweep: Sweep, source: object) -> None:
    """`source` is what the first case was made from. A failure is only a warning."""
    with only_a_warning(PAGE), quiet_drawing():
        remove_page(folder)
        table, currency = sweep.table, currency_of(source)
        counts = table["status"].value_counts()
        headline = {
            "Cases": (f"{len(table):,}", ", ".join(f"{n:,} {s}" for s, n in counts.items()))
        }
        sections = {}
        if len(costs := table["cost"].dropna()):
            headline["Lowest cost"] = tile(costs.min(), currency)
            headline["Highest cost"] = tile(costs.max(), currency)
            sections = _comparison(sweep, currency)
        shown = table.loc[:, "status":"seconds"].drop(columns="gap").astype({"iterations": float})
        shown = shown.rename(columns=lambda name: name.replace("_", " "))
        shown.insert(0, "no.", range(1, len(shown) + 1))
        tables = [Table.of("", shown)]
        if len(others := table.loc[table["status"] != "optimal", ["status", "message"]]):
            tables.insert(0, Table.of("Not optimal", others))
        sections["The cases"] = Section("", tables=tables)
        save_page(folder, "sweep.html", headline=headline, sections=sections, note="")


def _comparison(sweep: Sweep, currency: str) -> dict[str, Section]:
    table, sizes = sweep.table, sweep.capacities
    totals = _compare(sweep, "Total cost", currency, table[["cost"]].set_axis([""], axis=1))
    for name, unit in (("emissions", "t"), ("unserved_energy", "MWh")):
        if name in table and table[name].any():
            title = name.replace("_", " ").capitalize()
            totals += _compare(sweep, title, unit, table[name].to_frame(""))
    groups: dict[tuple[str, str], list[str]] = {}
    for component, carrier in sizes.columns:
        is_co2 = component == "Store" and re.match(CO2, carrier)
        unit = "t" if is_co2 else CAPACITY_UNITS.get(component, "MW")
        groups.setdefault((component, unit), []).append(carrier)
    built, priced = list[Chart](), list[Chart]()
    for (component, unit), carriers in groups.items():
        built += _compare(sweep, component, unit, _most_varied(sizes[component][carriers]))
    for title, prices in (("Shadow price", sweep.shadow_prices), ("Mean price", sweep.prices)):
        priced += _compare(sweep, title, f"{currency} per unit", _most_varied(prices))
    by_case = {
        "All capacities": sizes,
        "Mean prices": sweep.prices,
        "Shadow prices": sweep.shadow_prices,
    }
    capacities, *prices = (
        Table.of(title, each.T.round(3), is_folded=True) for title, each in by_case.items()
    )
    note = "The charts show what differs most between the cases."
    sized = " Capacities include what existed. The size of what costs nothing is arbitrary."
    sign = " A cap's shadow price is negative: a higher cap lowers the cost."
    return {
        "What it costs": Section("", totals),
        "What is built": Section(note + sized, built, [capacities]),
        "Prices": Section(note + sign, priced, [each for each in prices if each.rows]),
    }


def _most_varied(table: pd.DataFrame) -> pd.DataFrame:
    table = table.loc[:, differs(table)]
    return table[(table.max() - table.min()).astype(float).nlargest(_MOST_CURVES).index]


def _compare(sweep: Sweep, title: str, unit: str, table: pd.DataFrame) -> list[Chart]:
    """Draw the columns as curves over the grid's one number, or else with a bar for each case."""
    if table.empty:
        return []
    colours = charts.Colours([(table.columns[0], charts.BLUE)])
    if (x := sweep.axis) is None and len(table) <= _MOST_BARS:
        if any(charts.short(name) != name for name in table.index):  # which may then look alike
            table = table.set_axis([f"{at}. {name}" for at, name in enumerate(table.index, 1)])
        return [
            replace(chart, legend={})
            for name in table.columns[:_MOST_CHARTS]
            for chart in charts.stacks(_titled(title, name), unit, table[[name]].dropna(), colours)
        ]
    if table.shape[1] == 1:  # which gets no legend
        title = _titled(title, table.columns[0])
    places = np.arange(1, len(table) + 1) if x is None else sweep.table[x].to_numpy()
    step, multiple = scaled(np.abs(places).max(), "")
    factor, unit = scaled(table.abs().max(axis=None), unit)
    curves = (table / factor).set_axis(places / step).sort_index()
    x_label = (x or "Case no.") + f" ({multiple.strip()}s)" * (step > 1)
    return charts.lines(f"{title} ({unit})", x_label, curves, colours)


def _titled(title: str, name: str) -> str:
    return f"{title}: {name}" if name else title
