"""Fetch a file of the manifest from its URL or from a mirror, and check its hash."""

import hashlib
import os
import shutil
import sys
from pathlib import Path

from gridbend._util.errors import InputError
from gridbend._util.files import atomic
from gridbend.study.manifest import Download

MIRROR_VARIABLE = "GRIDBEND_MIRROR"
ATTEMPTS = 4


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
