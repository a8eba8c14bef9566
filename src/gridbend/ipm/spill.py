"""Moves an object's arrays to a temporary file, from which they are read as they are used."""

import io
import mmap
import os
import pickle
import tempfile
from itertools import pairwise
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np

from gridbend.core.clock import Stop

Held = TypeVar("Held")
_ALIGNMENT = 64


def spill_folder() -> str:
    """Prefer /var/tmp, because /tmp is often held in memory."""
    is_chosen = "TMPDIR" in os.environ or not os.access("/var/tmp", os.W_OK)
    return tempfile.gettempdir() if is_chosen else "/var/tmp"


class Spilled(Generic[Held]):
    """`value` is a copy of the given one. The file has no name, so nothing is ever left behind."""

    def __init__(self, value: Held, shared: object) -> None:
        """The copy refers to `shared` as the given value does."""
        buffers: list[pickle.PickleBuffer] = []
        stream = io.BytesIO()
        writer: Any = _Writer(stream, 5, buffer_callback=buffers.append)
        writer.shared = shared
        writer.dump(value)
        sizes = [buffer.raw().nbytes for buffer in buffers]
        starts = np.cumsum([0, *(-(-size // _ALIGNMENT) * _ALIGNMENT for size in sizes)]).tolist()
        try:
            # Every byte is written now: a full disk under a mapped file would kill the process.
            with _temporary_file() as file:
                for buffer, size, (start, end) in zip(
                    buffers, sizes, pairwise(starts), strict=True
                ):
                    file.writelines([buffer.raw(), bytes(end - start - size)])
                file.flush()
                self._map = mmap.mmap(file.fileno(), starts[-1])
        except OSError as error:
            message = f"cannot keep the factor on disk in {Path(spill_folder())}: {error.strerror}"
            raise Stop(
                "interrupted", f"{message}; make room or set TMPDIR, and use --resume"
            ) from None
        whole, self.size = memoryview(self._map), len(self._map)
        views = [whole[start : start + size] for start, size in zip(starts, sizes, strict=False)]
        reader: Any = _Reader(io.BytesIO(stream.getvalue()), buffers=views)
        reader.shared = shared
        self.value: Held = reader.load()

    def release(self) -> None:
        """Let the system have the memory back. Windows takes it by itself."""
        if hasattr(mmap, "MADV_DONTNEED"):
            self._map.madvise(mmap.MADV_DONTNEED)


def _temporary_file() -> Any:
    return tempfile.TemporaryFile(prefix="gridbend-", dir=spill_folder())


class _Writer(pickle.Pickler):
    shared: object

    def persistent_id(self, value: object) -> int | None:
        return 0 if value is self.shared else None


class _Reader(pickle.Unpickler):
    shared: object

    def persistent_load(self, _: object) -> object:
        return self.shared
