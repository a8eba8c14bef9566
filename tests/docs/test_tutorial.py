"""The tutorial's code runs on its real network, and what its text says is true."""

import re
import shutil
from pathlib import Path

import pytest

from gridbend.study.retrieve import read_manifest

ROOT = Path(__file__).resolve().parents[2]
TEXT = (ROOT / "docs/use/tutorial.md").read_text(encoding="utf-8")
NETWORK = "real-networks/italy-5.nc"


def test_it_downloads_the_file_of_the_manifest():
    assert read_manifest(ROOT / "resources/manifest.csv")[NETWORK].url in TEXT


def test_it_gives_pypsas_optimum_and_price(mirror, tmp_path, monkeypatch):
    shutil.copy(mirror / NETWORK, tmp_path)
    monkeypatch.chdir(tmp_path)
    names = {}
    for code in re.findall(r"```python\n(.*?)```", TEXT, re.DOTALL):
        exec(code, names)

    first, capped, capacity = names["result"], names["capped"], names["capacity"]
    assert first.status == capped.status == "optimal"
    assert f"about {first.objective / 1e9:.1f} billion EUR" in TEXT
    stated = float(re.search(r"about (\d+) GW", TEXT)[1])
    assert capacity.at["solar-hsat", "optimal"] == pytest.approx(stated, rel=0.1)

    n = names["pypsa"].Network("italy-capped.nc")
    n.optimize(include_objective_constant=False, io_api="direct", output_flag=False)
    assert first.objective < capped.objective == pytest.approx(n.objective, rel=2e-6)
    assert names["co2_price"] == pytest.approx(-n.global_constraints.at["CO2 cap", "mu"], rel=0.02)

    curve, pathway = names["curve"], names["pathway"]
    assert (-curve.shadow_prices["CO2 cap"]).is_monotonic_increasing
    assert pathway[2030] == pytest.approx(curve.table["cost"].iloc[2], rel=2e-6)
    assert pathway[2040] >= curve.table["cost"].iloc[3] * (1 - 2e-6)  # foresight never costs more
