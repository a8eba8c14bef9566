"""A folder's record of the files that gridbend wrote. No other file is replaced or deleted."""

import hashlib
import json
import logging
import os
from collections.abc import Callable
from itertools import chain, count
from pathlib import Path

from gridbend._util.errors import InputError, some
from gridbend._util.files import atomic

logger = logging.getLogger(__name__)

RECORD = ".gridbend-files.json"
FORMAT_VERSION = 1
_UNSEALED = "unsealed"  # in the place of a hash, while a run keeps changing the file


class OwnFiles:
    """A file is ours if it has a hash that the record lists under its name."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def has_record(self) -> bool:
        return (self.folder / RECORD).exists()

    def owns(self, name: str) -> bool:
        path, known = self.folder / name, self._read().get(name)
        if not known or path.is_symlink() or not path.is_file():
            return False
        return _hash(path) in known

    def is_unsealed(self, name: str) -> bool:
        return self._read().get(name) == [_UNSEALED]

    def is_foreign(self, name: str) -> bool:
        return os.path.lexists(self.folder / name) and not self.owns(name)

    def refuse(self, foreign: list[str]) -> None:
        """Raise `InputError` if any of the user's files is in the way."""
        if foreign:
            raise InputError(
                f"{self.folder}: {some(foreign)}: no run of gridbend left this file as it is now, "
                "and the results would take its place; choose another folder for them, or rename it"
            )

    def write(self, name: str, write: Callable[[Path], object]) -> Path:
        """Have `write` fill a file. If the user's own has that name by now, it gets another."""
        is_foreign = self.is_foreign(name)
        path = unused(self.folder / name) if is_foreign else self.folder / name
        with atomic(path) as scratch:
            write(scratch)
            if not is_foreign:  # both hashes, as a kill may come on either side of the renaming
                hashes = [_hash(file) for file in (path, scratch) if file.exists()]
                self._save(self._read() | {name: hashes})
        return path

    def seal(self, *names: str) -> None:
        """Record these files as they are now."""
        found = {name: [_hash(path)] for name in names if (path := self.folder / name).exists()}
        self._save(self._read() | found)

    def unseal(self, *names: str) -> None:
        """Record that these files are about to change, too often to hash them each time."""
        self._save(self._read() | {name: [_UNSEALED] for name in names})

    def _read(self) -> dict[str, list[str]]:
        path = self.folder / RECORD
        try:
            content = json.loads(path.read_bytes())
            is_newer = content["format_version"] > FORMAT_VERSION
            files = {} if is_newer else {name: [*each] for name, each in content["files"].items()}
        except (FileNotFoundError, NotADirectoryError):
            return {}
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            raise InputError(f"{path}: damaged ({error}); move it away") from error
        if is_newer:
            raise InputError(f"{path}: written by a newer gridbend; upgrade to read it")
        return files

    def _save(self, files: dict[str, list[str]]) -> None:
        content = {"format_version": FORMAT_VERSION, "files": files}
        with atomic(self.folder / RECORD) as scratch:
            scratch.write_bytes(json.dumps(content, indent=1).encode() + b"\n")


def unused(path: Path) -> Path:
    """Give this path, or a numbered one beside it if a file has come there during the solve."""
    numbered = (path.with_stem(f"{path.stem}-{number}") for number in count(2))
    free = next(each for each in chain([path], numbered) if not os.path.lexists(each))
    if free != path:
        logger.warning("%s is not this run's, so the result is in %s", path, free.name)
    return free


def _hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
