"""The page that `gridbend solve` writes: what the solution is made of, and how it was found."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gridbend._util.own_files import OwnFiles
from gridbend._util.process_wide import fewer_collections, restoring_warning_filters
from gridbend._util.templating import number, write_html
from gridbend.driver.linear_model import ModelResult
from gridbend.driver.output.log import format_gap, whole_log
from gridbend.driver.output.names import PAGE
from gridbend.driver.output.parts import Chart, Section, Table, scaled
from gridbend.driver.result import Result

if TYPE_CHECKING:
    import pypsa

_SMALLEST_GAP = 1e-10  # a logarithmic axis cannot show a closed gap
_MOST_ROWS, _MOST_LOG_LINES = 20, 300
_LONG = 5.0  # seconds: a model that is solved sooner is not worth loading Matplotlib for


def write_page(folder: Path, result: Result, n: pypsa.Network | None, source: str) -> None:
    """`n` is the solved network, a tree's base or none. A failure is only a warning."""
    with only_a_warning(PAGE):
        remove_page(folder)
        content = _of_model(result) if isinstance(result, ModelResult) else _of_network(result, n)
        summary, log = result.summary, whole_log(result).splitlines()
        if (extra := len(log) - _MOST_LOG_LINES) > 0:
            log[_MOST_LOG_LINES // 2 : -_MOST_LOG_LINES // 2] = [f"({extra:,} more in trace.csv)"]
        content |= {"summary": summary, "gap": format_gap(result.gap), "log": "\n".join(log)}
        save_page(folder, "solve.html", source=source, **content)


def remove_page(folder: Path) -> None:
    """A resumed run's page is out of date, and must not stay if the new one fails."""
    if OwnFiles(folder).owns(PAGE):
        (folder / PAGE).unlink()


def save_page(folder: Path, template: str, **content: Any) -> None:
    OwnFiles(folder).write(
        PAGE, partial(write_html, template, version=version("gridbend"), **content)
    )


@contextmanager
def only_a_warning(part: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        with suppress(OSError):
            reason = f"{type(error).__name__}: {error}"
            print(f"warning: the result is saved, but {part} is not ({reason})", file=sys.stderr)


@contextmanager
def quiet_drawing() -> Iterator[None]:
    """The browser has the glyphs that Matplotlib misses."""
    from gridbend.driver.output.charts import drawing

    with restoring_warning_filters(), drawing(), fewer_collections():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def currency_of(n: object) -> str:
    return str(getattr(n, "meta", {}).get("currency") or "currency units")


def tile(value: float, unit: str) -> tuple[str, str]:
    factor, unit = scaled(value, unit)
    return number(value / factor, ",.2f" if factor > 1 else ""), unit


def _of_network(result: Result, n: Any) -> dict[str, Any]:
    from gridbend.driver.output.network_page import NetworkPage

    summary, currency = result.summary, currency_of(n)
    page, sections, figures = NetworkPage(result, n, currency), {}, {}
    with quiet_drawing():
        if summary["objective"] is not None:
            sections = {title: _section(title, make) for title, make in page.sections.items()}
            figures = {
                "Total cost": (summary["objective"], currency),
                "Investment": (summary["investment_cost"], currency),
                "Operation": (summary["operating_cost"], currency),
            }
        convergence = _convergence(result, currency)
    headline = {name: tile(*figure) for name, figure in (figures | page.headline).items()}
    content = {"headline": headline, "sections": sections, "convergence": convergence}
    return content | {"noun": "plan", "note": page.note if sections else ""}


def _section(title: str, make: Callable[[], Section | None]) -> Section | None:
    with only_a_warning(f"the section '{title}' of {PAGE}"):
        return make()
    return Section("gridbend failed to make this section. The results themselves are not affected.")


def _of_model(result: ModelResult) -> dict[str, Any]:
    model, headline, sections, convergence = result.model, {}, {}, []
    if (x := result.x) is not None:
        headline[f"Objective ({result.summary['sense']})"] = number(result.objective, ",.10g"), ""
        terms = x * (model.program.cost + model.program.gradient(x)) / 2
        rows: list[Any] = [(model.columns.items[0][at], x[at], terms[at]) for at in _largest(terms)]
        if others := np.count_nonzero(terms) - len(rows):
            rows.append((f"({others:,} others)", "", terms.sum() - sum(row[2] for row in rows)))
        rows += [("(constant)", "", model.constant)] * bool(model.constant)
        table = Table("Largest terms", ["Variable", "Value", "Term"], rows)
        sections["Objective"] = Section("", tables=[table]) if rows else None
    if result.duals is not None and (sums := result.activities) is not None:
        duals = np.where(model.program.row_lower < model.program.row_upper, result.duals, 0).round(
            9
        )
        rows = [(model.rows.items[0][at], sums[at], duals[at]) for at in _largest(duals)]
        table = Table("Highest prices", ["Constraint", "Activity", "Dual"], rows)
        note = "A dual is the rise in the objective for a unit rise in an inequality's limit."
        sections["Limits that bind"] = Section(note, tables=[table]) if rows else None
    if result.summary["times"]["solve"] > _LONG:
        with quiet_drawing():
            convergence = _convergence(result, "units")
    content = {"headline": headline, "sections": sections, "convergence": convergence}
    return content | {"noun": "solution", "note": ""}


def _largest(values: np.ndarray) -> np.ndarray:
    used = np.flatnonzero(values)
    return used[np.argsort(-np.abs(values[used]), kind="stable")[:_MOST_ROWS]]


def _convergence(result: Result, unit: str) -> list[Chart]:
    from gridbend.driver.output import charts

    trace = result.trace.query("phase != 'proof'").set_index("time")  # of another objective
    if len(trace) < 2 or result.status in ("infeasible", "unbounded"):
        return []
    names = "Lower bound", "Best feasible cost"
    if result.summary["sense"] == "max":
        names = "Best feasible value", "Upper bound"
    costs = trace[["estimate", "lower_bound", "upper_bound"]].set_axis(["Estimate", *names], axis=1)
    size = costs.where(np.isfinite(costs)).ffill().iloc[-1].abs().fillna(0).max()
    factor, unit = scaled(size, unit)
    costs = costs.where(costs.abs() <= 2 * size) / factor  # the first ones would flatten the rest
    gaps = trace[["estimate_gap", "gap"]].set_axis(["Estimated", "Proved"], axis=1)
    gaps = 100 * gaps.clip(lower=_SMALLEST_GAP)
    colours = dict(zip(costs, (charts.GREY, charts.ORANGE, charts.BLUE), strict=True))
    colours |= {"Estimated": charts.GREY, "Proved": charts.BLUE}
    return [
        *charts.lines(f"Objective ({unit})", "Time (s)", costs, colours),
        *charts.lines("Gap (%)", "Time (s)", gaps, colours, log=True),
    ]
