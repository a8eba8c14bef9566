"""Keeps each finished case, under a hash of all that went into it.

So a case that has changed in any way is solved again, and no earlier result is replaced.
"""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

import pypsa

from gridbend._util.errors import InputError
from gridbend._util.files import atomic
from gridbend._util.own_files import unused
from gridbend.api.sweeps.lane import Outcome, Record
from gridbend.inputs.network import read_network, write_network

FORMAT_VERSION = 1
_FINISHED = ("optimal", "infeasible", "unbounded")
_HASH_LENGTH = 20


class Networks(Mapping[str, pypsa.Network]):
    """Solved networks by their cases' names. One that is in a file is read when it is asked for."""

    def __init__(self, kept: dict[str, pypsa.Network | Path]) -> None:
        self._kept = kept

    def __getitem__(self, name: str) -> pypsa.Network:
        kept = self._kept[name]
        return read_network(kept) if isinstance(kept, Path) else kept

    def __iter__(self) -> Iterator[str]:
        return iter(self._kept)

    def __len__(self) -> int:
        return len(self._kept)


class Store:
    """Without a folder it keeps nothing."""

    def __init__(self, folder: Path | None, keeps_networks: bool) -> None:
        self._folder, self._keeps_networks = folder, keeps_networks

    def finished(self, key: str) -> dict[str, Record]:
        """Give the records of these inputs, by the digests of their problems."""
        if self._folder is None:
            return {}
        records = map(_read, sorted(self._folder.glob(f"cases/{key[:_HASH_LENGTH]}-*.json")))
        return {record["digest"]: record for record in records if self._is_complete(record)}

    def add(self, name: str, key: str, outcome: Outcome) -> Record:
        assert outcome.record is not None
        record: Record = outcome.record | {
            "format_version": FORMAT_VERSION,
            "digest": outcome.digest,
        }
        if self._folder is None:
            return record | {"network": outcome.network}
        if outcome.network is not None:
            # The hash tells apart names that differ only in case, or in what is left out here.
            stem = re.sub(r"[^A-Za-z0-9]+", "-", name)[:80].strip("-") or "case"
            path = unused(self._folder / "networks" / f"{stem}-{key[:8]}.nc")
            write_network(outcome.network, path)
            record["network"] = path.name
        if record["row"]["status"] in _FINISHED:
            file = f"{key[:_HASH_LENGTH]}-{outcome.digest[:_HASH_LENGTH]}.json"
            with atomic(self._folder / "cases" / file) as scratch:
                scratch.write_bytes(json.dumps(record).encode())
        return record

    def network(self, record: Record) -> pypsa.Network | Path | None:
        if not self._keeps_networks or (kept := record.get("network")) is None:
            return None
        return kept if self._folder is None else self._folder / "networks" / Path(kept).name

    def _is_complete(self, record: Record) -> bool:
        if not self._keeps_networks or "cost" not in record["row"]:
            return True
        return isinstance(path := self.network(record), Path) and path.is_file()


def _read(path: Path) -> Record:
    try:
        record: Record = json.loads(path.read_bytes())
        is_newer = record["format_version"] > FORMAT_VERSION
    except (ValueError, LookupError, TypeError) as error:
        raise InputError(f"{path}: damaged ({error}); delete it to solve its case again") from None
    if is_newer:
        raise InputError(f"{path}: written by a newer gridbend; upgrade to read it")
    return record
