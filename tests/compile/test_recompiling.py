"""Whatever has changed, the problem is the one that a fresh build gives."""

import inspect
import re
from unittest import mock

import pypsa
import pytest
from any_version import grid
from feature_parts import add_bus, add_co2_cap, extendable, town
from recompiled import OPTIONS, assert_as_from_scratch

from gridbend.compile.recompiling import Recompiler
from gridbend.inputs import compat
from gridbend.inputs.changes import change_attribute
from gridbend.inputs.fingerprint import COSTS, fingerprint


def changed(n, changes):
    n = n.copy()
    for path, value in changes.items():
        change_attribute(n, path, value)
    return n


def test_new_costs_and_limits_need_no_whole_build():
    n = town(3)
    add_co2_cap(n, 50)
    add_bus(n, "farm", demand=10)
    n.add("Line", "spur", bus0="town", bus1="farm", x=1, s_nom=5, **extendable(20, "s_nom"))
    budget = {"type": "transmission_expansion_cost_limit", "carrier_attribute": "AC"}
    n.add("GlobalConstraint", "budget", sense="<=", constant=900, **budget)
    first = {"lines.capital_cost*": 2, "generators.gas.marginal_cost": 0}
    second = first | {"carriers.gas.co2_emissions": 0, "global_constraints.budget.sense": "=="}
    recompiler = Recompiler()
    assert assert_as_from_scratch(recompiler, n.copy())
    assert not assert_as_from_scratch(recompiler, changed(n, first))
    assert not assert_as_from_scratch(recompiler, changed(n, second))
    assert assert_as_from_scratch(recompiler, changed(n, {"generators.gas.efficiency": 0.4}))


def test_a_users_constraints_are_always_written_anew():
    n, extra = town(2), mock.Mock()
    recompiler = Recompiler(extra)
    for case in (n.copy(), changed(n, {"generators.capital_cost*": 2})):
        assert recompiler.compile(case, fingerprint(case), OPTIONS)[0] is case
    assert extra.call_count == 2


def test_every_input_is_in_the_fingerprint():
    n = grid(3)
    before = fingerprint(n)
    for kind in ("Generator", "Store", "Bus", "Carrier", "GlobalConstraint"):
        static, series = n.c[kind].static, n.c[kind].dynamic
        tables = [(name, static, name) for name in static]
        tables += [(name, table, table.columns[0]) for name, table in series.items() if table.size]
        for name, table, column in tables[:: 3 if kind == "Store" else 1]:
            kept = table[column].copy()
            table[column] = 0.123
            moved = [a != b for a, b in zip(before, fingerprint(n), strict=True)]
            is_limit = kind in ("Carrier", "GlobalConstraint")
            assert moved == [name in COSTS, is_limit, not (is_limit or name in COSTS)], (kind, name)
            table[column] = kept
    n.snapshot_weightings.iloc[1, 1] = 7
    assert fingerprint(n).rest != before.rest


def test_the_last_steps_are_pypsas_and_no_earlier_one_reads_their_inputs():
    def steps(function):
        return re.findall(r"\b(define_\w+)\(n\b", inspect.getsource(function))

    ours = [*steps(compat.define_global_constraints)[1:], "define_objective"]
    assert steps(compat.OptimizationAccessor.create_model)[-len(ours) :] == ours
    for module in (pypsa.optimization.constraints, pypsa.optimization.variables):
        words = set(re.findall(r"[.\"](\w+)", inspect.getsource(module)))
        assert not words & {*COSTS, "periodized_cost", "carriers", "global_constraints"}


def test_a_fault_in_new_costs_is_named_as_in_a_whole_build():
    n, recompiler = town(2), Recompiler()
    recompiler.compile(own := n.copy(), fingerprint(own), OPTIONS)
    faulty = changed(n, {"generators.wind.capital_cost": float("nan")})
    with pytest.raises(ValueError, match=r"wind.*capital_cost"):
        recompiler.compile(faulty, fingerprint(faulty), OPTIONS)
