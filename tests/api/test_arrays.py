"""Arrays give what SciPy's `linprog` gives."""

import numpy as np
import pytest
from linear_models import draw
from scipy import optimize, sparse

import gridbend


def as_arrays(drawn):
    rows = drawn.matrix[1:]
    a_ub, b_ub = np.vstack([rows, -rows]), np.append(drawn.row_upper[1:], -drawn.row_lower[1:])
    pairs = zip(drawn.lower, drawn.upper, strict=True)
    bounds = [tuple(None if np.isinf(end) else end for end in pair) for pair in pairs]
    limited = np.isfinite(b_ub)
    equation = drawn.matrix[:1], drawn.row_lower[:1]
    return (
        drawn.sense * drawn.cost,
        sparse.coo_matrix(a_ub[limited]),
        b_ub[limited],
        *equation,
        bounds,
    )


@pytest.mark.parametrize("method", ["auto", "barrier"])
@pytest.mark.parametrize("seed", range(30, 42))
def test_random_arrays_as_linprog_solves_them(seed, method):
    arrays = as_arrays(draw(seed))
    ours, theirs = gridbend.solve(*arrays, method=method, workers=1), optimize.linprog(*arrays)
    assert ours.success
    assert ours.fun == pytest.approx(theirs.fun, rel=2e-6, abs=1e-5)
    for name in ("x", "slack", "con"):
        assert getattr(ours, name) == pytest.approx(theirs[name], rel=1e-3, abs=1e-3)
    for name in ("ineqlin", "eqlin", "lower", "upper"):
        for part in ("residual", "marginals"):
            expected = pytest.approx(theirs[name][part], rel=1e-3, abs=1e-3)
            assert getattr(getattr(ours, name), part) == expected


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"bounds": (1, 2)},
        {"bounds": [(None, 1.5)]},
        {"bounds": np.array([[0, 1], [-np.inf, 9]])},
        {"integrality": 1},
        {"integrality": [0, 1]},
        {"A_ub": None, "b_ub": None, "bounds": (0, 1)},
    ],
)
def test_each_way_to_give_bounds_and_integers(more):
    given = {"c": [-1, -3], "A_ub": [[2, 2], [-1, 2]], "b_ub": [9, 2]} | more
    assert gridbend.solve(**given).fun == pytest.approx(optimize.linprog(**given).fun)


def test_no_optimum_names_the_row():
    result = gridbend.solve([1, 1], A_ub=[[1, 0], [1, 1]], b_ub=[5, -1])
    assert (result.status, result.success, result.x, result.fun) == (
        "infeasible",
        False,
        None,
        None,
    )
    assert "A_ub[1]" in result.message


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"c": [1, np.nan]}, r"x\[1\]': the cost"),
        ({"c": []}, "no variables"),
        ({"c": ["one", 2]}, "c must be an array of numbers"),
        ({"c": np.eye(2)}, "one dimension"),
        ({"A_ub": [[1, 1]]}, "b_ub"),
        ({"b_eq": [1]}, "A_eq has the shape"),
        ({"A_eq": sparse.eye(2) * np.inf, "b_eq": [1, 1]}, r"A_eq\[0\]"),
        ({"A_ub": [[1, 1]], "b_ub": [np.nan]}, r"A_ub\[0\]"),
        ({"bounds": (0, np.nan)}, "NaN"),
        ({"bounds": [(0, 1)] * 3}, "2 pairs"),
        ({"bounds": [(0, 1), (0,)]}, "bounds"),
        ({"integrality": 2}, "semi-continuous"),
        ({"A_up": [[1, 1]]}, "unknown setting 'A_up'"),
    ],
)
def test_bad_arrays(given, words):
    with pytest.raises(gridbend.InputError, match=words):
        gridbend.solve(**{"c": [1, 1]} | given)
