"""Figure 4's error bars, against PyPSA's own search near the optimum."""

import numpy as np
import pypsa
import pytest

from gridbend.compile.network import compile_network
from gridbend.driver.output.folder import Folder
from gridbend.driver.runner import solve_problem
from gridbend.driver.settings import Settings
from gridbend.problem.model import Problem
from gridbend.study.papers.regularised import solar_ranges
from gridbend.study.papers.regularised.plans import SOLAR

GAP, ROOFS = 0.01, 20.0


def network():
    n, random = pypsa.Network(), np.random.default_rng(0)
    n.set_snapshots(range(48))
    n.add("Bus", "bus")
    n.add("Load", "load", bus="bus", p_set=random.uniform(50, 100, 48))
    plant = {"bus": "bus", "build_year": 2050, "p_nom_extendable": True}
    sun = {"carrier": next(iter(SOLAR)), "p_max_pu": random.uniform(0, 1, 48)}
    n.add("Generator", "gas", carrier="gas", capital_cost=100, marginal_cost=50, **plant)
    n.add("Generator", "farm", capital_cost=500, **sun, **plant)
    n.add("Generator", "roofs", bus="bus", build_year=2050, p_nom=ROOFS, **sun)
    return n


@pytest.mark.parametrize(
    ("sense", "capped", "priced"),
    [
        ("min", solar_ranges.seek_least, solar_ranges.price_least),
        ("max", solar_ranges.seek_most, solar_ranges.price_most),
    ],
)
def test_a_cap_finds_the_extreme_and_a_price_bounds_it_closely(tmp_path, sense, capped, priced):
    files = {"network": tmp_path / "n.nc", "problem": tmp_path / "problem.npz"}
    network().export_to_netcdf(files["network"])
    (problem := compile_network(network()).problem).save(files["problem"])
    solve_problem(problem, Settings(method="monolith", gap=GAP), Folder(tmp_path, False))
    files["summary"] = tmp_path / "summary.json"
    capped(tmp_path / "capped.npz", **files)
    priced(tmp_path / "priced.npz", **files, plan=tmp_path / "plan.csv")
    exact, bound = (
        solve_problem(Problem.load(tmp_path / name), Settings(method="monolith")).lower_bound
        for name in ("capped.npz", "priced.npz")
    )

    n = network()
    model = {"include_objective_constant": True}
    n.optimize(**model)
    n.optimize.optimize_mga(
        weights={"Generator": {"p_nom": {"farm": 1}}}, slack=GAP, sense=sense, model_kwargs=model
    )
    extreme = n.generators.p_nom_opt["farm"] + ROOFS
    assert abs(exact) == pytest.approx(extreme, rel=1e-5)
    assert exact - 0.05 * extreme < bound <= exact + 1e-6 * extreme
