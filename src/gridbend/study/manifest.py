"""The list of files that the cases download."""

import csv
import re
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from gridbend._util.errors import InputError, some


class Download(NamedTuple):
    """A file's path under the downloads folder or a mirror, and how to get and check it."""

    path: str
    sha256: str
    url: str


def read_manifest(manifest: Path) -> dict[str, Download]:
    """Read the manifest into its entries by path."""
    # A spreadsheet program may put a byte order mark first.
    with manifest.open(newline="", encoding="utf-8-sig") as file:
        rows = csv.reader(file)
        if next(rows, None) != list(Download._fields):
            raise InputError(f"{manifest} must start with the line {','.join(Download._fields)}")
        entries: dict[str, Download] = {}
        for row in filter(None, rows):
            if fault := _fault(row, entries):
                raise InputError(f"{manifest}, line {rows.line_num}: {fault}")
            entries[row[0]] = Download(*row)
    return entries


def find(entries: dict[str, Download], path: str) -> Download:
    """Look up a file, or refuse it with the names that are listed for its source."""
    if path not in entries:
        source = path.split("/")[0]
        others = [Path(known).name for known in entries if known.startswith(f"{source}/")]
        hint = f"; from {source} it lists {some(others)}" if others else ""
        raise InputError(f"{path} is not in the manifest of downloads{hint}")
    return entries[path]


def _fault(row: list[str], earlier: dict[str, Download]) -> str | None:
    if len(row) != len(Download._fields) or not all(row):
        return "a row needs a path, a SHA-256 and a URL"
    path, sha256, _ = row
    if path in earlier:
        return f"{path} is listed twice"
    if path.startswith("/") or ".." in PurePosixPath(path).parts:
        return f"{path} lies outside the downloads folder"
    if not re.fullmatch("[0-9a-f]{64}", sha256):
        return f"the SHA-256 of {path} is not 64 lower-case hexadecimal digits"
    return None
