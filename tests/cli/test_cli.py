"""The command line, as a planner uses it."""

import json
import signal
import sys

import pandas as pd
import pypsa
import pytest
from feature_networks import LINEAR
from feature_parts import add_battery, add_co2_cap, town

from gridbend import cli


@pytest.fixture
def gridbend(monkeypatch, capfd):
    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["gridbend", *map(str, arguments)])
        monkeypatch.setattr(signal, "signal", lambda *_: None)
        capfd.readouterr()
        with pytest.raises(SystemExit) as done:
            cli.main()
        return done.value.code or 0, *capfd.readouterr()

    return call


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """A network's file and PyPSA's optimum."""
    n, path = town(), tmp_path_factory.mktemp("cli") / "town.nc"
    add_battery(n)
    add_co2_cap(n, 300)
    n.export_to_netcdf(path)
    return path, optimum_of(n)


def optimum_of(n, **arguments):
    n.optimize(include_objective_constant=False, io_api="direct", output_flag=False, **arguments)
    return n.objective


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


def test_a_run_stops_resumes_and_writes_its_files(gridbend, saved, tmp_path):
    path, optimum = saved
    command = "solve", path, "--out", tmp_path, "--method", "level", "--block-length", 6
    code, log, _ = gridbend(*command, "--set", "norm=l1", "--iteration-limit", 3)
    assert (code, summary_in(tmp_path)["status"]) == (4, "iteration_limit")
    assert summary_in(tmp_path)["settings"]["options"]["norm"] == "l1"
    header, *rows = log.splitlines()[1:5]
    assert [row.split()[0] for row in rows] == ["1", "2", "3"]
    assert {row.index("main") for row in rows} == {header.index("phase")}

    code, log, errors = gridbend(*command, "--resume")
    summary = summary_in(tmp_path)
    assert (code, summary["status"], errors) == (0, "optimal", "")
    assert "resumed after iteration 3" in log
    assert summary["lower_bound"] - 1e-6 <= optimum <= summary["objective"] + 1e-6
    assert summary["gap"] <= 1e-3
    assert summary["max_violation"] < 1e-5
    trace = pd.read_csv(tmp_path / "trace.csv")
    assert list(trace.iteration.unique()) == list(range(1, summary["iterations"] + 1))

    n, plan = pypsa.Network(tmp_path / "network.nc"), pd.read_csv(tmp_path / "plan.csv")
    assert list(plan.name) == ["wind", "gas", "battery"]
    assert list(plan.optimal[:2]) == pytest.approx(list(n.generators.p_nom_opt))
    spent = n.statistics.capex().sum() + n.statistics.opex().sum()
    assert spent == pytest.approx(summary["objective"], rel=1e-6)
    assert n.buses_t.marginal_price.notna().all(axis=None)


@pytest.mark.parametrize(
    ("name", "settings"),
    [("limits_per_period", []), ("linearised_commitment", ["linearized_unit_commitment=True"])],
)
def test_periods_are_seen_and_model_options_passed(gridbend, tmp_path, name, settings):
    example = LINEAR[name]()
    example.n.export_to_netcdf(tmp_path / "in.nc")
    options = [word for setting in settings for word in ("--set", setting)]
    code, *_ = gridbend("solve", tmp_path / "in.nc", "--out", tmp_path, *options)
    assert code == 0
    optimum = optimum_of(example.n, **example.arguments)
    assert summary_in(tmp_path)["objective"] == pytest.approx(optimum, rel=1e-3)


def test_an_infeasible_network_names_the_bus_and_hour(gridbend, tmp_path):
    n = town()
    n.generators["p_nom_max"] = 200.0
    n.loads_t.p_set.iloc[7] = 1000.0
    n.export_to_netcdf(tmp_path / "in.nc")
    code, log, _ = gridbend("solve", tmp_path / "in.nc", "--out", tmp_path, "--block-length", 6)
    assert code == 3
    assert "bus 'town'" in log
    assert log.strip().endswith("at 2030-01-01 07:00:00")
    assert not (tmp_path / "network.nc").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--method", "levl"], "the nearest is 'level'"),
        (["--method", "level", "--set", "alpah=0.3"], "the nearest is 'alpha'"),
        (["--method", "level", "--set", "alpha=2"], "'alpha' cannot be 2"),
        (["--set", "alpha"], "OPTION=VALUE"),
        (["--set", "linearized_unit_commitment=maybe"], "true or false"),
        (["--set", "snapshots=3"], "must list snapshots"),
        (["--set", "multi_investment_periods=true"], "no such periods"),
        (["--gap", "nan"], "'gap' cannot be nan"),
        (["--workers", "0"], "'workers' cannot be 0"),
        (["--block-length", "-1"], "'block_length' cannot be -1"),
    ],
)
def test_a_bad_option_is_refused_and_overwrites_nothing(
    gridbend, saved, tmp_path, arguments, words
):
    (tmp_path / "summary.json").write_text("earlier")
    code, _, errors = gridbend("solve", saved[0], "--out", tmp_path, *arguments)
    assert code == 2
    assert words in errors
    assert len(errors.splitlines()) == 1
    assert (tmp_path / "summary.json").read_text() == "earlier"


def test_methods_are_listed_with_options_and_conditions(gridbend):
    code, listing, _ = gridbend("methods")
    assert code == 0
    assert {"auto", "monolith", "benders", "multicut", "level"} <= set(listing.splitlines())
    assert "--set norm=mixed (mixed, interior, l1, l2, linf)" in listing
    assert "Needs: Linear costs" in listing


def test_crossover_ranges_and_evaluate_write_their_files(gridbend, saved, tmp_path):
    path, optimum = saved
    code, log, _ = gridbend("solve", path, "--out", tmp_path, "--crossover", "--solver", "scip")
    summary = summary_in(tmp_path)
    assert (code, summary["details"]["crossover"]) == (0, "vertex")
    assert summary["objective"] == pytest.approx(optimum, rel=1e-9)
    assert summary["details"]["revenue_mismatch"] < 1e-9
    assert "revenue matches its cost to 0.000%" in log

    command = "evaluate", path, "--plan", tmp_path / "plan.csv", "--value-of-lost-load", 1e6
    code, _, errors = gridbend(*command, "--out", tmp_path)
    assert (code, "network.nc already" in errors) == (2, True)
    assert gridbend(*command, "--out", tmp_path / "year")[0] == 0
    year = pd.read_csv(tmp_path / "year" / "evaluation.csv").squeeze()
    assert (year.cost, year.unserved_energy) == pytest.approx((optimum, 0), abs=1e-4)

    assert gridbend("ranges", path, "--out", tmp_path, "--only", "wind")[0] == 0
    wind = pd.read_csv(tmp_path / "ranges.csv").squeeze()
    assert wind["min"] < pd.read_csv(tmp_path / "plan.csv").optimal[0] < wind["max"]
    assert (tmp_path / "ranges.png").read_bytes().startswith(b"\x89PNG")


def test_a_sweep_and_many_years_write_their_tables(gridbend, saved, tmp_path):
    path, optimum = saved
    cap = f"global_constraints.{pypsa.Network(path).global_constraints.index[0]}.constant=-1,300"
    (tmp_path / "cases.yaml").write_text("base: {}\nNO:\n  loads.p_set*: 2\n")
    command = "sweep", path, "--cases", tmp_path / "cases.yaml", "--vary", cap, "--workers", 1
    assert gridbend(*command, "--out", tmp_path / "out", "--keep-networks")[0] == 0
    table = pd.read_csv(tmp_path / "out/cases.csv")
    assert list(table["status"][:2]) == ["infeasible", "optimal"]
    assert table["cost"][1] == pytest.approx(optimum)

    base, double = sorted((tmp_path / "out/networks").iterdir(), key=lambda it: it.name.lower())
    command = "evaluate", base, double, "--plan", double, "--start", base, "--workers", 1
    assert gridbend(*command, "--out", tmp_path / "years")[0] == 0
    years = pd.read_csv(tmp_path / "years/cases.csv", index_col="case")
    assert years.at[double.stem, "cost"] == pytest.approx(table["cost"][3])
    code, _, errors = gridbend("sweep", path, "--vary", "loads.p_set*=1:2", "--out", tmp_path / "x")
    assert (code, "a factor must be a number, not '1:2'" in errors) == (2, True)


def test_the_help_names_the_default_solver(gridbend):
    assert "structured interior point method" in " ".join(gridbend("--help")[1].split())
    assert gridbend("--version")[1].startswith("gridbend 0.")
