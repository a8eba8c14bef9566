"""The page of a solve and the page of the study."""

import hashlib
import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pypsa
import pytest

from gridbend.api.network import solve_network
from gridbend.driver.output import page
from gridbend.driver.output.folder import PAGE, open_folder
from gridbend.driver.settings import Settings
from gridbend.study.catalogue import Catalogue
from gridbend.study.networks import describe
from gridbend.study.page import write_report
from gridbend.study.report.figure import write_figure
from gridbend.study.report.results import Results
from gridbend.study.report.table import Table

CONFIG = Path(__file__).resolve().parents[3] / "config"
ODD = "<b>odd</b> [a](b) *c*"
CELL = "results/default/cells/mine/own"


def solved(folder, gas_limit=np.inf):
    n = pypsa.Network(snapshots=range(4))
    n.add("Bus", "=A1")
    n.add("Load", "town", bus="=A1", p_set=[0, 0, 0, 400])
    new = {"bus": "=A1", "p_nom_extendable": True}
    n.add("Generator", "gas", carrier=ODD, capital_cost=10, p_nom_max=gas_limit, **new)
    n.add("Store", "tank", bus="=A1", e_nom=1000)
    with open_folder(folder) as held:
        result = solve_network(n, Settings(method="monolith", workers=1), {}, folder=held)
    return result, n


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    root = tmp_path_factory.mktemp("pages")
    result, n = solved(root / CELL)
    page.write_page(root / CELL, result, n, ODD)

    config = {
        "instances": {"mine": {"network": f"{CELL}/network.nc", "compare": ["own"]}},
        "variants": {"own": {"method": "monolith", "label": ODD}},
        "studies": {file.stem: None for file in CONFIG.glob("studies/*.yaml")},
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(root)
        Path("results/default/instances").mkdir()
        Path("results/default/instances/mine.json").write_text(json.dumps(describe(n)))
        catalogue = Catalogue(CONFIG, overrides=config)
        for name, output in catalogue.outputs["compare"].items():
            job = json.loads(catalogue.output_job("compare", name))
            made = output.make(Results(**job["results"]))
            write = Table.write if isinstance(made, Table) else write_figure
            write(made, Path("results/default/compare", name))
        write_report(catalogue, ["--configfile", "my config.yaml"], root / PAGE)
    return root / CELL / PAGE, root / PAGE


def test_the_studys_page_has_outputs_commands_and_hashes(pages):
    text = pages[1].read_text()
    assert f"snakemake {CELL}/summary.json --force --cores 1 --configfile &#39;my config" in text
    assert hashlib.sha256(pages[0].with_name("network.nc").read_bytes()).hexdigest() in text
    assert "&lt;b&gt;odd&lt;/b&gt; [a](b) *c*</td>" in text
    assert text.count("data:image/png;base64,") == 1


def test_a_run_without_a_plan_has_a_page_and_sets_the_last_aside(tmp_path):
    page.write_page(tmp_path, *solved(tmp_path), "the last run")
    last = (tmp_path / PAGE).read_text()
    page.write_page(tmp_path, *solved(tmp_path, gas_limit=1), "small")
    assert "no feasible plan" in (tmp_path / PAGE).read_text()
    assert (tmp_path / "previous" / PAGE).read_text() == last


def test_a_page_that_fails_is_only_a_warning(tmp_path, capsys):
    (tmp_path / PAGE).mkdir()
    page.write_page(tmp_path, None, None, "")
    assert "warning: the result is saved" in capsys.readouterr().err


def test_in_a_browser_the_pages_fit_and_names_stay_text(pages, tmp_path):
    names = "chromium", "chromium-browser", "google-chrome"
    if not (browser := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("needs Chromium or Chrome")
    frames = [f'<iframe src="{p.as_uri()}" width={w}></iframe>' for p in pages for w in (360, 1280)]
    script = """onload = () => document.title = JSON.stringify(Array.from(frames, frame => {
        const page = frame.document, root = page.documentElement;
        page.querySelectorAll("details").forEach(each => each.open = true);
        return [root.scrollWidth <= root.clientWidth, page.body.innerText.includes("<b>odd</b>"),
            [...page.images].every(image => image.naturalWidth > 0)];
    }))"""
    (tmp_path / "frames.html").write_text(f"<script>{script}</script>{''.join(frames)}")
    flags = (
        "headless no-sandbox disable-gpu no-first-run allow-file-access-from-files dump-dom "
        "disable-background-networking disable-component-update disable-sync disable-quic"
    )
    command = [browser, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={tmp_path}"]
    command.append((tmp_path / "frames.html").as_uri())
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    assert json.loads(re.search("<title>(.*)</title>", shown)[1]) == [[True] * 3] * 4
