"""The guide's code runs, and gives PyPSA's optimum."""

import re
from pathlib import Path

import matplotlib
import pypsa
import pytest

import gridbend

PAGES = Path(__file__).parents[2] / "docs" / "use"


def test_the_guide_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    names = {}
    for code in re.findall(r"```python\n(.*?)```", (PAGES / "guide.md").read_text(), re.DOTALL):
        exec(code, names)

    n, result = pypsa.Network("town.nc"), names["result"]
    n.optimize(include_objective_constant=False, io_api="direct", output_flag=False)
    assert result.status == "optimal"
    assert result.lower_bound <= n.objective * (1 + 1e-9)
    assert result.objective == pytest.approx(n.objective, rel=1e-3)
    assert (tmp_path / "results.png").stat().st_size > 0


def test_the_reference_has_every_public_name_and_extension():
    text = (PAGES / "api.md").read_text()
    assert [
        name for name in dir(gridbend) if not re.search(rf"(`|::: gridbend\.){name}\b", text)
    ] == []
    modules = (Path(gridbend.__file__).parent / "compile" / "extensions").glob("[a-z]*.py")
    text = (PAGES / "extensions.md").read_text()
    assert [path.stem for path in modules if f"| `{path.stem}` |" not in text] == []


def test_the_page_on_other_frameworks_runs(tmp_path, monkeypatch):
    pytest.importorskip("pyomo")
    monkeypatch.chdir(tmp_path)
    names = {}
    for code in re.findall(r"```python\n(.*?)```", (PAGES / "models.md").read_text(), re.DOTALL):
        exec(code, names)

    profits = names["result"].objective, names["shop"].profit(), -names["found"].fun - 20
    assert profits == pytest.approx([3 * 5.25 + 2 * 2.75 - 20] * 3)
    assert names["model"].objective.value == pytest.approx(3 * 8)
    assert (tmp_path / "shop/solution.sol").read_text() in (PAGES / "formats.md").read_text()
