"""The manifest of downloads, and fetching a file of it from its URL or from a mirror."""

import csv
import hashlib
import os
import re
import shutil
import sys
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from gridbend._util.errors import InputError, some
from gridbend._util.files import atomic

MIRROR_VARIABLE = "GRIDBEND_MIRROR"
ATTEMPTS = 4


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


def retrieve_file(path: str, sha256: str, url: str, file: Path) -> None:
    """Fetch one file of the manifest, and say in the log what was checked."""
    try:
        retrieve(Download(path, sha256, url), file)
    except OSError as error:
        raise InputError(str(error)) from error
    print(f"{file} has the SHA-256 {sha256}, as pinned for {url}")


def retrieve(entry: Download, target: Path) -> None:
    """Make `target`, which appears only when it is whole and has the entry's hash."""
    if mirror := os.environ.get(MIRROR_VARIABLE):
        _copy(entry, Path(mirror).expanduser(), target)
    else:
        _download(entry, target)


def _copy(entry: Download, mirror: Path, target: Path) -> None:
    source = mirror / entry.path
    if not source.is_file():
        fault = f"has no {entry.path}" if mirror.is_dir() else "is not a folder"
        raise InputError(
            f"{MIRROR_VARIABLE} names {mirror}, which {fault}. "
            f"Save {entry.url} as {source}, or unset the variable to download it."
        )
    with atomic(target) as scratch:
        shutil.copyfile(source, scratch)
        found = hashlib.sha256(scratch.read_bytes()).hexdigest()
        if found != entry.sha256:
            raise InputError(
                f"{source} has SHA-256 {found}, but the manifest expects {entry.sha256}. "
                f"Replace it with {entry.url}, or unset {MIRROR_VARIABLE} to download it."
            )


def _download(entry: Download, target: Path) -> None:
    # Each file is a process of its own, and a copy from a mirror is quicker than this import.
    import pooch
    from requests import RequestException

    fetcher = pooch.Pooch(
        target.parent,
        base_url="",
        registry={target.name: entry.sha256},
        urls={target.name: entry.url},
        retry_if_failed=ATTEMPTS - 1,
    )
    try:
        fetcher.fetch(target.name, progressbar=sys.stderr.isatty())
    except (RequestException, ValueError) as error:  # pooch reports a wrong hash as a ValueError
        raise InputError(
            f"could not download {entry.path} from {entry.url} in {ATTEMPTS} attempts. "
            f"Without a network, set {MIRROR_VARIABLE} to a folder that holds {entry.path}.\n"
            f"The last attempt failed with: {error}"
        ) from error
