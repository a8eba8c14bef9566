"""The folder that a run writes to."""

import csv
import io
import json
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import product
from pathlib import Path

from filelock import FileLock, Timeout

from gridbend._util.errors import InputError
from gridbend._util.files import atomic, move
from gridbend._util.text import write_csv
from gridbend.core.clock import Stop
from gridbend.core.run import Run
from gridbend.core.trace import Row
from gridbend.driver.output.checkpoint import Checkpoint
from gridbend.driver.result import Result
from gridbend.problem.tree.plan import NODE_COLUMNS

SUMMARY, TRACE, PLAN, NETWORK = "summary.json", "trace.csv", "plan.csv", "network.nc"
CHECKPOINT, SOLUTION, FAILED_BLOCK = "checkpoint.npz", "solution.npz", "failed-block.lp"
NODES, PAGE = "nodes.csv", "report.html"
_OUTPUTS = (SUMMARY, TRACE, PLAN, NODES, PAGE, NETWORK, CHECKPOINT, SOLUTION, FAILED_BLOCK)
_PREVIOUS = "previous"


class Folder:
    def __init__(self, path: Path, resume: bool) -> None:
        self.path, self.resume = path, resume
        self._unwritten: list[Row] = []

    def attach(self, run: Run) -> None:
        """Restore the run or make room for it. From here on, each row is saved."""
        self._checkpoint = Checkpoint(self.path / CHECKPOINT, run)
        try:
            if self.resume and self._checkpoint.path.exists():
                self._checkpoint.restore()
                self._restore_trace(run)
            else:
                self._set_aside()
                self._checkpoint.save()
            self._write_trace(run.trace)
        except OSError as error:
            raise InputError(f"{self.path}: cannot write here ({error.strerror})") from error
        run.listeners.append(self._on_row)

    def write(self, result: Result) -> None:
        """The summary comes last, so that its presence says that the tables are complete."""
        self._checkpoint.save()
        if self._unwritten:
            with suppress(PermissionError):  # a trace that is still locked must not cost the rest
                self._write_trace(result.trace_rows)
        write_csv(self.path / PLAN, result.plan_columns, result.plan_rows)
        if result.node_rows:
            write_csv(self.path / NODES, NODE_COLUMNS, result.node_rows)
        with atomic(self.path / SUMMARY) as scratch:
            text = json.dumps(result.summary, indent=2, allow_nan=False) + "\n"
            scratch.write_bytes(text.encode())

    def _write_trace(self, rows: list[Row]) -> None:
        with atomic(self.path / TRACE) as scratch:
            scratch.write_bytes(_lines([Row._fields, *(row.cells() for row in rows)]))

    def _on_row(self, row: Row) -> None:
        try:
            self._checkpoint.save_if_due()
            self._unwritten.append(row)
            # On Windows, a spreadsheet locks the file for as long as someone looks at it.
            with suppress(PermissionError), (self.path / TRACE).open("ab") as file:
                file.write(_lines(each.cells() for each in self._unwritten))
                self._unwritten.clear()
        except OSError as error:
            reason = f"cannot write to {self.path} ({error.strerror}); mend that and use --resume"
            raise Stop("interrupted", reason) from error

    def _restore_trace(self, run: Run) -> None:
        path = self.path / TRACE
        if path.exists():  # it is ahead of the checkpoint's copy
            # What follows the last line break is a row that was cut off.
            lines = path.read_text("utf-8", "replace").split("\n")[1:-1]
            try:
                run.trace = [Row.parse(cells) for cells in csv.reader(lines)]
            except ValueError as error:
                raise InputError(f"{path}: damaged ({error}); move it away to resume") from error
        if run.trace:
            last = run.trace[-1]
            run.earlier_time, run.block_solves = last.time, last.block_solves
            run.times = {"master": last.master_time, "blocks": last.block_time}

    def _set_aside(self) -> None:
        """Keep the last run's files in `previous`, so that a forgotten --resume loses nothing."""
        present = [name for name in _OUTPUTS if (self.path / name).exists()]
        if not present:
            return
        previous = self.path / _PREVIOUS
        previous.mkdir(exist_ok=True)
        # All or none, as Windows will not move a file that is open.
        with ExitStack() as undo:
            for name in present:
                move(self.path / name, previous / f".{name}")
                undo.callback(move, previous / f".{name}", self.path / name)
            undo.pop_all()
        for name in _OUTPUTS:
            if name in present:
                move(previous / f".{name}", previous / name)
            else:
                (previous / name).unlink(missing_ok=True)


@contextmanager
def open_folder(
    path: Path | str, resume: bool = False, inputs: Iterable[Path | str] = ()
) -> Iterator[Folder]:
    """Hold the folder for one run. The system frees the lock of a process that is killed.

    `inputs` are the files and CSV folders that the run reads, which it must leave as they are.
    """
    path = Path(path)
    _protect(path, [Path(given) for given in inputs])
    lock = FileLock(path / ".lock", blocking=False)
    try:
        path.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(f"{path}: another gridbend run is using this folder") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be used as a folder ({error.strerror})") from error
    try:
        yield Folder(path, resume)
    finally:
        lock.release()


def _protect(folder: Path, inputs: list[Path]) -> None:
    outputs = [place / name for place in (folder, folder / _PREVIOUS) for name in _OUTPUTS]
    for given, output in product(inputs, outputs):
        # By identity, as links and the case of letters give one file many paths.
        with suppress(OSError):
            if output.samefile(given):
                raise InputError(
                    f"{given}: the results in {folder} would take the place of this input; "
                    "choose another folder for them, or rename the input"
                )
    if (folder / NETWORK).exists() and not any(
        (folder / name).exists() for name in (SUMMARY, TRACE, CHECKPOINT)
    ):
        raise InputError(
            f"{folder / NETWORK}: no run of gridbend left this file, and the results would take "
            "its place; choose another folder for them, or rename it"
        )


def _lines(rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode(errors="backslashreplace")
