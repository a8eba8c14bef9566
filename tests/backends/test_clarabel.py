"""Quadratic costs give a bound only where they are convex."""

from dataclasses import replace

import numpy as np
import pytest
from random_problems import Builder, solve
from scipy import sparse

from gridbend._util.errors import InputError
from gridbend.backends.clarabel import concave_columns


def two_plants(cross):
    b = Builder(1, hours=1)
    plants = [b.column(name, 0, cost=1.0, upper=5.0) for name in ("north", "south")]
    b.row("balance", [(plant, 1) for plant in plants], 4, 4, 0)
    problem, hessian = b.problem(), sparse.csr_array([[1, cross], [cross, 1.0]])
    return replace(problem, program=replace(problem.program, hessian=hessian))


@pytest.mark.parametrize("cross", [0.5, 1.0])
def test_a_convex_product_is_solved(cross):
    result = solve(two_plants(cross), "monolith")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(8 + 4 * cross)


def test_a_saddle_is_refused():
    """An even split is stationary at 12.4, and one plant alone costs 12."""
    with pytest.raises(InputError, match=r"must be convex: north.*south"):
        solve(two_plants(1.1), "monolith")


@pytest.mark.parametrize("seed", range(5))
def test_concave_groups_are_those_with_a_negative_eigenvalue(seed):
    rng, parts = np.random.default_rng(seed), [np.zeros((1, 1)), np.array([[0, 1.0], [1, 0]])]
    for size in rng.integers(1, 6, 20):
        root = rng.normal(size=(size, rng.integers(1, 7)))
        parts.append(root @ root.T - rng.choice([0, 0.5]) * np.eye(size))
    expected = np.concatenate([[np.linalg.eigvalsh(p)[0] < -1e-9] * len(p) for p in parts])
    order = rng.permutation(len(expected))
    hessian = sparse.csr_array(sparse.block_diag(parts))[order][:, order]
    assert concave_columns(hessian).tolist() == expected[order].tolist()
