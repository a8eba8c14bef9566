"""The iteration log: aligned lines, under which a terminal also shows that work goes on."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gridbend.core.trace import Row
from gridbend.driver.result import Result

_BOUNDS = "{:>5} {:>9} {:<8} {:>14} {:>14} {:>9} {:>14} {:>7}  {}"
_INTERIOR = "{:>5} {:>9} {:<8} {:>14} {:>14} {:>8} {:>8} {:>9} {:>7}  {}"
_WHOLE = ("main", "relaxed", "proof")  # in other phases, the search's bounds say more
_FEWEST_STEPS = 5  # that give a rate
_OVERSHOOT, _LAST_STEPS = 10, 10  # the estimated gap falls below the target before the proved one


class LogLines:
    """Formats a run's rows in turn, with a new header where another kind of method takes over."""

    def __init__(self, maximises: bool, gap: float) -> None:
        self._maximises, self._gap = maximises, gap
        self._is_interior: bool | None = None
        self._iteration = 0
        self._first: Row | None = None  # of the steps that give the rate

    def __call__(self, row: Row) -> str:
        is_interior = row.residuals is not None and row.phase in _WHOLE
        if row.iteration == self._iteration and row.phase in ("", *_WHOLE):  # only a remark
            is_interior = bool(self._is_interior)
        layout = _INTERIOR if is_interior else _BOUNDS
        cells = self._interior(row) if is_interior else self._bounds(row)
        lines = [layout.format(row.iteration, f"{row.time:.1f}s", row.phase, *cells.values())]
        if is_interior != self._is_interior:
            lines.insert(0, layout.format("iter", "time", "phase", *cells))
        self._is_interior, self._iteration = is_interior, row.iteration
        return "\n".join(line.rstrip() for line in lines)

    def _bounds(self, row: Row) -> dict[str, object]:
        self._first = None
        return {
            "feasible value" if self._maximises else "lower bound": _cost(row.lower_bound),
            "upper bound" if self._maximises else "feasible cost": _cost(row.upper_bound),
            "gap": format_gap(row.gap),
            "estimate": _cost(row.estimate),
            "cuts": row.cuts or "",
            "note": row.note,
        }

    def _interior(self, row: Row) -> dict[str, object]:
        word, sign = ("value", 1) if self._maximises else ("cost", -1)
        primal, dual = (f"{each:.1e}" for each in row.residuals) if row.residuals else "--"
        return {
            f"primal {word}": _cost(row.estimate),
            f"dual {word}": _cost(row.estimate + sign * row.estimate_gap * abs(row.estimate)),
            "pr. res.": primal,
            "du. res.": dual,
            "est. gap": format_gap(row.estimate_gap),
            "left": _duration(self.seconds_left(row)),
            "note": "; ".join(filter(None, [row.note, _proved(row)])),
        }

    def seconds_left(self, row: Row) -> float | None:
        """Carry on the rate at which the gap's logarithm has fallen since it was below 100%."""
        gap, first = row.estimate_gap, self._first
        if math.isnan(gap):
            return None
        if row.phase != "main" or gap >= 1:  # a search follows, or the steps start again
            self._first = None
        elif first is None or gap >= first.estimate_gap:
            self._first = row
        elif (steps := row.iteration - first.iteration) >= _FEWEST_STEPS and gap > self._gap > 0:
            falls = math.log(gap * _OVERSHOOT / self._gap) / math.log(first.estimate_gap / gap)
            return (falls + _LAST_STEPS / steps) * (row.time - first.time)
        return None


def _proved(row: Row) -> str:
    return f"proved gap {format_gap(row.gap)}" if math.isfinite(row.gap) else ""


def _cost(value: float) -> str:
    return f"{value:.7e}" if math.isfinite(value) else "-"


def _duration(seconds: float | None) -> str:
    if seconds is None:
        return ""
    size, unit = (1, "s") if seconds < 100 else (60, "min") if seconds < 6000 else (3600, "h")
    return f"~{math.ceil(seconds / size)}{unit}"


def format_gap(gap: float) -> str:
    if not math.isfinite(gap):
        return "-"
    if 0 < gap < 1e-4:
        return f"{gap:.1e}"
    return f"{gap:.3%}" if gap < 10 else ">999%"


def whole_log(result: Result) -> str:
    lines = LogLines(result.summary["sense"] == "max", result.summary["settings"]["gap"])
    return "".join(f"{lines(row)}\n" for row in result.trace_rows)


def append_log(file: Path | None, result: Result) -> None:
    """Add a solve's log to the file, as HiGHS does, so that a loop keeps that of every solve."""
    if file is not None:
        with file.open("a", encoding="utf-8") as log:
            log.write(f"{whole_log(result)}{result.status} {result.message}\n")


def say(line: str) -> None:
    with suppress(OSError):  # a closed pipe or a full disk must not cost the result
        print(_printable(line), flush=True)


def _printable(line: str) -> str:
    """Escape what the stream cannot encode, such as Łódź in a pipe on Windows."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return line.encode(encoding, "backslashreplace").decode(encoding)


@contextmanager
def iteration_log(title: str, lines: LogLines) -> Iterator[Callable[[Row], None]]:
    say(title)
    # Under pythonw it is None, and Calliope puts a bare writer in its place.
    if not (hasattr(sys.stdout, "isatty") and sys.stdout.isatty()):
        yield lambda row: say(lines(row))
        return

    from rich.progress import Progress, SpinnerColumn, TimeElapsedColumn

    spinner = "dots" if _printable("⠋") == "⠋" else "line"
    columns = SpinnerColumn(spinner), TimeElapsedColumn(), "{task.description}"
    with Progress(*columns, transient=True, refresh_per_second=4) as progress:
        hint = "Ctrl-C stops and keeps the best solution"
        task = progress.add_task(hint, total=None)

        def show(row: Row) -> None:
            line = _printable(lines(row))
            progress.console.print(line, highlight=False, markup=False, soft_wrap=True)
            progress.update(task, description=f"{_proved(row)}; {hint}".lstrip("; "))

        yield show
