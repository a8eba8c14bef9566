"""`n.gridbend`, `solve_model` and linopy's solver do what PyPSA's own calls do."""

from importlib.metadata import version
from unittest import mock

import linopy
import pandas as pd
import pypsa
import pytest
from feature_parts import add_storage_unit, town
from pypsa.optimization.optimize import OptimizationAccessor

import gridbend
from gridbend.api import network as api
from gridbend.compile.extensions import request_extension

EXACT = {"gap": 1e-7, "log_to_console": False}
HIGHS = {"io_api": "direct", "log_to_console": False}


def brownfield():
    n = town(12)
    n.generators.loc["gas", "p_nom"] = 10.0
    return n


def cap_wind(n, snapshots=None):
    n.model.add_constraints(n.model["Generator-p_nom"].loc["wind"] <= 20, name="wind cap")


def assert_same_solution(ours, theirs):
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-6)
    assert ours.objective_constant == pytest.approx(theirs.objective_constant, rel=1e-6)
    for table in (lambda n: n.generators[["p_nom_opt"]], lambda n: n.generators_t.p):
        pd.testing.assert_frame_equal(table(ours), table(theirs), atol=1e-3)


@pytest.fixture(scope="module")
def capped():
    n = brownfield()
    n.optimize(extra_functionality=cap_wind, include_objective_constant=True, **HIGHS)
    assert n.generators.p_nom_opt["wind"] == pytest.approx(20)
    assert n.objective_constant > 0
    return n


def test_the_arguments_keep_their_positions(capped, tmp_path):
    n, files = brownfield(), {"problem_fn": tmp_path / "m.lp", "log_fn": tmp_path / "log"}
    ending = n.gridbend(None, False, False, False, None, cap_wind, True, keep_files=True, **files)
    assert ending == ("ok", "optimal")
    assert_same_solution(n, capped)
    assert n.gridbend.result.objective == pytest.approx(n.objective + n.objective_constant)
    assert not n.generators_t.mu_upper.empty
    assert "<= 20" in files["problem_fn"].read_text()
    assert "optimal" in files["log_fn"].read_text()


def test_one_snapshot_without_the_constant():
    ours, theirs = brownfield(), brownfield()
    with pypsa.option_context("params.optimize.include_objective_constant", False):
        theirs.optimize(theirs.snapshots[3], **HIGHS)
        ours.gridbend(ours.snapshots[3], threads=1, **EXACT)
    assert_same_solution(ours, theirs)
    assert ours.objective_constant == 0


def test_solve_model_keeps_added_constraints_and_solve_names_their_loss(capped, caplog):
    n = brownfield()
    with pytest.raises(gridbend.InputError, match="create_model"):
        gridbend.solve_model(n)
    n.optimize.create_model(include_objective_constant=True)
    cap_wind(n)
    assert gridbend.solve_model(n, **EXACT).status == "optimal"
    assert_same_solution(n, capped)
    assert n.model.constraints["wind cap"].dual == pytest.approx(
        capped.model.constraints["wind cap"].dual.item()
    )

    n.model.add_constraints(n.model["Generator-p_nom"].loc["gas"] <= 1, name="gas cap")
    assert n.gridbend.solve_model(**EXACT) == ("warning", "infeasible")
    assert n.model.termination_condition == "infeasible"
    assert "new n.model" not in caplog.text

    n.model.add_constraints(n.model["Generator-p_nom"].loc["wind"] <= 5, name="tighter cap")
    gridbend.solve(n, **EXACT)
    assert "constraints tighter cap" in caplog.text
    assert "solve_model" in caplog.text


def test_solve_model_refuses_a_model_without_the_networks_extensions():
    n = town(4)
    request_extension(n, "wrapped_ramps", length=4, limits={"gas": 0.01})
    n.optimize.create_model(include_objective_constant=False)
    with pytest.raises(gridbend.InputError, match="wrapped_ramps"):
        gridbend.solve_model(n)
    model = n.gridbend.create_model(include_objective_constant=False)
    assert "Generator-wrapped_ramp_up" in model.constraints
    assert gridbend.solve_model(n, **EXACT).status == "optimal"


@pytest.fixture
def registered(monkeypatch):
    own = OptimizationAccessor
    for kind, name in ((linopy.Model, "solve"), (own, "__call__"), (own, "solve_model")):
        monkeypatch.setattr(kind, name, getattr(kind, name))  # so that it is put back
    gridbend.register_solver()


def test_linopy_takes_gridbend_as_a_solver(capped, registered):
    n, options = brownfield(), {"method": "barrier", "block_length": 4, "gap": 1e-8}
    with mock.patch.object(api, "solve_problem", wraps=api.solve_problem) as solved:
        ending = n.optimize(
            extra_functionality=cap_wind, solver_name="gridbend", solver_options=options
        )
        assert ending == ("ok", "optimal")
        assert_same_solution(n, capped)
        assert n.model.solve("highs", **HIGHS) == ("ok", "optimal")
    [call] = solved.call_args_list
    assert call.args[1].method == "barrier"
    by_highs = n.model.objective.value
    assert n.model.solve("gridbend", log_to_console=False) == ("ok", "optimal")
    assert n.model.objective.value == pytest.approx(by_highs)


def test_a_network_is_checked_also_where_pypsa_has_built_its_model(registered):
    n = town(2)
    n.optimize.create_model(include_objective_constant=False)
    n.generators.loc["gas", "bus"] = "twon"
    with pytest.raises(gridbend.InputError, match="twon"):
        n.optimize.solve_model(solver_name="gridbend")


def test_a_rolling_horizon_carries_the_storage_level():
    def operated(accessor, **keywords):
        n = town(12, shedding=True)
        n.generators.loc[["wind", "gas"], ["p_nom", "p_nom_extendable"]] = 120.0, False
        losses = {"efficiency_store": 0.9, "standing_loss": 0.01, "marginal_cost": 1.0}
        add_storage_unit(n, "battery", p_nom=9, max_hours=9, state_of_charge_initial=70, **losses)
        getattr(n, accessor).optimize_with_rolling_horizon(horizon=8, overlap=2, **keywords)
        return n

    with mock.patch.object(api, "solve_problem", wraps=api.solve_problem) as solved:
        ours = operated("gridbend", **EXACT)
    theirs = operated("optimize", include_objective_constant=False, **HIGHS)
    assert solved.call_count == 2
    assert type(ours.optimize) is type(theirs.optimize)
    assert 0 < ours.storage_units.state_of_charge_initial["battery"] < 70
    assert_same_solution(ours, theirs)


def test_a_solution_without_duals_leaves_no_earlier_prices():
    n = town(4)
    compiled = api.compile_network(n)
    rows, columns = compiled.problem.program.matrix.shape
    x = pd.Series(1.0, range(columns)).to_numpy()
    api.write_solution(n, compiled, x, pd.Series(7.0, range(rows)).to_numpy(), True)
    assert (n.buses_t.marginal_price == 7).all(axis=None)
    api.write_solution(n, compiled, x, None, False)
    assert n.buses_t.marginal_price.isna().all(axis=None)


def test_an_asset_that_is_no_longer_active_keeps_no_earlier_dispatch():
    gridbend.solve(n := brownfield(), **EXACT)
    assert n.generators_t.p["wind"].sum() > 0
    n.generators.loc["wind", "active"] = False
    gridbend.solve(n, **EXACT)
    fresh = brownfield()
    fresh.generators.loc["wind", "active"] = False
    fresh.optimize(include_objective_constant=True, **HIGHS)
    pd.testing.assert_frame_equal(n.generators_t.p, fresh.generators_t.p, atol=1e-3)


def test_the_version_is_the_installed_one():
    assert gridbend.__version__ == version("gridbend")
