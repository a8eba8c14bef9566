"""Settings of the whole process, which threads that overlap must not restore out of turn."""

import csv
import gc
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

from threadpoolctl import threadpool_limits

Setting = Callable[[], AbstractContextManager[object]]


def shared(setting: Setting) -> Setting:
    """Have the first thread that comes in make the setting, and the last that leaves undo it."""
    lock, undo, users = threading.Lock(), ExitStack(), 0

    @contextmanager
    def within() -> Iterator[None]:
        nonlocal users
        with lock:
            if not users:
                undo.enter_context(setting())
            users += 1
        try:
            yield
        finally:
            with lock:
                users -= 1
                if not users:
                    undo.close()

    return within


one_blas_thread = shared(lambda: threadpool_limits(1, "blas"))
restoring_warning_filters = shared(warnings.catch_warnings)
_files_lock = threading.RLock()


@shared
@contextmanager
def fewer_collections() -> Iterator[None]:
    """For imports and builds, whose many lasting objects Python would search again and again."""
    usual = gc.get_threshold()
    gc.set_threshold(usual[0] and max(usual[0], 50_000))  # zero means never
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@contextmanager
def one_file_at_a_time() -> Iterator[None]:
    """A network's reader or writer changes the libraries' options, and HDF5 is not thread-safe."""
    with _files_lock, restoring_warning_filters():
        usual = csv.field_size_limit(2**30)  # the outline of a country is one cell of shapes.csv
        try:
            yield
        finally:
            csv.field_size_limit(usual)
