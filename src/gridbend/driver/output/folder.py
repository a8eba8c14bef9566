"""The folder that a run writes to."""

import csv
import io
import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from gridbend._util.errors import InputError
from gridbend._util.files import atomic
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


class Folder:
    def __init__(self, path: Path, resume: bool) -> None:
        self.path, self.resume = path, resume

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
            with atomic(self.path / TRACE) as scratch:
                scratch.write_text(_lines([Row._fields, *(row.cells() for row in run.trace)]))
        except OSError as error:
            raise InputError(f"{self.path}: cannot write here ({error.strerror})") from error
        run.listeners.append(self._on_row)

    def write(self, result: Result) -> None:
        """The summary comes last, so that its presence says that the rest is complete."""
        self._checkpoint.save()
        write_csv(self.path / PLAN, result.plan_columns, result.plan_rows)
        if result.node_rows:
            write_csv(self.path / NODES, NODE_COLUMNS, result.node_rows)
        with atomic(self.path / SUMMARY) as scratch:
            scratch.write_text(json.dumps(result.summary, indent=2, allow_nan=False) + "\n")

    def _on_row(self, row: Row) -> None:
        try:
            self._checkpoint.save_if_due()
            with (self.path / TRACE).open("a") as file:
                file.write(_lines([row.cells()]))
        except OSError as error:
            reason = f"cannot write to {self.path} ({error.strerror}); mend that and use --resume"
            raise Stop("interrupted", reason) from error

    def _restore_trace(self, run: Run) -> None:
        path = self.path / TRACE
        if path.exists():  # it is ahead of the checkpoint's copy
            # What follows the last line break is a row that was cut off.
            lines = path.read_text(errors="replace").split("\n")[1:-1]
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
        if any((self.path / name).exists() for name in _OUTPUTS):
            previous = self.path / "previous"
            previous.mkdir(exist_ok=True)
            for name in _OUTPUTS:
                if (self.path / name).exists():
                    (self.path / name).replace(previous / name)
                else:
                    (previous / name).unlink(missing_ok=True)


@contextmanager
def open_folder(path: Path | str, resume: bool = False) -> Iterator[Folder]:
    """Hold the folder for one run. The system frees the lock of a process that is killed."""
    path = Path(path)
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


def _lines(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()
