"""Reading a text file that a spreadsheet or an editor saved."""

import gzip
import json
import logging
import math
import os
import re
import unicodedata
from pathlib import Path

from charset_normalizer import from_bytes

from gridbend._util.errors import InputError, unreadable
from gridbend._util.memory import available_memory, require_memory

logger = logging.getLogger(__name__)

_MEMORY_PER_BYTE = 4  # a file's bytes, its text and its numbers are held at once
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")


def read_text(path: Path, most: float = math.inf) -> str:
    """Read at most `most` bytes of UTF-8, UTF-16 or Windows-1252, with LF ending each line."""
    if not path.is_file():
        problem = "this is not a file" if path.exists() else "there is no such file"
        raise InputError(f"{path}: {problem}")
    is_packed = path.suffix.lower() == ".gz"
    with (
        unreadable(path, "gzip file" if is_packed else "text file"),
        gzip.open(path) if is_packed else path.open("rb") as file,
    ):
        # Only unpacking tells a packed file's size, so what fits is kept on the way.
        free = available_memory() if is_packed else None
        data = file.read(int(min(most, (free or 0) / _MEMORY_PER_BYTE)))
        if (size := file.seek(0, os.SEEK_END)) > most:
            raise InputError(f"{path}: {size:,} bytes is over the limit of {most:,}")
        require_memory(_MEMORY_PER_BYTE * size, f"{path}: reading it", free)
        file.seek(len(data))
        data += file.read()
    # With no sample to judge, it goes by what decodes. Its statistics misjudge a few names.
    found = from_bytes(
        data,
        steps=1,
        chunk_size=0,
        cp_isolation=[json.detect_encoding(data).removesuffix("-sig"), "cp1252"],
        preemptive_behaviour=False,
    ).best()
    if found is None:
        raise InputError(f"{path}: not UTF-8, UTF-16 or Windows-1252; save it as UTF-8")
    text = str(found)
    if control := _CONTROL.search(text, 0, len(text) if "\0" in text else 4096):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(
            f"{path}, line {line}: the control character {control[0]!r} is not plain text; "
            "the file is damaged, or must be saved as text in UTF-8"
        )
    if found.encoding == "cp1252" and (word := re.search(r"\w{0,20}[^\0-\x7f]\w{0,20}", text)):
        note = "%s was read as Windows-1252. If '%s' is misspelt, save the file as UTF-8."
        logger.warning(note, path, word[0])
    if "\r" in text:
        text = re.sub(r"(?<!\r)\r+\n", "\n", text).replace("\r", "\n")
    # macOS may store an accent apart from its letter, which makes two names of one.
    return unicodedata.normalize("NFC", text.lstrip("\ufeff"))
