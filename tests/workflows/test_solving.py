"""Every way to call gridbend gives what the installed PyPSA's own solve gives.

`make test-workflows` runs this beside the pins of each workflow.
"""

import json
import os
import pickle
import subprocess
import sys
from functools import cache
from unittest import mock

import linopy
import numpy as np
import pypsa
import pytest
from any_version import QUIET_HIGHS, assert_same_results, grid, sampled

import gridbend
from gridbend.compile.extensions import request_extension
from gridbend.inputs import memory
from gridbend.inputs.any_pypsa import has_pypsa

BARRIER = {"method": "barrier", "workers": 1, "gap": 1e-8}
before_current = pytest.mark.skipif(has_pypsa(), reason="needs a PyPSA before 1.4")


def by_pypsa(n, **keywords):
    assert n.optimize(**QUIET_HIGHS, **keywords) == ("ok", "optimal")
    return n


@cache
def solved_grid():
    return by_pypsa(grid())


def by_name(n):
    gridbend.register_solver()
    return n.optimize(solver_name="gridbend", solver_options=BARRIER)[1]


def by_name_of_a_model(n):
    gridbend.register_solver()
    n.optimize.create_model()
    return n.optimize.solve_model(solver_name="gridbend", solver_options=BARRIER)[1]


def by_linopy_alone(n):
    gridbend.register_solver()
    _, condition = n.optimize.create_model().solve(solver_name="gridbend", **BARRIER)
    n.optimize.assign_solution()
    n.optimize.assign_duals()
    n.optimize.post_processing()
    return condition


def by_accessor(n):
    return n.gridbend(**BARRIER)[1]


def by_function(n):
    return gridbend.solve(n, **BARRIER).status


def by_function_on_a_model(n):
    n.optimize.create_model()
    return gridbend.solve_model(n, **BARRIER).status


WAYS = (
    by_name,
    by_name_of_a_model,
    by_linopy_alone,
    by_accessor,
    by_function,
    by_function_on_a_model,
)


@pytest.mark.parametrize("way", WAYS)
def test_each_way_gives_pypsas_cost_capacities_and_prices(way):
    n = grid()
    assert way(n) == "optimal"
    assert n.objective_constant > 0 > n.global_constraints.mu["CO2"]
    assert_same_results(n, solved_grid())


@pytest.mark.parametrize("name", ["italy-5", "morocco-14"])
def test_a_real_network_gives_pypsas_results(mirror, name):
    n, theirs = (sampled(mirror / "real-networks" / f"{name}.nc") for _ in range(2))
    assert by_function(n) == "optimal"
    assert_same_results(n, by_pypsa(theirs))


def with_periods(n):
    return grid(12, [2030, 2040]), {"multi_investment_periods": True}


def with_one_of_two_periods(n):
    n = grid(12, [2030, 2040])
    return n, {"multi_investment_periods": True, "snapshots": n.snapshots[12:]}


def with_some_snapshots(n):
    return n, {"snapshots": n.snapshots[3:15]}


def with_losses(n):
    return n, {"transmission_losses": 2}


def with_ramps_and_relaxed_commitment(n):
    limits = {"ramp_limit_up": 0.3, "ramp_limit_down": 0.3, "p_min_pu": 0.4, "min_up_time": 3}
    costs = {"marginal_cost": 75, "start_up_cost": 90, "shut_down_cost": 90}
    n.add("Generator", "biomass", bus="west", p_nom=60, committable=True, **limits, **costs)
    n.generators.loc["east gas", ["ramp_limit_up", "ramp_limit_down"]] = 0.5
    return n, {"linearized_unit_commitment": True}


def with_own_constraint(n):
    def cap_wind(n, snapshots):
        output = n.model["Generator-p"].loc[snapshots, "north wind"]
        n.model.add_constraints(output.sum() <= 900, name="wind cap")

    return n, {"extra_functionality": cap_wind, "assign_all_duals": True}


def with_a_constant_set_point(n):
    """It has no effect before PyPSA 1.2.3, and fixes the output since."""
    n.generators.loc["north gas", "p_set"] = 5.0
    return n, {}


def with_a_line_of_no_circuits(n):
    n.lines.loc["north-south", "x"] = np.inf
    return n, {}


def with_no_emissions_given_for_wind(n):
    n.carriers.loc["wind", "co2_emissions"] = np.nan
    return n, {}


@pytest.mark.parametrize(
    "feature",
    [
        with_periods,
        with_one_of_two_periods,
        with_some_snapshots,
        with_losses,
        with_ramps_and_relaxed_commitment,
        with_own_constraint,
        with_a_constant_set_point,
        with_a_line_of_no_circuits,
        pytest.param(with_no_emissions_given_for_wind, marks=before_current),
    ],
)
def test_a_feature_means_what_it_does_to_this_pypsa(feature):
    (n, keywords), (theirs, _) = feature(grid()), feature(grid())
    assert gridbend.solve(n, **BARRIER, **keywords).status == "optimal"
    assert_same_results(n, by_pypsa(theirs, **keywords))


def committed():
    return with_ramps_and_relaxed_commitment(grid(8))[0]


def modular():
    n = grid(8)
    n.generators.loc[n.generators.carrier == "wind", "p_nom_mod"] = 40.0
    return n


def quadratic():
    n = grid(8)
    n.generators.loc[n.generators.carrier == "gas", "marginal_cost_quadratic"] = 0.1
    return n


@pytest.mark.parametrize(
    ("make", "keywords"),
    [
        (committed, {}),
        (modular, {}),
        (modular, {"method": "single-tree", "block_length": 4}),
        (quadratic, {"method": "barrier"}),
        (grid, {"method": "barrier", "crossover": True}),
        (grid, {"method": "monolith", "options": {"algorithm": "hipo"}}),
        (grid, {"method": "level", "block_length": 12}),
    ],
)
def test_other_kinds_of_model_and_method_reach_pypsas_cost(make, keywords):
    n, theirs = make(), by_pypsa(make())
    result = gridbend.solve(n, gap=1e-4, workers=1, **keywords)
    assert result.status == "optimal"
    assert n.objective == pytest.approx(theirs.objective, abs=2e-4 * result.objective)


def test_pypsas_own_loop_runs_through_gridbend():
    n, theirs = grid(), grid()
    n.lines["s_nom_opt"] = theirs.lines["s_nom_opt"] = 10.0  # PyPSA divides by it
    loop = {"min_iterations": 1, "max_iterations": 1}
    n.gridbend.optimize_transmission_expansion_iteratively(**loop, **BARRIER)
    theirs.optimize.optimize_transmission_expansion_iteratively(**loop, **QUIET_HIGHS)
    assert n.gridbend.result.status == "optimal"
    assert n.objective == pytest.approx(theirs.objective, rel=1e-5)


def test_the_command_solves_a_file_and_resumes_in_another_process(tmp_path):
    path, out = tmp_path / "grid.nc", tmp_path / "out"
    grid().export_to_netcdf(path)
    command = [sys.executable, "-c", "from gridbend.cli import main; main()", "solve", path]
    command += ["--out", out, "--method", "barrier", "--workers", "1", "--gap", "1e-8"]
    for hash_seed, more, code in ("1", ["--iteration-limit", "3"], 4), ("2", ["--resume"], 0):
        variables = os.environ | {"PYTHONHASHSEED": hash_seed}
        ended = subprocess.run([*command, *more], env=variables, capture_output=True, text=True)
        assert ended.returncode == code, ended.stderr
    assert json.loads((out / "summary.json").read_text())["status"] == "optimal"
    assert "the result is saved, but" not in ended.stderr
    assert ": level (" in (out / "report.html").read_text("utf-8")
    assert_same_results(pypsa.Network(str(out / "network.nc")), solved_grid())


def test_a_model_file_gives_pypsas_cost(tmp_path):
    theirs, path = solved_grid(), tmp_path / "model.lp"
    theirs.model.to_file(path)
    assert gridbend.solve(path, **BARRIER).objective == pytest.approx(theirs.objective)


def test_pypsa_exports_copies_compares_and_pickles_as_before(tmp_path):
    n = grid()
    assert n.gridbend.result is None
    assert n == n.copy() == pickle.loads(pickle.dumps(n))
    n.gridbend(workers=1)
    n.export_to_netcdf(tmp_path / "solved.nc")
    n.export_to_csv_folder(tmp_path / "solved")
    n.model.to_netcdf(tmp_path / "model.nc")
    assert "gridbend" not in (tmp_path / "solved" / "network.csv").read_text()
    for name in ("solved.nc", "solved"):
        assert_same_results(pypsa.Network(str(tmp_path / name)), solved_grid())


def test_a_missing_reactance_is_refused():
    n = grid(4)
    n.lines.loc["north-south", "x"] = np.nan
    with pytest.raises(gridbend.InputError, match=r"north-south.* is missing"):
        gridbend.solve(n)


@pytest.mark.parametrize("way", [by_name, by_linopy_alone, by_accessor])
def test_linopy_gives_our_cause_of_infeasibility(way, capsys):
    n = grid()
    n.generators.loc[n.generators.carrier == "wind", "p_nom_max"] = 10.0
    with mock.patch.multiple(
        n.optimize, assign_solution=int, assign_duals=int, post_processing=int
    ):
        assert way(n) == "infeasible"
    cap = n.model.constraints["GlobalConstraint-CO2"].labels.item()
    assert n.model.compute_infeasibilities() == [cap]
    capsys.readouterr()
    n.model.print_infeasibilities()
    assert "GlobalConstraint-CO2 fails by" in capsys.readouterr().out
    with pytest.raises((AttributeError, ImportError, NotImplementedError, ValueError)):
        linopy.Model().compute_infeasibilities()


@before_current
def test_what_needs_a_newer_pypsa_says_so(tmp_path):
    n, extended = grid(), grid()
    request_extension(extended, "wrapped_storage", length=12)
    n.export_to_csv_folder(tmp_path)
    for ask in (
        lambda: gridbend.solve(extended),
        lambda: gridbend.ScenarioTree({}, n),
        lambda: gridbend.read_network(tmp_path),
    ):
        with pytest.raises(gridbend.InputError, match=r"needs PyPSA 1\.4 or later, and this is"):
            ask()
    with (
        mock.patch.object(memory, "available_memory", lambda: 1000),
        pytest.raises(gridbend.InputError, match=r"in pieces, as that needs PyPSA 1\.4"),
    ):
        gridbend.solve(n)


def looser_grid():
    """Its cap has one price. That of `grid` is met by whole plants in whole snapshots."""
    n = grid()
    n.global_constraints["constant"] = 300.0
    return n


def test_a_sweep_gives_pypsas_figures_and_resumes(tmp_path):
    n, theirs = grid(), by_pypsa(looser_grid())
    values = {"global_constraints.CO2.constant": [400, 300], "generators.wind.p_max_pu*": [1]}
    found, again = (
        gridbend.sweep(n, grid=values, out=tmp_path, keep_networks=True, **BARRIER) for _ in "ab"
    )
    assert again.table.equals(found.table)
    name, row = found.table.index[1], found.table.iloc[1]
    assert (row["emissions"], row["message"]) == (pytest.approx(300), "")
    assert row["cost"] == pytest.approx(theirs.objective + theirs.objective_constant)
    assert found.shadow_prices["CO2"][name] == pytest.approx(
        theirs.global_constraints.mu.item(), 1e-4
    )
    assert_same_results(found.networks[name], theirs)
    found.plot()


def test_a_solve_starts_from_pypsas_model_or_its_file(tmp_path):
    gridbend.write_network(solved_grid(), tmp_path / "network.nc")
    theirs = by_pypsa(looser_grid())
    cold = gridbend.solve(looser_grid(), **BARRIER).summary["iterations"]
    for start in (solved_grid(), tmp_path):
        result = gridbend.solve(n := looser_grid(), start=start, **BARRIER)
        assert result.summary["iterations"] < cold
        assert_same_results(n, theirs)


def test_plans_are_evaluated_and_ranges_found_from_pypsa_1_1():
    n, theirs = grid(), solved_grid()
    asks = lambda: gridbend.evaluate(n, theirs), lambda: gridbend.ranges(n, only=["wind"])
    if not has_pypsa((1, 1)):
        for ask in asks:
            with pytest.raises(gridbend.InputError, match=r"needs PyPSA 1\.1 or later"):
                ask()
        return
    evaluation, ranges = (ask() for ask in asks)
    assert evaluation.cost == pytest.approx(theirs.objective + theirs.objective_constant)
    wind = theirs.generators.query("carrier == 'wind'").p_nom_opt.sum()
    least, optimal, most = ranges.table[["min", "optimal", "max"]].iloc[0]
    assert least < optimal == pytest.approx(wind, rel=1e-4)
    assert optimal < most
