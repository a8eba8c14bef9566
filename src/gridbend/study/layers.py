"""Merging the config's files for one scale.

Snakemake's own `configfile:` would put the default scale under the others, and reads `1e-3` as
text and a repeated key without a word. So the files are read here.
"""

from collections.abc import Mapping, Sequence
from functools import reduce
from pathlib import Path
from typing import Any

from gridbend._util.errors import InputError, unknown
from gridbend.inputs.yaml_file import read_yaml
from gridbend.study.schema import Config, Defaults
from gridbend.study.validation import validated, within

SCALE_FILES = {"default": "config.yaml", "regional": "regional.yaml", "paper": "paper.yaml"}
Layer = dict[str, Any]


def study_files(folder: Path) -> dict[str, Path]:
    return {file.stem: file for file in sorted(folder.glob("studies/[!.]*.yaml"))}


def read_config(
    folder: Path, files: Sequence[Path | str] = (), overrides: Mapping[str, Any] | None = None
) -> Config:
    """Merge, each over the last: the defaults, the scale's file, `files` and `overrides`."""
    given = [*(_read(Path(file)) for file in files), dict(overrides or {})]
    scale = str(reduce(merge, given).get("scale", "default"))
    if scale not in SCALE_FILES:
        raise InputError(unknown("scale", scale, SCALE_FILES))
    layers = [_defaults(folder, scale), _read(folder / SCALE_FILES[scale]), *given]
    return validated(Config, reduce(merge, layers) | {"scale": scale})


def merge(under: Layer, over: Layer) -> Layer:
    """Mappings merge key by key; any other value replaces the one under it."""
    merged = dict(under)
    for key in ("case", "network", "method"):
        if key in over and over[key] != under.get(key):
            # What was said for another source or method does not hold for this one.
            for stale in ("case", "network", "options"):
                merged.pop(stale, None)
    for key, value in over.items():
        both = isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = merge(merged[key], value) if both else value
    return merged


def _defaults(folder: Path, scale: str) -> Layer:
    """Studies share cells by name, so two files may not mean different things by one name."""
    merged: Layer = {}
    origins: dict[tuple[str, str], Path] = {}
    for file in (folder / "common.yaml", *study_files(folder).values()):
        content = _read(file)
        with within(str(file)):
            sections = validated(Defaults, content)
            layer = merge(sections.all, getattr(sections, scale))
            validated(Config, layer)
        for kind in ("instances", "variants"):
            for name, entry in layer.get(kind, {}).items():
                first = origins.setdefault((kind, name), file)
                if first != file and merged[kind][name] != entry:
                    raise InputError(f"{first} and {file} differ on {kind}.{name}: rename one")
        merged = merge(merged, layer)
    return merged


def _read(file: Path) -> Layer:
    content = read_yaml(file)
    if not isinstance(content, dict):
        raise InputError(f"{file}: a config file holds `key: value` lines")
    return content
