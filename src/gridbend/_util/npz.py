"""Opening our `.npz` files, whose headers may promise anything once they are damaged."""

import math
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from gridbend._util.errors import InputError
from gridbend._util.memory import require_memory

_DAMAGE = (
    *(OSError, EOFError, ValueError, LookupError, TypeError, AttributeError, OverflowError),
    *(RuntimeError, SyntaxError, TokenError, zipfile.BadZipFile, zlib.error),
)


@contextmanager
def unreadable(path: Path | str, kind: str) -> Iterator[None]:
    """Report what goes wrong within as damage to the file."""
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{path}: not a readable gridbend {kind} ({error})") from error


@contextmanager
def open_npz(path: Path | str, kind: str) -> Iterator[Any]:
    """Yield the file's arrays by name, once their sizes are known to be true and to fit."""
    with unreadable(path, kind), Path(path).open("rb") as file:
        with zipfile.ZipFile(file) as archive:
            members = archive.infolist()
            require_memory(sum(member.file_size for member in members), f"{path}: reading it")
            for member in members:
                _check_size(archive, member)
        file.seek(0)
        with np.load(file, allow_pickle=False) as arrays:
            yield arrays


def _check_size(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> None:
    """NumPy allocates what an array's header declares before it reads any value."""
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{member.filename} has a compression that NumPy does not write")
    formats = np.lib.format
    with archive.open(member) as file:
        is_short = formats.read_magic(file) == (1, 0)
        read = formats.read_array_header_1_0 if is_short else formats.read_array_header_2_0
        shape, _, dtype = read(file)
        if math.prod(shape) * max(dtype.itemsize, 1) != member.file_size - file.tell():
            raise ValueError(f"{member.filename} does not hold the values that it declares")
