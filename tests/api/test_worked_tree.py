"""The code of docs/use/trees.md, as it stands there."""

import io
import json
import re
import shlex
from contextlib import chdir, redirect_stdout
from pathlib import Path

import pypsa
import pytest
from typer.testing import CliRunner

from gridbend import InputError, solve_node
from gridbend.cli import app
from gridbend.inputs.tree.scenario_tree import read_tree

GUIDE = (Path(__file__).parents[2] / "docs/use/trees.md").read_text()


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", GUIDE, re.DOTALL)


@pytest.fixture(scope="module")
def worked(tmp_path_factory):
    folder, names, printed = tmp_path_factory.mktemp("worked"), {}, io.StringIO()
    (folder / "tree.yaml").write_text(blocks("yaml")[0])
    with chdir(folder), redirect_stdout(printed):
        for code in blocks("python"):
            exec(code, names)
    return folder, names["result"], printed.getvalue()


def test_the_python_prints_what_the_guide_shows(worked):
    assert " ".join(blocks("text")[0].split()) in " ".join(worked[2].split())


def test_the_commands_write_the_plan_and_a_nodes_network(worked):
    folder, result, _ = worked
    with chdir(folder):
        for line in blocks("sh")[0].splitlines():
            assert CliRunner().invoke(app, shlex.split(line)[1:]).exit_code == 0
        assert "exists already" in str(CliRunner().invoke(app, shlex.split(line)[1:]).exception)
    summary = json.loads((folder / "plan/summary.json").read_text())
    assert summary["objective"] == pytest.approx(result.objective, rel=1e-3)
    assert len((folder / "plan/nodes.csv").read_text().splitlines()) == 1 + 7
    boom = pypsa.Network(folder / "boom.nc")
    assert boom.generators_t.p.sum(axis="columns").tolist() == pytest.approx(
        [90, 180, 157.5, 112.5]
    )


def test_a_node_needs_its_own_plan(worked):
    tree, plan = read_tree(worked[0] / "tree.yaml"), worked[1].plan
    for given, node, message in (
        (plan, "bom", "unknown node 'bom'"),
        (plan[plan["name"] != "gas"], "boom", "lacks Generator 'gas' at node 'boom'"),
        (plan.drop(columns="node"), "boom", "no tree's plan"),
        (plan.assign(optimal=float("nan")), "boom", "lacks Generator 'gas'"),
    ):
        with pytest.raises(InputError, match=message):
            solve_node(tree, given, node)


def test_the_schema_lists_the_keys_of_the_guide():
    schema = json.loads(CliRunner().invoke(app, ["schema"]).stdout)
    for part in (schema, *schema["$defs"].values()):
        assert [key for key in part["properties"] if not re.search(rf"\b{key}[`:]", GUIDE)] == []
