"""Small random models with every kind of limit, and HiGHS's own view of them."""

from typing import NamedTuple

import highspy
import numpy as np
import pytest
from scipy import sparse


class Drawn(NamedTuple):
    cost: np.ndarray
    matrix: np.ndarray
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    sense: int
    constant: float


def draw(seed):
    """It has an optimum, which is unique and has unique duals, as the numbers are random."""
    rng = np.random.default_rng(seed)
    height, width = rng.integers(3, 9), rng.integers(4, 12)
    matrix = rng.normal(size=(height, width)) * (rng.random((height, width)) < 0.8)
    x = rng.normal(size=width) * 5

    def limits(values, kinds):
        """Lower, upper, both, equal or none, with a dual that each kind allows."""
        below, above = rng.uniform(0.5, 3, (2, len(values)))
        lower = np.select([np.isin(kinds, (0, 2)), kinds == 3], [values - below, values], -np.inf)
        upper = np.select([np.isin(kinds, (1, 2)), kinds == 3], [values + above, values], np.inf)
        dual = rng.normal(size=len(values))
        return lower, upper, np.select([kinds == 0, kinds == 1, kinds < 4], [below, -above, dual])

    *rows, duals = limits(matrix @ x, np.append(3, rng.integers(0, 3, height - 1)))
    *bounds, reduced = limits(x, np.append(4, rng.integers(0, 3, width - 1)))
    sense, constant = int(rng.choice([1, -1])), float(rng.choice([0, 1]) * rng.normal() * 100)
    return Drawn(sense * (duals @ matrix + reduced), matrix, *rows, *bounds, sense, constant)


def highs(drawn=None, file=None):
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    if drawn is None:
        assert solver.readModel(str(file)) == highspy.HighsStatus.kOk
        return solver
    lp, matrix = highspy.HighsLp(), sparse.csc_array(drawn.matrix)
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = drawn.cost, drawn.lower, drawn.upper
    lp.row_lower_, lp.row_upper_, lp.offset_ = drawn.row_lower, drawn.row_upper, drawn.constant
    lp.sense_ = highspy.ObjSense(drawn.sense)
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
    lp.a_matrix_.value_ = matrix.data
    lp.col_names_ = [f"x{at}" for at in range(lp.num_col_)]
    lp.row_names_ = [f"r{at}" for at in range(lp.num_row_)]
    solver.passModel(lp)
    return solver


def assert_as_highs(drawn, objective, x, duals, reduced_costs=None):
    (solver := highs(drawn)).run()
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    solution = solver.getSolution()
    assert objective == pytest.approx(solver.getObjectiveValue(), rel=2e-6, abs=1e-5)
    assert list(x) == pytest.approx(solution.col_value, rel=1e-3, abs=1e-3)
    assert list(duals) == pytest.approx(solution.row_dual, rel=1e-3, abs=1e-3)
    if reduced_costs is not None:
        assert list(reduced_costs) == pytest.approx(solution.col_dual, rel=1e-3, abs=1e-3)
