from pathlib import Path

import pytest

from gridbend.inputs.tree.scenario_tree import attached_tree
from gridbend.study.cases import ieee_tree

RESOURCES = Path(__file__).parents[3] / "resources"


@pytest.mark.parametrize("series", ["rts", "gb"])
def test_the_case_has_the_papers_figures(series, tmp_path, request):
    (tmp_path / "assumptions").symlink_to(RESOURCES / "assumptions")
    if series == "gb":
        (tmp_path / "downloads").symlink_to(request.getfixturevalue("mirror"))
    n = ieee_tree.build(ieee_tree.Options(stages=4, series=series), tmp_path)
    demand, weights = n.loads_t.p_set.sum(axis="columns"), n.snapshot_weightings["objective"]
    assert (len(n.buses), len(n.lines), len(n.snapshots), weights.sum()) == (24, 39, 120, 8760)
    assert n.generators.query("carrier != 'unserved'")["p_nom"].sum() == 3105
    assert demand.max() == pytest.approx(2850)
    assert demand @ weights / 8760 / 2850 == pytest.approx(0.633, abs=0.02)
    assert n.lines.loc[["7", "27"], "bus1"].tolist() == ["24", "24"]

    tree = attached_tree(n)
    assert (len(tree.places), len(tree.offers)) == (15, 3 * 39 + 1)
    store = tree.spec.options["store"]
    cost = store.variable_cost * store.unit_size * tree.horizon.payments(store, 0)
    assert cost == pytest.approx(196.3e6, abs=0.05e6)  # their Table III
    assert tree.values.at(tree.find("up.flat.up"), "capacity", ("Generator", "wind")) == 2400
