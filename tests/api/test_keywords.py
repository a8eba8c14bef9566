"""Each keyword of `n.optimize()` goes where the manual says."""

import inspect
from pathlib import Path

import linopy
import pypsa
import pytest
from pypsa.optimization.optimize import OptimizationAccessor
from random_problems import random_problem

from gridbend import InputError
from gridbend.api.keywords import read_keywords

pytestmark = pytest.mark.usefixtures("eight_cores")
PAGE = Path(__file__).parents[2] / "docs" / "use" / "pypsa.md"


def test_the_manual_lists_every_argument_and_method_of_pypsa():
    calls = OptimizationAccessor.__call__, linopy.Model.solve
    names = {name for call in calls for name in inspect.signature(call).parameters}
    names |= {name for name in dir(OptimizationAccessor) if not name.startswith("_")}
    text = PAGE.read_text()
    assert [name for name in names - {"self", "kwargs"} if f"`{name}`" not in text] == []


def test_options_for_the_whole_solve_become_settings():
    options = {"threads": 3, "time_limit": 60, "mip_rel_gap": 0.02, "random_seed": 123}
    request = read_keywords({"solver_options": options, "output_flag": False, "io_api": "direct"})
    settings = request.settings
    assert (settings.workers, settings.time_limit, settings.integer_gap) == (3, 60, 0.02)
    assert settings.solver_options == {"random_seed": 123}
    assert not request.log
    assert len(options) == 4


def test_gridbends_own_settings_win():
    request = read_keywords({"workers": 1, "threads": 3, "gap": 1e-5, "mip_rel_gap": 0.02})
    assert request.settings.workers == 1
    assert request.settings.gap_for(random_problem(8)) == 1e-5


def test_pypsas_default_solver_options_apply():
    with pypsa.option_context("params.optimize.solver_options", {"threads": 5}):
        assert read_keywords({}).settings.workers == 5


def test_the_solver_gridbend_has_the_settings_as_options():
    options = {"crossover": True, "backend": "scip", "gap": 1e-4}
    settings = read_keywords({"solver_name": "gridbend", "solver_options": options}).settings
    assert (settings.crossover, settings.solver_name, settings.gap) == (True, "scip", 1e-4)


def test_gurobis_method_and_crossover_stay_gurobis():
    pytest.importorskip("gurobipy")
    given = {"solver_options": {"crossover": 0, "Threads": 4}, "method": 2}
    settings = read_keywords({"solver_name": "gurobi"} | given).settings
    assert (settings.method, settings.workers) == ("auto", 4)
    assert settings.solver_options == {"crossover": 0, "method": 2}


def test_a_solver_that_gridbend_cannot_call_is_replaced_with_a_warning(caplog):
    settings = read_keywords({"solver_name": "glpk", "solver_options": {"tmlim": 5}}).settings
    assert (settings.solver_name, settings.solver_options) == ("highs", {})
    assert "glpk" in caplog.text


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"transmision_losses": 2}, "the nearest is 'transmission_losses'"),
        ({"no_such_option": 2}, "no_such_option"),
        ({"solver_name": "gurobbi"}, "gurobi"),
        ({"solver_options": "fast"}, "dictionary"),
        ({"mock_solve": True}, "mock_solve"),
        ({"threads": -1}, "'workers' cannot be -1"),
        ({"log_fn": "no/such/folder/log"}, "does not exist"),
    ],
)
def test_a_keyword_that_cannot_be_used_is_named(keywords, words):
    with pytest.raises(InputError, match=words):
        read_keywords(keywords)
