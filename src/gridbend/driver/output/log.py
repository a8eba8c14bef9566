"""The iteration log: aligned lines, under which a terminal also shows that work goes on."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gridbend.core.trace import Row
from gridbend.driver.result import Result

_LAYOUT = "{:>5} {:>9} {:<8} {:>14} {:>14} {:>9} {:>14} {:>7}  {}"


def _header(maximises: bool) -> str:
    bounds = ("feasible value", "upper bound") if maximises else ("lower bound", "feasible cost")
    return _LAYOUT.format("iter", "time", "phase", *bounds, "gap", "estimate", "cuts", "note")


def format_row(row: Row) -> str:
    def cost(value: float) -> str:
        return f"{value:.7e}" if math.isfinite(value) else "-"

    return _LAYOUT.format(
        row.iteration,
        f"{row.time:.1f}s",
        row.phase,
        cost(row.lower_bound),
        cost(row.upper_bound),
        format_gap(row.gap),
        cost(row.estimate),
        row.cuts,
        row.note,
    ).rstrip()


def format_gap(gap: float) -> str:
    if not math.isfinite(gap):
        return "-"
    if 0 < gap < 1e-4:
        return f"{gap:.1e}"
    return f"{gap:.3%}" if gap < 10 else ">999%"


def append_log(file: Path | None, result: Result) -> None:
    """Add a solve's log to the file, as HiGHS does, so that a loop keeps that of every solve."""
    if file is not None:
        lines = [_header(result.summary["sense"] == "max"), *map(format_row, result.trace_rows)]
        lines.append(f"{result.status} {result.message}")
        with file.open("a", encoding="utf-8") as log:
            log.write("\n".join(lines) + "\n")


def say(line: str) -> None:
    with suppress(OSError):  # a closed pipe or a full disk must not cost the result
        print(_printable(line), flush=True)


def _printable(line: str) -> str:
    """Escape what the stream cannot encode, such as Łódź in a pipe on Windows."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return line.encode(encoding, "backslashreplace").decode(encoding)


@contextmanager
def iteration_log(title: str, maximises: bool) -> Iterator[Callable[[Row], None]]:
    say(title)
    say(_header(maximises))
    # Under pythonw it is None, and Calliope puts a bare writer in its place.
    if not (hasattr(sys.stdout, "isatty") and sys.stdout.isatty()):
        yield lambda row: say(format_row(row))
        return

    from rich.progress import Progress, SpinnerColumn, TimeElapsedColumn

    spinner = "dots" if _printable("⠋") == "⠋" else "line"
    columns = SpinnerColumn(spinner), TimeElapsedColumn(), "{task.description}"
    with Progress(*columns, transient=True, refresh_per_second=4) as progress:
        hint = "Ctrl-C stops and keeps the best solution"
        task = progress.add_task(hint, total=None)

        def show(row: Row) -> None:
            line = _printable(format_row(row))
            progress.console.print(line, highlight=False, markup=False, soft_wrap=True)
            progress.update(task, description=f"gap {format_gap(row.gap)}; {hint}")

        yield show
