"""A plain linopy model gets what linopy's own solve gives it."""

import subprocess
import sys

import linopy
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gridbend

pytestmark = pytest.mark.filterwarnings("ignore:Variable .sold. has absent slots")


def market(time, sense="max"):
    """A plant and a store sell at random prices."""
    rng, model = np.random.default_rng(1), linopy.Model()
    units, dim = pd.Index(["a", "b"], name="unit"), time.name
    price = xr.DataArray(rng.uniform(1, 9, (2, len(time))), [units, time])
    size = model.add_variables(0, coords=[units], name="size")
    sold = model.add_variables(0, coords=[units, time], name="sold", mask=price > 1.5)
    level = model.add_variables(0, 3.3, coords=[time], name="level")
    one = model.add_variables(1, 1, name="one")
    model.add_constraints(sold - size <= 0, name="limit", mask=price > 1.5)
    inflow = xr.DataArray(rng.uniform(1, 2, len(time)), [time])
    balance = level - 0.97 * level.roll({dim: 1}) + sold.sum("unit")
    model.add_constraints(balance == inflow, name="balance")
    profit = (price * sold).sum() - 11.3 * size.sum() - 50 * one
    model.add_objective(profit if sense == "max" else -profit, sense=sense)
    return model


@pytest.mark.parametrize(
    ("time", "sense", "log"),
    [
        (pd.date_range("2030", periods=30, freq="h", name="when"), "max", "30 time steps"),
        (pd.RangeIndex(40, name="t"), "min", "40 time steps"),
        (pd.Index(list("uvwxyz"), name="snapshot"), "max", "from the matrix"),
    ],
)
@pytest.mark.parametrize("method", ["auto", "barrier"])
def test_as_linopy_solves_it(time, sense, log, method, capsys):
    ours, theirs = market(time, sense), market(time, sense)
    theirs.solve("highs", output_flag=False)
    if method == "auto":
        gridbend.register_solver()
        assert ours.solve("gridbend", threads=1) == ("ok", "optimal")
    else:
        result = gridbend.solve(ours, method=method, workers=1)
        assert result.objective == ours.objective.value
    assert log in capsys.readouterr().out
    assert ours.objective.value == pytest.approx(theirs.objective.value, rel=1e-6)
    xr.testing.assert_allclose(ours.solution, theirs.solution, atol=1e-4)
    xr.testing.assert_allclose(ours.dual.balance, theirs.dual.balance, atol=1e-4)
    limits = (each.dual.limit.where(theirs.solution["size"] > 0) for each in (ours, theirs))
    xr.testing.assert_allclose(*limits, atol=1e-4)  # those of what is not built are not unique


def test_no_optimum_leaves_no_old_solution():
    model = market(pd.RangeIndex(30, name="hour"))
    gridbend.solve(model)
    model.add_constraints(model["level"].loc[[7]] >= 4, name="reserve")
    result = gridbend.solve(model)
    assert (model.status, model.termination_condition) == ("warning", "infeasible")
    assert "reserve fails by 0.7 at 7" in result.message
    assert "solution" not in model["level"].data


def test_it_needs_no_pypsa():
    code = """import sys, linopy, gridbend
m = linopy.Model()
m.add_objective(2 * (x := m.add_variables(0, 2.5, integer=True)), sense="max")
gridbend.solve(m, log_to_console=False)
print(m.objective.value, float(x.solution), "pypsa" in sys.modules)"""
    assert subprocess.check_output([sys.executable, "-c", code]).split() == [
        b"4.0",
        b"2.0",
        b"False",
    ]
