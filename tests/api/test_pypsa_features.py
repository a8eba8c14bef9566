"""gridbend gives PyPSA's own answer for every linear feature, and refuses the rest clearly."""

from unittest import mock

import numpy as np
import pandas as pd
import pypsa
import pytest
from feature_networks import LINEAR, REFUSED
from feature_parts import add_line, add_mine, town
from pypsa.optimization.optimize import OptimizationAccessor

import gridbend
from gridbend.api import network as api
from gridbend.driver.runner import solve_problem
from gridbend.driver.settings import Settings

GAP = 1e-5
ROUNDING = 1e-7
FEASIBILITY = 1e-6
HIGHS = {"solver_name": "highs", "io_api": "direct", "output_flag": False, "mip_rel_gap": 0.0}
CAPACITIES = {
    "Generator": "p_nom",
    "Link": "p_nom",
    "Process": "p_nom",
    "StorageUnit": "p_nom",
    "Store": "e_nom",
    "Line": "s_nom",
    "Transformer": "s_nom",
}
DISPATCH = ["Generator-p", "Link-p", "Process-p", "StorageUnit-state_of_charge", "Store-e"]
PRICED = ["co2_cap", "uneven_weightings_and_blocks", "limits_per_period"]
REFUSAL_NAMES = {
    "integer_commitment": ["lignite", "interconnector", "linearized_unit_commitment=True"],
    "modular_commitment": ["lignite"],
    "maintenance": ["lignite"],
    "concave_running_cost": ["lignite"],
    "user_integer_operation": ["burners"],
    "quadratic_cost": ["lignite", "quadratic"],
}
EXAMPLE_OPTIMA = {
    "ac-dc-meshed": 18_441_021.478,
    "storage-hvdc": 15_881_838.606,
    "stochastic-network": 968_918.158,
    "model-energy": 8_078_135_675.45,
}


def inputs(n):
    """A copy of all that the planner has put into the network."""
    n.calculate_dependent_values()
    tables = {"snapshots": n.snapshot_weightings, "periods": n.investment_period_weightings}
    for name in [*CAPACITIES, "Load", "Carrier", "GlobalConstraint"]:
        c = n.components[name]
        given = c.defaults.index[c.defaults.status.str.startswith("Input")]
        given = given.difference(["name", "control"])  # PyPSA picks the slack generator itself
        tables[name] = c.static[given]
        tables |= {f"{name}-{key}": c.dynamic[key] for key in given if key in c.dynamic}
    return {name: table.copy() for name, table in tables.items() if not table.empty}


def solve_both_ways(example, **settings):
    """Return gridbend's result and PyPSA's optimum.

    Building a model takes most of a test's time, so the optimum comes from a copy taken before
    gridbend sees the model. That is the model of `n.optimize` as long as PyPSA was given the
    planner's own network and options, which is checked here.
    """
    given, copies = inputs(example.n), []

    def copy_model(n, snapshots):
        if example.extra_functionality:
            example.extra_functionality(n, snapshots)
        copies.append((n.model.copy(), inputs(n)))

    with mock.patch.object(
        OptimizationAccessor,
        "create_model",
        autospec=True,
        side_effect=OptimizationAccessor.create_model,
    ) as create_model:
        result = gridbend.solve(
            example.n,
            gap=GAP,
            block_length=example.block_length,
            extra_functionality=copy_model,
            **example.model_options,
            **settings,
        )

    passed = create_model.call_args.kwargs
    assert passed["include_objective_constant"] is True  # PyPSA's default
    assert example.model_options.keys() <= passed.keys()
    for option, value in passed.items():
        if option not in ("include_objective_constant", "consistency_check"):
            assert np.all(value == example.model_options.get(option, False)), option
    [(model, used)] = copies
    assert used.keys() == given.keys()
    assert [name for name in given if not used[name].equals(given[name])] == []
    assert model.solve(**HIGHS) == ("ok", "optimal")
    return result, model.objective.value + example.n.objective_constant


def assert_reaches(result, optimum, gap):
    assert result.status == "optimal", result.message
    rounding = ROUNDING * abs(optimum)
    assert result.lower_bound <= optimum + rounding
    assert result.objective >= optimum - FEASIBILITY * abs(optimum)
    assert result.objective - result.lower_bound <= gap * abs(result.objective) + rounding


def assert_solution_holds(n, cost):
    """Check the solution with linopy's own matrices, without any code of gridbend."""
    matrices = n.model.matrices
    x = matrices.sol
    assert np.isfinite(x).all()
    margin = FEASIBILITY * np.maximum(1, abs(x))
    assert (x >= matrices.lb - margin).all()
    assert (x <= matrices.ub + margin).all()
    whole = x[matrices.vtypes != "C"]
    assert whole == pytest.approx(whole.round(), abs=FEASIBILITY)

    excess = (matrices.A @ x - matrices.b) / np.maximum(1, abs(matrices.A) @ abs(x))
    assert excess[matrices.sense != ">"].max() <= FEASIBILITY
    assert excess[matrices.sense != "<"].min() >= -FEASIBILITY

    quadratic = 0 if matrices.Q is None else x @ matrices.Q @ x / 2
    assert matrices.c @ x + quadratic + n.objective_constant == pytest.approx(cost, rel=ROUNDING)


def assert_results_in_network(n, cost):
    assert n.objective + n.objective_constant == pytest.approx(cost, rel=ROUNDING)
    for component, attribute in CAPACITIES.items():
        if (name := f"{component}-{attribute}") in n.model.variables:
            built = n.model[name].solution.to_series()
            stored = n.components[component].static[f"{attribute}_opt"].groupby("name").first()
            np.testing.assert_allclose(stored[built.index], built, atol=1e-9, err_msg=name)
    for name in DISPATCH:
        if name in n.model.variables:
            component, attribute = name.split("-")
            solved = n.model[name].solution
            stored = n.components[component].dynamic[attribute]
            assert np.nansum(stored**2) == pytest.approx(np.nansum(solved**2)), name


def assert_statistics_report_the_plan(n):
    capacities = n.statistics().filter(like="Optimal Capacity")
    wind = capacities[capacities.index.get_level_values(-1) == "wind"]
    built = n.generators.p_nom_opt.groupby("name").first()["wind"]
    assert wind.max(axis=None) == pytest.approx(built, abs=1e-4)


@pytest.mark.parametrize("name", [name for name in LINEAR if name not in PRICED])
def test_linear_feature_gives_pypsas_optimum(name):
    example = LINEAR[name]()
    with mock.patch.object(api, "solve_problem", wraps=solve_problem) as solved:
        result, optimum = solve_both_ways(example, method="level")
    assert_reaches(result, optimum, GAP)
    assert_solution_holds(example.n, result.objective)
    assert_results_in_network(example.n, result.objective)

    settings = Settings(method="barrier", gap=GAP, block_length=example.block_length)
    problem = solved.call_args.args[0]
    if problem.program.integer.any():
        settings.method = "auto"
    assert_reaches(solve_problem(problem, settings), optimum, GAP)
    if name in ("storage_units", "scenarios_in_periods", "lines_and_transformers"):  # it is slow
        assert_statistics_report_the_plan(example.n)


@pytest.mark.parametrize(
    ("name", "method"),
    [*((name, "level") for name in PRICED), *((name, "barrier") for name in PRICED[:2])],
)
def test_prices_equal_pypsas(name, method):
    """The duals are unique, but for the third network's water limit: `barrier` finds another."""
    reference, example = LINEAR[name]().n, LINEAR[name]()
    reference.optimize(include_objective_constant=False, **example.arguments, **HIGHS)
    n = example.n
    result = gridbend.solve(
        n, method=method, gap=1e-8, block_length=example.block_length, **example.arguments
    )

    assert_reaches(result, reference.objective, 1e-8)
    assert_solution_holds(n, result.objective)
    assert_results_in_network(n, result.objective)
    close = {"rtol": 1e-3, "atol": 1e-2}
    pd.testing.assert_frame_equal(
        n.buses_t.marginal_price, reference.buses_t.marginal_price, **close
    )
    assert (reference.global_constraints.mu.abs() > 0.1).any()
    pd.testing.assert_series_equal(
        n.global_constraints.mu, reference.global_constraints.mu, **close
    )


def test_a_line_without_reactance_gets_its_flow():
    n = town(4)
    add_mine(n)
    add_line(n, "mine", "town", s_nom=30)
    assert gridbend.solve(n).status == "optimal"
    assert n.lines_t.p0["mine-town"].to_numpy() == pytest.approx(30)


@pytest.mark.parametrize("name", REFUSED)
def test_refusal_names_the_components_and_the_way_out(name):
    example = REFUSED[name]()
    with pytest.raises(gridbend.InputError) as refusal:
        gridbend.solve(
            example.n, method="level", block_length=example.block_length, **example.arguments
        )
    for words in [*REFUSAL_NAMES[name], "--method monolith"]:
        assert words in str(refusal.value)
    assert example.n.generators_t.p.empty


@pytest.mark.parametrize("name", REFUSED)
def test_monolith_solves_what_decomposition_refuses(name):
    example = REFUSED[name]()
    result, optimum = solve_both_ways(example, method="monolith")
    assert_reaches(result, optimum, GAP)
    assert_solution_holds(example.n, result.objective)
    assert_results_in_network(example.n, result.objective)


@pytest.mark.parametrize(
    ("name", "method"), [*((name, "auto") for name in EXAMPLE_OPTIMA), ("storage-hvdc", "level")]
)
def test_pypsas_examples_reach_their_optima(example_networks, name, method):
    n = pypsa.Network(example_networks / f"{name}.nc")
    # The short examples would fit in one block of the default length.
    block_length = 4 if method == "level" and len(n.snapshots) < 24 else None
    result = gridbend.solve(n, method=method, gap=1e-4, block_length=block_length)
    assert_reaches(result, EXAMPLE_OPTIMA[name], 1e-4)
    assert_solution_holds(n, result.objective)
    assert_results_in_network(n, result.objective)
