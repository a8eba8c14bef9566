"""A compile in pieces gives the program and the results of a compile in one, or is not used."""

from unittest import mock

import pandas as pd
import pytest
from both_compiles import assert_same_both_ways, in_pieces
from feature_networks import LINEAR, REFUSED
from feature_parts import town

import gridbend
from gridbend._util.errors import InputError
from gridbend.compile import reading
from gridbend.compile.network import compile_network
from gridbend.inputs import memory

IN_ONE_PIECE = {
    "user_budgets": "extra_functionality",
    "maintenance": "maintenance is scheduled",
    "quadratic_cost": "quadratic costs",
    "secant_losses": "secants of losses",
    "delayed_links": "reach over the whole horizon",
}
# Each takes three of PyPSA's models. tests/system/test_pieces.py has the other features.
QUICK = ["links_with_several_outputs", "linearised_commitment", "scenarios_in_periods"]


@pytest.mark.parametrize("name", QUICK)
def test_each_feature_is_the_same_in_pieces(name):
    example = LINEAR[name]()
    assert_same_both_ways(example.n, 2, **example.model_options)


@pytest.mark.parametrize(("name", "reason"), IN_ONE_PIECE.items())
def test_what_pieces_cannot_give_is_built_whole_and_says_why(name, reason, caplog):
    example = (LINEAR | REFUSED)[name]()
    with in_pieces():
        assert compile_network(example.n, **example.arguments).layout is None
    assert reason in caplog.text


def test_pieces_that_disagree_are_not_joined(caplog):
    def cap_by_length(n):
        n.model.add_constraints(
            n.model["Generator-p_nom"].sum() <= 100 * len(n.optimize._window.model_index),
            name="by length",
        )

    with in_pieces(), mock.patch.object(reading, "apply_extensions", cap_by_length):
        assert compile_network(town(20)).layout is None
    assert "pieces disagree" in caplog.text


def test_a_solve_in_pieces_has_the_optimum_and_prices_of_pypsa():
    example = LINEAR["co2_cap"]()
    n, theirs = example.n, example.n.copy()
    theirs.optimize(solver_name="highs", output_flag=False, include_objective_constant=False)
    with in_pieces():
        result = gridbend.solve(n, "monolith", gap=1e-9)
    assert n._model is None
    assert result.objective == pytest.approx(theirs.objective, rel=1e-7)
    pd.testing.assert_series_equal(n.global_constraints.mu, theirs.global_constraints.mu, rtol=1e-5)


def test_a_network_that_fits_only_in_pieces_is_compiled_in_pieces():
    n = town(200)
    free = memory.estimate_memory(n, 200) - 1
    with mock.patch.object(memory, "available_memory", lambda: free):
        assert compile_network(n).layout is not None
        with pytest.raises(InputError, match="cannot be compiled in pieces, as extra_funct"):
            compile_network(n, lambda *_: None)
