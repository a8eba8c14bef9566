"""Sweeps over every feature of PyPSA's model, against builds and solves from scratch."""

import numpy as np
import pytest
from feature_networks import LINEAR
from recompiled import assert_as_from_scratch

import gridbend
from gridbend.compile.recompiling import Recompiler
from gridbend.inputs.fingerprint import COSTS

PLAIN = [name for name, build in LINEAR.items() if build().extra_functionality is None]


def with_other_costs(n, seed):
    rng = np.random.default_rng(seed)
    for c in n.components:
        for name in set(COSTS) & set(c.static):
            c.static[name] *= rng.uniform(0.8, 1.2)
        for name in set(COSTS) & set(c.dynamic):
            c.dynamic[name] = c.dynamic[name] * rng.uniform(0.8, 1.2)


def with_other_limits(n, seed):
    n.c.global_constraints.static["constant"] *= 1 + seed / 100
    n.c.carriers.static["co2_emissions"] *= 1 - seed / 100
    n.c.carriers.static["max_growth"] *= 1 + seed / 100


@pytest.mark.parametrize("name", PLAIN)
def test_a_rewritten_model_is_the_one_that_pypsa_builds(name):
    example, recompiler = LINEAR[name](), Recompiler()
    options = example.model_options | {"include_objective_constant": True}
    for changes in ([], [with_other_limits], [with_other_limits, with_other_costs]):
        n = example.n.copy()
        for change in changes:
            change(n, 3)
        assert_as_from_scratch(recompiler, n, options)


@pytest.mark.parametrize("name", LINEAR)
def test_each_case_has_the_cost_of_pypsas_own_solve(name):
    def change(n, seed):
        with_other_costs(n, seed)
        with_other_limits(n, seed)

    example = LINEAR[name]()
    keywords = {"log_to_console": False, "workers": 1, "gap": 1e-7, **example.arguments}
    found = gridbend.sweep(example.n, grid={"seed": [1, 2]}, change=change, **keywords)
    change(n := example.n.copy(), 2)
    n.optimize(include_objective_constant=False, output_flag=False, **example.arguments)
    assert found.table["cost"].iloc[1] == pytest.approx(n.objective, rel=2e-4)
    limits = n.c.global_constraints.static.query("carrier_attribute == 'co2_emissions' and mu != 0")
    for cap in limits[limits["investment_period"].isna()]["constant"]:
        assert found.table["emissions"].iloc[1] == pytest.approx(cap, rel=1e-5)
