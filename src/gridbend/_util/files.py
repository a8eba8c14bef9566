"""Writing files so that a crash or a full disk never leaves half of one."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8)


def move(source: Path, target: Path) -> None:
    """Rename over `target`. Windows refuses while either is open, as in a virus scanner."""
    for pause in (*_PAUSES, None):
        try:
            source.replace(target)
            return
        except PermissionError as error:
            if pause is None:
                name = (target if source.name.startswith(".") else source).name  # not our scratch
                reason = f"{error.strerror}; close {name} if another program has it open"
                raise PermissionError(error.errno, reason, str(target)) from error
            time.sleep(pause)


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` once it is written in full."""
    path.parent.mkdir(parents=True, exist_ok=True)
    # The suffix stays last, as NumPy and Matplotlib choose a format by it.
    scratch = path.with_name(f".{path.stem}.partial{path.suffix}")
    try:
        yield scratch
        with scratch.open("r+b") as written:
            os.fsync(written.fileno())
        move(scratch, path)
    finally:
        scratch.unlink(missing_ok=True)
