"""The two jobs that need PyPSA: building an instance's network, and compiling it."""

import json
from pathlib import Path
from typing import Any

import pypsa

from gridbend._util.errors import InputError
from gridbend._util.files import atomic
from gridbend.compile.network import compile_network
from gridbend.compile.tree import compile_tree
from gridbend.inputs.compat import nominal_attrs
from gridbend.inputs.network import read_network, write_network
from gridbend.inputs.tree.scenario_tree import attach_tree, attached_tree, is_tree_file, read_tree
from gridbend.study.own import find_case
from gridbend.study.report.results import DESCRIPTION_VERSION

RESOURCES = Path("resources")


def build_instance(job: dict[str, Any], network: Path, description: Path) -> None:
    """Write an instance's network, and the description of it that tables read."""
    if "network" in job:
        n = _own_network(Path(job["network"]).expanduser())
    else:
        case = find_case(job["case"])
        n = case.build(case.Options(**job["options"]), RESOURCES)
        if not isinstance(n, pypsa.Network):
            kind = type(n).__name__
            raise InputError(f"`build` of the case {job['case']} must return a network, not {kind}")
    write_network(n, network)
    with atomic(description) as scratch:
        scratch.write_text(json.dumps(describe(n), indent=1) + "\n", encoding="utf-8")


def compile_instance(network: Path, problem: Path) -> None:
    """Write the compiled problem of a network, or of the tree that it carries."""
    n = read_network(network)
    if tree := attached_tree(n):
        compile_tree(tree).save(problem)
    else:
        compile_network(n).problem.save(problem)


def _own_network(source: Path) -> pypsa.Network:
    if not is_tree_file(source):
        return read_network(source)
    tree = read_tree(source)
    attach_tree(tree.base, tree.spec)
    return tree.base


def describe(n: pypsa.Network) -> dict[str, Any]:
    """Sum up what tables say of a network, so that they need not load it."""
    one = n.get_scenario(n.scenarios[0]) if n.has_scenarios else n
    assets = []
    for component, size in nominal_attrs.items():
        static = one.components[component].static
        carriers = static["carrier"] if "carrier" in static else static[size].map(lambda _: "")
        for (carrier, extendable), group in static.groupby([carriers, f"{size}_extendable"]):
            kind = {"component": component, "carrier": carrier, "extendable": bool(extendable)}
            assets.append(kind | {"count": len(group), "capacity": float(group[size].sum())})
    return {
        "format_version": DESCRIPTION_VERSION,
        "name": n.name,
        "currency": n.meta.get("currency"),
        "buses": len(one.buses),
        "snapshots": len(n.snapshots),
        "hours": float(n.snapshot_weightings["stores"].sum()),
        "assets": assets,
    }
