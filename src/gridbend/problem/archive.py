"""Versioned files of plain arrays and JSON. Nothing in them is pickled."""

import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from gridbend._util.errors import InputError
from gridbend._util.files import atomic


def flatten(content: Any, key: str, arrays: dict[str, np.ndarray]) -> Any:
    """Move the arrays of nested dicts into `arrays`, and return the JSON that refers to them."""
    if isinstance(content, dict):
        return {name: flatten(value, f"{key}.{name}", arrays) for name, value in content.items()}
    if sparse.issparse(content):
        parts = {name: getattr(content, name) for name in ("data", "indices", "indptr")}
        return {"$csr": [int(n) for n in content.shape], **flatten(parts, key, arrays)}
    if isinstance(content, np.ndarray):
        arrays[key] = content
        return {"$array": key}
    return content


def write_archive(path: Path, kind: str, version: int, content: dict[str, Any]) -> None:
    arrays: dict[str, Any] = {}
    header = {"kind": kind, "format_version": version, "content": flatten(content, "_", arrays)}
    with atomic(path) as scratch, scratch.open("wb") as file:
        np.savez(file, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)


def read_archive(path: Path, kind: str, version: int) -> dict[str, Any]:
    def restore(node: dict[str, Any]) -> Any:
        if "$array" in node:
            return arrays[node["$array"]]
        if "$csr" in node:
            parts = node["data"], node["indices"], node["indptr"]
            return sparse.csr_array(parts, shape=tuple(node["$csr"]))
        return node

    try:
        with np.load(path, allow_pickle=False) as arrays:
            header = json.loads(arrays["header"].tobytes(), object_hook=restore)
    except (OSError, ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile) as error:
        raise InputError(f"{path}: not a readable gridbend {kind} ({error})") from error
    if header["kind"] != kind:
        raise InputError(f"{path}: this is a {header['kind']}, not a {kind}")
    if header["format_version"] > version:
        raise InputError(f"{path}: written by a newer gridbend; upgrade to read it")
    return header["content"]
