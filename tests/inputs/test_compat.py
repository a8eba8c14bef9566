"""PyPSA and linopy still have the private names that gridbend uses, and one file uses them."""

import ast
from importlib import import_module
from pathlib import Path

import linopy
import pypsa
import pytest

SOURCE = Path(__file__).parents[2] / "src" / "gridbend"
COMPAT = SOURCE / "inputs" / "compat.py"
PUBLIC_MODULES = {"pypsa", "linopy", "linopy.constants"}
OF_OLD_VERSIONS = {"accessor._parent"}  # tests/workflows needs these


def nodes(path, kind):
    return [node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, kind)]


def imports(path):
    return [
        (node.module, name.name)
        for node in nodes(path, ast.ImportFrom)
        if node.module.split(".")[0] in ("pypsa", "linopy")
        for name in node.names
    ]


def private_attributes(path):
    return {
        ast.unparse(node)
        for node in nodes(path, ast.Attribute)
        if node.attr.startswith("_")
        and not node.attr.endswith("__")
        and not node.attr.startswith("_f_")  # PyTables' public methods
        and ast.unparse(node.value) != "self"
    }


@pytest.fixture(scope="module")
def owners():
    n = pypsa.Network()
    n.add("Bus", "town")
    n.add("Generator", "gas", bus="town", p_nom=1, marginal_cost=1)
    n.optimize.create_model(consistency_check=False, include_objective_constant=False)
    return {"n": n, "accessor": n.optimize, "model": linopy.Model()}


@pytest.mark.parametrize(("module", "name"), imports(COMPAT))
def test_an_imported_name_is_still_there(module, name):
    assert hasattr(import_module(module), name), f"{module} has dropped {name}"


@pytest.mark.parametrize("name", sorted(private_attributes(COMPAT) - OF_OLD_VERSIONS))
def test_a_private_attribute_is_still_there(owners, name):
    first, *rest = name.split(".")
    found = owners[first]
    for attribute in rest:
        assert hasattr(found, attribute), f"{type(found).__name__} has dropped {attribute}"
        found = getattr(found, attribute)


def test_no_other_file_here_uses_private_names():
    parts = "api", "cli", "compile", "inputs"
    paths = [path for part in parts for path in (SOURCE / part).rglob("*.py")]
    found = {
        path.name: private_attributes(path) | {m for m, _ in imports(path)} - PUBLIC_MODULES
        for path in paths
        if path != COMPAT
    }
    # Pyomo's solvers hand their labels over in this way. test_pyomo.py fails if that changes.
    allowed = {"pyomo_model.py": {"results._smap"}}
    assert {name: used for name, used in found.items() if used} == allowed
