"""Integer operation in windows gives a feasible solution and a valid bound."""

from contextlib import suppress

import pytest
from feature_networks import REFUSED
from feature_parts import Example, add_battery, add_co2_cap, add_generator, town
from random_problems import scipy_optimum

import gridbend
from gridbend.compile.network import compile_network
from gridbend.core.clock import Clock, Stop
from gridbend.core.run import Run
from gridbend.integer.operation import has_integer_operation, operate_in_windows
from gridbend.methods import auto


def commitment_with_storage_and_a_cap():
    n = town(36)
    add_battery(n)
    add_co2_cap(n, 750)
    times = {"min_up_time": 4, "min_down_time": 3, "up_time_before": 0, "start_up_cost": 200}
    for name, size in (("big coal", 60), ("small coal", 25)):
        unit = {"committable": True, "p_min_pu": 0.6, "p_nom": size, "marginal_cost": 30 - size / 6}
        add_generator(n, name, **unit, **times)
    return Example(n, 8)


NAMES = "maintenance", "user_integer_operation"


@pytest.mark.parametrize("build", [commitment_with_storage_and_a_cap, *map(REFUSED.get, NAMES)])
def test_pypsas_optimum_lies_between_the_bounds(build):
    example = build()
    problem = compile_network(example.n, **example.arguments).problem
    assert has_integer_operation(problem)
    run = Run(problem, Clock(), 1e-4, block_length=example.block_length, wants_prices=True)
    with suppress(Stop):
        operate_in_windows(run, auto._solve_part)

    model = example.n.model
    assert model.solve("highs", io_api="direct", output_flag=False, mip_rel_gap=0)[1] == "optimal"
    optimum = model.objective.value
    relaxed = scipy_optimum(problem.program.relaxed())
    assert relaxed * (1 - 1e-4) <= run.lower_bound <= optimum * (1 + 1e-9)
    assert optimum * (1 - 1e-6) <= run.upper_bound < 1.03 * optimum
    assert problem.program.violation(run.solution).relative < 1e-6
    assert run.duals is not None


@pytest.mark.parametrize("name", ["integer_commitment", "quadratic_cost"])
def test_auto_takes_what_cuts_cannot(name):
    example = REFUSED[name]()
    n = example.n
    result = gridbend.solve(n, gap=1e-6, block_length=example.block_length, log_to_console=False)
    assert result.summary["details"]["chosen"][0] == ("barrier" if "quad" in name else "windows")
    assert n.buses_t.marginal_price.notna().all(axis=None)
    n.model.solve("highs", io_api="direct", output_flag=False, mip_rel_gap=0)
    optimum = n.model.objective.value
    assert result.lower_bound <= optimum * (1 + 1e-7)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=1e-5)
