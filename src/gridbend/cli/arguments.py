"""Reads what a command was given: its input file and its `--set` options."""

import json
import logging
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridbend._util.errors import InputError, unknown

if TYPE_CHECKING:
    import pypsa

    from gridbend.inputs.tree.scenario_tree import ScenarioTree


def read_input(path: Path) -> "tuple[pypsa.Network, ScenarioTree | None]":
    from gridbend.inputs.tree.scenario_tree import attached_tree, is_tree_file, read_tree

    _quieten_libraries()
    if is_tree_file(path):
        tree = read_tree(path)
        return tree.base, tree

    from gridbend.inputs.network import read_network

    n = read_network(path)
    return n, attached_tree(n)


def model_arguments(arguments: dict[str, Any], others: list[str]) -> dict[str, Any]:
    from gridbend.compile.model_options import option_names

    for name in arguments.keys() - option_names():
        raise InputError(unknown("option", name, [*others, *option_names()]))
    return arguments


def assigned(texts: list[str] | None) -> dict[str, Any]:
    return dict(map(_assignment, texts or []))


def _assignment(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not (name.strip() and equals):
        raise InputError(f"--set {text}: write it as OPTION=VALUE")
    name, value = name.strip().replace("-", "_"), value.strip()
    try:
        return name, json.loads(value.lower() if value.lower() in ("true", "false") else value)
    except (ValueError, RecursionError):
        return name, value


def _quieten_libraries() -> None:
    warnings.simplefilter("ignore", FutureWarning)
    for name in ("pypsa", "linopy"):
        logging.getLogger(name).setLevel(logging.ERROR)
