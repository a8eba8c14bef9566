"""Revenues are those of PyPSA's statistics, and show when prices are off."""

import pandas as pd
import pytest
from feature_parts import add_battery, add_generator, extendable, town

import gridbend
from gridbend.compile.network import compile_built
from gridbend.problem.revenue import revenue_rows


def test_revenue_matches_cost_and_rent_only_at_exact_prices():
    n = town(12)
    add_battery(n)
    add_generator(n, "hydro", marginal_cost=2, p_nom_max=10, **extendable(50))
    add_generator(n, "solar", p_max_pu=0.1, p_nom_min=5, **extendable(900))
    table = gridbend.solve(n, log_to_console=False).revenue.set_index("carrier")
    statistics = n.statistics(nice_names=False).droplevel(0).loc[table.index]
    spent = statistics["Capital Expenditure"] + statistics["Operational Expenditure"]
    assert list(table.revenue) == pytest.approx(list(statistics["Revenue"]), abs=1e-3)
    assert list(table.cost) == pytest.approx(list(spent), abs=1e-3)
    assert table.rent["solar"] < -100 < 100 < table.rent["hydro"]
    assert table.mismatch.abs().max() < 1e-9

    compiled, matrices = compile_built(n), n.model.matrices
    duals = 1.1 * matrices.dual[compiled.limits.kept]
    off = pd.DataFrame(revenue_rows(compiled.problem, matrices.sol, duals)).set_index("name")
    assert off.mismatch["wind"] == pytest.approx(0.1)
