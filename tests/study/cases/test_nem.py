import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd
import pytest

import gridbend
from gridbend._util.errors import InputError
from gridbend.inputs.checks import check_network
from gridbend.study.cases import nem
from gridbend.study.cases.nem.inputs import ISP, TRACES
from gridbend.study.cases.nem.reduction import typical_hours, with_mean

ASSUMPTIONS = Path(__file__).resolve().parents[3] / "resources/assumptions"
SMALL = {"weeks": 1, "step_hours": 6, "sites": "region"}
SCENARIOS = get_args(nem.Options.model_fields["scenario"].annotation)


@pytest.fixture(scope="module")
def resources(mirror, tmp_path_factory):
    """Only the files that the case declares, so that reading any other fails."""
    folder = tmp_path_factory.mktemp("resources")
    parts = {"downloads": (mirror, nem.DOWNLOADS), "assumptions": (ASSUMPTIONS, nem.ASSUMPTIONS)}
    for part, (origin, paths) in parts.items():
        for path in paths:
            (folder / part / path).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(origin / path, folder / part / path)
    return folder


@pytest.fixture(scope="module")
def built(resources):
    return cache(lambda **options: nem.build(nem.Options(**options), resources))


def yearly_energy(n):
    """MWh of demand and inflow, and of wind and sun with every site built, by region."""
    weights = n.snapshot_weightings["generators"]
    farms = n.generators.loc[n.generators_t.p_max_pu.columns]
    size = farms["p_nom_max"].where(farms["p_nom_extendable"], farms["p_nom"])
    offered = (weights @ n.generators_t.p_max_pu * size).groupby(farms["bus"] + farms["carrier"])
    return pd.concat([weights @ n.loads_t.p_set, weights @ n.storage_units_t.inflow, offered.sum()])


def test_options_load_without_pypsa_or_pandas():
    code = "import sys, gridbend.study.cases.nem; assert not {'pypsa', 'pandas'} & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_the_full_case_has_the_papers_shape(built):
    n = built()
    assert (len(n.snapshots), len(n.buses)) == (8760, 5)
    assert n.links["p_nom_extendable"].value_counts().to_dict() == {False: 7, True: 4}
    assert n.storage_units["p_nom_extendable"].sum() == 29
    for assets in (n.generators, n.storage_units, n.links):
        new = assets[assets["p_nom_extendable"]]
        assert (new["p_nom_max"] % new["p_nom_mod"] == 0).all()
        assert (new["capital_cost"] > 0).all()


def test_figures_agree_with_the_isp(built):
    n = built()
    assert "Eraring" not in n.generators.index  # closes in 2025
    assert n.generators.loc["Mt Piper", "p_nom"] == 1390
    assert n.generators_t.p_max_pu["Q1 new wind medium"].mean() == pytest.approx(0.4225, abs=1e-3)
    # A percentage read as a fraction would give a farm that always runs.
    assert n.generators_t.p_max_pu.mean().between(0.1, 0.55).all()
    assert n.storage_units_t.inflow["QLD hydro"].sum() == pytest.approx(850.1e3, rel=1e-3)
    sun = n.generators_t.p_max_pu["NSW rooftop solar"]
    assert np.average(sun.index.hour + 0.5, weights=sun) == pytest.approx(12, abs=0.5)


def test_the_full_case_is_usable_input(built):
    n = built()
    check_network(n)
    assert n.generators_t.p_max_pu.min(axis=None) == 0  # the wind traces dip to -0.01
    assert n.generators_t.p_max_pu.max(axis=None) <= 1


@pytest.mark.parametrize("options", [SMALL, {"weeks": 9, "step_hours": 4, "sites": "zone"}])
def test_a_cut_keeps_the_years_energy(built, options):
    n = built(**options)
    assert n.snapshot_weightings["objective"].sum() == pytest.approx(8760)
    assert n.snapshot_weightings["stores"].sum() == 168 * options["weeks"]
    assert len(n.generators) < len(built().generators)
    assert yearly_energy(n).to_dict() == pytest.approx(yearly_energy(built()).to_dict(), rel=0.01)


def test_scenarios_differ_as_their_names_say(built):
    networks = {name: built(scenario=name, **SMALL) for name in SCENARIOS}
    demand = pd.Series({name: n.loads_t.p_set.sum(axis=None) for name, n in networks.items()})
    fleet = pd.DataFrame(
        {name: n.generators.groupby("carrier")["p_nom"].sum() for name, n in networks.items()}
    )
    coal, rooftops = fleet.loc["black coal"], fleet.loc["rooftop solar"]
    assert demand["slow-change"] < demand["central"] < demand["step-change"]
    assert coal["step-change"] < coal["fast-change"] < coal["central"]
    assert rooftops["fast-change"] < rooftops["central"] < rooftops["high-der"]


@pytest.fixture(scope="module")
def pypsa_optimum(built):
    n = built(**SMALL).copy()
    n.optimize(include_objective_constant=False, io_api="direct", mip_rel_gap=1e-5)
    return n.objective


@pytest.mark.parametrize("method", ["monolith", "multifidelity"])
def test_a_small_cut_agrees_with_pypsa(built, pypsa_optimum, method):
    result = gridbend.solve(built(**SMALL).copy(), method, gap=1e-3, workers=1)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(pypsa_optimum, rel=1e-3)
    assert result.lower_bound <= pypsa_optimum * (1 + 1e-9)


def test_step_change_builds_more_wind_and_emits_less(built):
    wind, megatonnes = {}, {}
    for scenario in ("central", "step-change"):
        n = built(scenario=scenario, **SMALL).copy()
        for assets in (n.generators, n.storage_units, n.links):
            assets["p_nom_mod"] = 0.0  # whole units would add only time
        assert n.optimize(include_objective_constant=False, io_api="direct") == ("ok", "optimal")
        plant = n.generators
        output = n.snapshot_weightings["generators"] @ n.generators_t.p
        assert output[plant["carrier"] == "unserved"].sum() < 1e-3 * output.sum()
        burnt = (output / plant["efficiency"]).groupby(plant["carrier"]).sum()
        megatonnes[scenario] = (burnt * n.carriers["co2_emissions"]).sum() / 1e6
        wind[scenario] = plant.loc[plant["carrier"] == "wind", "p_nom_opt"].sum()
    assert wind["step-change"] > wind["central"]
    assert 0 < megatonnes["step-change"] < megatonnes["central"] / 2


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("assumptions/nem.csv", "year,2035", "year,2099", "has no 2098-99"),
        ("assumptions/nem_zones.csv", "Q1,1,", "Q1,2,", "no polygon with a trace for .*Q1"),
        (f"downloads/{TRACES}/wind2010.csv", "\n0.21,0,0.85,", "\n,0,0.85,", "8,759 complete rows"),
        (f"downloads/{TRACES}/demand2010.data", "7809.31", "7809310", "demand .* in its source"),
        (
            f"downloads/{ISP}/coal_prices_step_change.csv",
            "Mt Piper",
            "Mount Piper",
            "marginal_cost is NaN for NSW black coal",
        ),
        (
            f"downloads/{ISP}/existing_generators_summary.csv",
            "\nTumut 3,",
            "\nTumut Three,",
            "p_nom is NaN for NSW hydro",
        ),
    ],
)
def test_a_damaged_table_is_refused(resources, tmp_path, file, old, new, message):
    damaged = shutil.copytree(resources, tmp_path / "resources")
    (damaged / file).write_bytes(
        (resources / file).read_bytes().replace(old.encode(), new.encode())
    )
    with pytest.raises(InputError, match=message):
        nem.build(nem.Options(**SMALL), damaged)


def test_each_stretch_gives_its_most_typical_week():
    weekly = np.r_[np.arange(26), 100 + np.arange(26)].astype(float)
    weekly[[3, 40]] = 12.9, 112.44  # each close to the mean of its half of the year
    hours = typical_hours(pd.DataFrame(np.repeat(weekly, 168)), weeks=2)
    assert hours.tolist() == [*range(3 * 168, 4 * 168), *range(40 * 168, 41 * 168)]


def test_scaling_reaches_the_mean_under_the_ceiling():
    series = pd.DataFrame({"farm": [0.0, 0.1, 0.2, 0.9]})
    scaled = with_mean(series, pd.Series({"farm": 0.4}), ceiling=1)
    assert scaled["farm"].tolist() == pytest.approx([0, 0.2, 0.4, 1], abs=1e-3)
