"""The page that `gridbend solve` writes: convergence, and what the solution is made of."""

from __future__ import annotations

import sys
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gridbend._util.own_files import OwnFiles
from gridbend._util.templating import write_html
from gridbend.driver.linear_model import ModelResult
from gridbend.driver.output.charts import Bars, Lines, bar_chart, colours_of, line_chart
from gridbend.driver.output.folder import PAGE
from gridbend.driver.result import Result
from gridbend.inputs.any_pypsa import has_periods, scenarios_of, series_of, static_of

if TYPE_CHECKING:
    import pandas as pd
    import pypsa

_UNITS = {"p_nom": "MW", "s_nom": "MVA", "e_nom": "MWh"}
_NOTHING = 1e-3  # less than a kilowatt is a solver's noise
_SMALLEST_GAP = 1e-6  # a logarithmic axis cannot show a closed gap
_MOST_STORES = 8


def write_page(folder: Path, result: Result, n: pypsa.Network | None, source: str) -> None:
    """`n` is the solved network, a tree's base or none. A failure is only a warning."""
    try:
        files = OwnFiles(folder)
        if files.owns(PAGE):
            (folder / PAGE).unlink()  # a resumed run's page would be out of date
        parts = _of_model(result) if isinstance(result, ModelResult) else _of_network(result, n)
        parts |= {"source": source, "summary": result.summary}
        files.write(PAGE, partial(write_html, "solve.html", **parts))
    except Exception as error:
        with suppress(OSError):
            reason = f"{type(error).__name__}: {error}"
            print(f"warning: the result is saved, but {PAGE} is not ({reason})", file=sys.stderr)


def _of_network(result: Result, n: Any) -> dict[str, Any]:
    currency = str(n.meta.get("currency") or "currency units")
    plan, is_tree = _plan(result), "node" in result.plan_columns
    planned = result.summary["objective"] is not None
    return {
        "currency": currency,
        "is_tree": is_tree,
        "convergence": _convergence(result, currency),
        "builds": _builds(plan),
        "costs": _costs(result, plan, currency) if planned else [],
        "storage": _storage(n) if planned and not is_tree else [],
    }


def _of_model(result: ModelResult) -> dict[str, Any]:
    model, chart = result.model, None
    if (x := result.x) is not None:
        terms = x * (model.program.cost + model.program.gradient(x)) / 2
        parts = [(model.columns.items[0][at], terms[at]) for at in np.flatnonzero(terms)]
        parts.append(("(constant)", model.constant))
        bars = ((name, "term", float(term)) for name, term in parts)
        chart = bar_chart("Largest terms", bars, colours_of(["term"]))
    terms_shown = [replace(chart, stacked=False)] if chart else []
    return {"currency": None, "convergence": _convergence(result, "units"), "terms": terms_shown}


def _plan(result: Result) -> pd.DataFrame:
    """With `built` and `cost` in expectation for a tree, and a `technology` for every asset."""
    plan = result.plan.copy()
    if "node" in plan:
        chance = plan["node"].map(result.nodes.set_index("node")["probability"])
        plan["built"], plan["cost"] = plan["built"] * chance, plan["cost"] * chance
    else:
        plan["built"] = plan["optimal"] - plan["existing"]
    plan["technology"] = plan["carrier"].where(plan["carrier"] != "", plan["component"])
    return plan


def _convergence(result: Result, currency: str) -> list[Lines]:
    rows = [(row.time, row.gap, row.upper_bound, row.lower_bound) for row in result.trace_rows]
    time, gap, *bounds = np.array(rows, float).reshape(-1, 4).T
    size = max([0.0, *(abs(last) for side in bounds for last in side[np.isfinite(side)][-1:])])
    factor, money = _money(size, currency)
    names = "Best feasible cost", "Lower bound"
    if result.summary["sense"] == "max":
        names = "Upper bound", "Best feasible value"
    # The first plans can cost many times the optimum, and would flatten the rest.
    shown = (np.where(np.abs(side) <= 2 * size, side / factor, np.nan) for side in bounds)
    charts = (
        line_chart(f"Bounds ({money})", "Time (s)", time, dict(zip(names, shown, strict=True))),
        line_chart("Gap (%)", "Time (s)", time, {"Gap": 100 * gap.clip(_SMALLEST_GAP)}, log=True),
    )
    return [chart for chart in charts if chart]


def _builds(plan: pd.DataFrame) -> list[Bars]:
    colours, charts = colours_of(plan["technology"]), []
    for attribute, rows in plan[plan["built"].abs() > _NOTHING].groupby("attribute"):
        for column, by in (("technology", "technology"), ("bus", "place")):
            parts = zip(rows[column], rows["technology"], rows["built"], strict=True)
            charts.append(bar_chart(f"By {by} ({_UNITS[attribute]})", parts, colours))
    return [chart for chart in charts if chart]


def _costs(result: Result, plan: pd.DataFrame, currency: str) -> list[Bars]:
    summary = result.summary
    factor, money = _money(summary["objective"], currency)
    split = {"Investment": summary["investment_cost"], "Operation": summary["operating_cost"]}
    invested = plan.groupby("technology")["cost"].sum().to_dict()
    # Such as the fixed costs of a tree, or columns that an extension adds.
    invested["(not of one asset)"] = summary["investment_cost"] - sum(invested.values())
    noise, charts = 1e-6 * abs(summary["objective"]), []
    for title, costs, colours in (
        ("Total", split, dict.fromkeys(split, "#555e68")),
        ("Investment by technology", invested, colours_of([*plan["technology"], *invested])),
    ):
        parts = [(name, name, cost / factor) for name, cost in costs.items() if abs(cost) > noise]
        charts.append(bar_chart(f"{title} ({money})", parts, colours))
    return [chart for chart in charts if chart]


def _storage(n: pypsa.Network) -> list[Lines]:
    """One chart for each technology, as a seasonal store would dwarf a battery."""
    levels: dict[str, pd.Series] = {}
    is_expected = len(scenarios_of(n)) > 0
    for component, attribute in (("StorageUnit", "state_of_charge"), ("Store", "e")):
        static, stored = static_of(n, component), series_of(n, component)[attribute]
        if stored.empty:
            continue
        if is_expected:
            chance = n.scenario_weightings["weight"]
            stored = stored * chance[stored.columns.get_level_values("scenario")].to_numpy()
        carriers = static["carrier"].reindex(stored.columns).replace("", component).to_numpy()
        for carrier in dict.fromkeys(carriers):
            total = stored.loc[:, carriers == carrier].sum(axis=1)
            levels[carrier] = levels.get(carrier, 0) + total

    days = n.snapshot_weightings["stores"].cumsum() / 24
    x_label = "Modelled days" + (", periods end to end" if has_periods(n) else "")
    charts = []
    for carrier in sorted(levels, key=lambda name: -levels[name].abs().max())[:_MOST_STORES]:
        level = levels[carrier].reindex(days.index)
        if (peak := level.abs().max()) > _NOTHING:
            factor, unit = (1e3, "GWh") if peak >= 1e4 else (1, "MWh")
            title = f"{carrier}: {'expected ' if is_expected else ''}energy stored ({unit})"
            charts.append(line_chart(title, x_label, days, {carrier: level / factor}))
    return [chart for chart in charts if chart]


def _money(size: float, currency: str) -> tuple[float, str]:
    for factor, word in ((1e9, "billion"), (1e6, "million"), (1e3, "thousand")):
        if abs(size) >= 10 * factor:
            return factor, f"{word} {currency}"
    return 1.0, currency
