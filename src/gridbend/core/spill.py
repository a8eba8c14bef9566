"""Moves arrays to temporary files, from which they are read as they are used."""

import io
import mmap
import os
import pickle
import shutil
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import pairwise
from typing import Any, Generic, Protocol, TypeVar
from weakref import WeakKeyDictionary, WeakSet, finalize

import numpy as np

from gridbend._util.errors import InputError
from gridbend._util.memory import TRIFLE, available_memory, is_near_limit, return_freed_memory
from gridbend.core.clock import Stop

Held = TypeVar("Held")
_ALIGNMENT = 64
OWN_FILE = 2**25  # bytes of an array
_WATCH_EVERY, _TRIM_EVERY = 0.01, 0.2  # seconds
_OPEN_FILES = 4096  # each map holds one or two, and a block has a few maps

_maps: WeakSet[mmap.mmap] = WeakSet()
_descriptors: WeakKeyDictionary[mmap.mmap, int] = WeakKeyDictionary()  # of the files of one array
_lock, _is_watched = threading.Lock(), threading.Event()


class DiskFailure(Stop):
    def __init__(self, reason: str | None) -> None:
        self.cause = (
            f"cannot keep part of the model on disk in {spill_folder()}: {reason}; "
            "make room or set TMPDIR"
        )
        super().__init__("interrupted", f"{self.cause}, and use --resume")


class Spill(Protocol):
    """`on_disk` or `in_memory`: where a step leaves what it has finished with for now."""

    def __call__(self, value: Held, /) -> Held: ...


def on_disk(value: Held, /) -> Held:
    return Spilled(value).value


def in_memory(value: Held, /) -> Held:
    return value


def spill_for(needed: float, welcome: float = 0.0) -> Spill:
    """Choose the disk if `needed` bytes are not free, or `welcome` ones and the disk has room."""
    if max(needed, welcome) <= TRIFLE or max(needed, welcome) <= (free := available_memory()):
        return in_memory
    with suppress(DiskFailure):
        if os.access(spill_folder(), os.W_OK) and free_disk() > welcome:
            return on_disk
    return on_disk if needed > free else in_memory


def spill_folder() -> str:
    """Prefer /var/tmp, because /tmp is often held in memory."""
    is_chosen = "TMPDIR" in os.environ or not os.access("/var/tmp", os.W_OK)
    return tempfile.gettempdir() if is_chosen else "/var/tmp"


def free_disk() -> int:
    try:
        return shutil.disk_usage(spill_folder()).free
    except OSError as error:
        raise DiskFailure(error.strerror) from None


@contextmanager
def refusing_a_full_disk() -> Iterator[None]:
    """For the steps before a run, which leave nothing to resume."""
    try:
        yield
    except DiskFailure as failure:
        raise InputError(failure.cause) from None


def give_back_memory() -> None:
    """Have the process hold only what it cannot read from a file again."""
    with _lock:
        maps = list(_maps)
    _release(maps)
    return_freed_memory()


def read_ahead(*arrays: np.ndarray) -> None:
    """Fetch those that lie on disk from front to back, several times as fast as the other way."""
    for array in arrays:
        if _map_of(array) is not None:
            array[:: mmap.PAGESIZE // array.itemsize].view(f"u{array.itemsize}").max(initial=0)


@contextmanager
def overwriting(array: np.ndarray) -> Iterator[np.ndarray]:
    """Give a place for all of an array's new values. Through a map, the old ones are read first."""
    source = _map_of(array)
    descriptor = None if source is None else _descriptors.get(source)
    if source is None or descriptor is None or 2 * array.nbytes > available_memory():
        yield array
        return
    values = np.empty_like(array)
    yield values
    try:
        with open(descriptor, "r+b", closefd=False) as file:
            file.seek(array.ctypes.data - np.frombuffer(source, np.uint8).ctypes.data)
            file.write(values.data)
    except OSError as error:
        raise DiskFailure(error.strerror) from None


class Spilled(Generic[Held]):
    """`value` is a copy of the given one. The file has no name, so nothing is ever left behind."""

    def __init__(self, value: Held, shared: object = None) -> None:
        """The copy refers to `shared`, and to arrays that are on disk, as the given value does."""
        buffers: list[pickle.PickleBuffer] = []
        stream = io.BytesIO()
        writer = _Writer(stream, buffers, shared)
        writer.dump(value)
        views = [buffer.raw() for buffer in buffers]
        # A file lasts as long as any of its arrays, so a large one has a file to itself.
        groups = [[at] for at, view in enumerate(views) if view.nbytes >= OWN_FILE]
        groups.append([at for at, view in enumerate(views) if view.nbytes < OWN_FILE])
        self.size, self._maps = 0, [*writer.maps]
        for group in groups:
            own, copies = _written([views[at] for at in group])
            self.size += len(own)
            self._maps.append(own)
            for at, copy in zip(group, copies, strict=True):
                views[at] = copy
        self.value: Held = _Reader(stream.getvalue(), views, writer.kept).load()

    def release(self) -> None:
        _release(self._maps)


def _written(views: list[memoryview]) -> tuple[mmap.mmap, list[memoryview]]:
    """Write every byte now: a full disk under a mapped file would kill the process."""
    starts = np.cumsum([0, *(view.nbytes // _ALIGNMENT + 1 for view in views)]) * _ALIGNMENT
    try:
        with _temporary_file() as file:
            for view, (start, end) in zip(views, pairwise(starts), strict=True):
                file.writelines([view, bytes(end - start - view.nbytes)])
            file.write(b"\0")  # an empty file cannot be mapped
            file.flush()
            own = _watched(mmap.mmap(file.fileno(), 0))
            if sys.platform == "linux" and len(views) == 1:  # where a map sees a write at once
                _descriptors[own] = os.dup(file.fileno())
                finalize(own, os.close, _descriptors[own])
    except OSError as error:
        raise DiskFailure(error.strerror) from None
    whole = memoryview(own)
    return own, [whole[at : at + view.nbytes] for at, view in zip(starts, views, strict=False)]


def _temporary_file() -> Any:
    return tempfile.TemporaryFile(prefix="gridbend-", dir=spill_folder())


def _release(maps: list[mmap.mmap]) -> None:
    """Let the system have the memory back. Windows takes it by itself."""
    if hasattr(mmap, "MADV_DONTNEED"):
        for each in maps:
            each.madvise(mmap.MADV_DONTNEED)


def _watched(new: mmap.mmap) -> mmap.mmap:
    with _lock:
        _maps.add(new)
        if not _is_watched.is_set():
            _is_watched.set()
            _allow_open_files()
            threading.Thread(target=_watch, name="gridbend-spill", daemon=True).start()
    return new


def _watch() -> None:
    """Near the user's limit, which the system does not know, release what was read."""
    next_trim = 0.0
    while True:
        time.sleep(_WATCH_EVERY)
        with _lock:
            if not _maps:
                return _is_watched.clear()
            if is_near_limit():
                _release(list(_maps))
        if time.monotonic() > next_trim and is_near_limit():
            return_freed_memory()
            next_trim = time.monotonic() + _TRIM_EVERY


def _allow_open_files() -> None:
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= soft < _OPEN_FILES:
            most = _OPEN_FILES if hard < 0 else min(hard, _OPEN_FILES)  # negative for no limit
            resource.setrlimit(resource.RLIMIT_NOFILE, (most, hard))


def _map_of(array: np.ndarray) -> mmap.mmap | None:
    base: Any = array
    while isinstance(base, np.ndarray):
        base = base.base
    source = base.obj if isinstance(base, memoryview) else base
    return source if isinstance(source, mmap.mmap) and source in _maps else None


class _Writer(pickle.Pickler):
    def __init__(self, stream: io.BytesIO, buffers: list[Any], shared: object) -> None:
        super().__init__(stream, 5, buffer_callback=buffers.append)
        self.kept: list[object] = [shared]  # what the copy refers to
        self.maps: set[mmap.mmap] = set()

    def persistent_id(self, value: object) -> int | None:
        if isinstance(value, np.ndarray) and (source := _map_of(value)) is not None:
            self.maps.add(source)
            self.kept.append(value)
            return len(self.kept) - 1
        return 0 if value is self.kept[0] and value is not None else None


class _Reader(pickle.Unpickler):
    def __init__(self, stream: bytes, buffers: list[memoryview], kept: list[object]) -> None:
        super().__init__(io.BytesIO(stream), buffers=buffers)
        self._kept = kept

    def persistent_load(self, number: Any) -> object:
        return self._kept[number]
