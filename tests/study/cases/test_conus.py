import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa
import pytest

from gridbend._util.errors import InputError
from gridbend.compile.network import compile_network
from gridbend.driver.runner import solve_problem
from gridbend.driver.settings import Settings
from gridbend.study.cases import conus
from gridbend.study.cases.conus.source import read_system
from gridbend.study.cases.multiperiod.network import build_network
from gridbend.study.cases.multiperiod.system import yearly
from gridbend.study.papers.regularised.period_plans import asset_outcomes

RESOURCES = Path(__file__).parents[3] / "resources"
# These zones have pumped hydro, whose level the master must carry from day to day.
CUT = {"zones": ["CANO", "NWPP"], "weeks": 4, "days": 1, "step": 12, "clusters": 1}


@pytest.fixture(scope="module")
def system(mirror, tmp_path_factory):
    """Read from the files that the case declares, so that reading any other fails."""
    folder = tmp_path_factory.mktemp("resources")
    for part, origin, paths in (
        ("downloads", mirror, conus.DOWNLOADS),
        ("assumptions", RESOURCES / "assumptions", conus.ASSUMPTIONS),
    ):
        for path in paths:
            (folder / part / path).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(origin / path, folder / part / path)
    return read_system(folder)


@pytest.fixture(scope="module")
def solved(system):
    """A discrete cut: its problem, and its network and columns as linopy solves it whole."""
    n = build_network(system, conus.Options(**CUT, discrete=True), RESOURCES)
    # PyPSA's other labelling of snapshots, which also builds sooner.
    with pypsa.option_context("optimization.model_snapshot_index", "flat"):
        compiled = compile_network(n)
    relaxed = n.model.to_highspy()
    relaxed.setOptionValue("solve_relaxation", True)
    relaxed.run()
    n.model.solve("highs", io_api="direct", log_to_console=False, mip_rel_gap=1e-4)
    n.optimize.assign_solution()
    x = np.full(compiled.column_labels.max() + 1, np.nan)
    for _, variable in n.model.variables.items():
        used = variable.labels.values >= 0
        x[variable.labels.values[used]] = variable.solution.values[used]
    optima = {False: n.model.objective.value, True: relaxed.getObjectiveValue()}
    return n, compiled.problem, x[compiled.column_labels], optima


def test_the_system_is_the_papers(system):
    assert len(system.zones) == 26
    assert (system.corridors["capacity"] > 0).value_counts().to_dict() == {True: 49, False: 8}
    assert (system.caps / 1e6).to_dict() == pytest.approx({2030: 186, 2040: 86.66, 2050: 0}, 1e-3)
    assert (yearly(system.demand) / 1e6).tolist() == pytest.approx([4505, 5900, 6945], abs=1)
    merged = system.clustered(conus.Options().clusters).resources
    assert len(merged.loc[2030]) == pytest.approx(1004, rel=0.05)


def test_the_sun_keeps_the_clock_of_the_demand(system):
    by_hour = system.shapes["solar"].groupby(lambda hour: hour % 24).mean()
    midday = by_hour.mul(by_hour.index + 0.5, axis=0).sum() / by_hour.sum()
    noon = 12 - (system.zones["x"] + 75) / 15  # at UTC-5
    assert (midday - noon).abs().max() < 0.75
    assert abs((midday - noon).mean()) < 0.25


@pytest.mark.parametrize("relax", [True, False])
def test_a_small_cut_agrees_with_the_whole_model(solved, relax):
    _, problem, _, optima = solved
    options = {"norm": "interior", "relax": relax}
    settings = Settings(method="level", options=options, block_length=2, workers=1)
    result = solve_problem(problem, settings)
    assert result.status == "optimal"
    assert result.lower_bound <= optima[relax] * (1 + 1e-6)
    assert result.objective == pytest.approx(optima[relax], rel=1e-3)
    assert result.objective >= optima[relax] * (1 - 1e-4)


def test_a_plans_outcomes_are_those_that_pypsa_reports(solved):
    n, problem, x, _ = solved
    outcomes = asset_outcomes(n, problem, x)
    weighted = n.generators_t.p.mul(n.snapshot_weightings["generators"], axis=0)
    energy = weighted.groupby(level="period").sum()
    totals = outcomes.groupby("period")[["energy", "emissions"]].sum()
    assert totals["energy"].tolist() == pytest.approx(energy.sum(axis=1).tolist())
    emissions = energy @ n.generators["emission_rate"]
    assert totals["emissions"].tolist() == pytest.approx(emissions.tolist())
    assert emissions.min() > 0
    sizes = pd.concat([n.generators, n.storage_units, n.links])["p_nom_opt"]
    assert outcomes["capacity"].tolist() == pytest.approx(sizes[outcomes.index].tolist())


def test_names_the_missing_downloads(tmp_path):
    with pytest.raises(InputError, match=r"lacks the downloads .*CO2_cap\.csv"):
        conus.build(conus.Options(), tmp_path)
