"""A solver's answer that has lost its digits may cost time, but never gives a false bound."""

from dataclasses import replace

import numpy as np
import pytest
from random_problems import random_problem, scipy_optimum, solve

from gridbend.backends import Backend
from gridbend.backends.highs import Highs
from gridbend.benders.master import Master
from gridbend.core.clock import Clock
from gridbend.problem.blocks.partition import by_length
from gridbend.problem.blocks.split import split


def with_balances_twice(problem):
    program, rows = problem.program, np.flatnonzero(problem.balance)
    again = program.matrix[rows], program.row_lower[rows], program.row_upper[rows]
    order = np.append(np.arange(len(problem.balance)), rows)
    return replace(
        problem,
        program=program.with_rows(*again),
        rows=problem.rows.take(order),
        balance=problem.balance[order],
    )


def inflate_duals(monkeypatch, size):
    """Add to an equation's dual what is taken from its twin's: as optimal, but for rounding."""
    load, duals = Highs.__init__, Highs.duals

    def find_twins(solver, /, program, *args, **options):
        load(solver, program, *args, **options)
        solver.twins, first = [], {}
        for row in np.flatnonzero(program.row_lower == program.row_upper):
            key = program.matrix[[row]].toarray().tobytes(), program.row_lower[row]
            if first.setdefault(key, row) != row:
                solver.twins.append((first[key], row))

    def inflated(solver):
        found = duals(solver)
        for one, other in solver.twins:
            found[[one, other]] += [size, -size]
        return found

    monkeypatch.setattr(Highs, "__init__", find_twins)
    monkeypatch.setattr(Highs, "duals", inflated)
    monkeypatch.setattr(Highs, "primal_and_duals", lambda s: (s.primal(), s.duals()))


@pytest.mark.parametrize("size", [1e4, 1e15, 1e17, 1e21])
@pytest.mark.parametrize(
    ("method", "seed"),
    [("monolith", 1), ("nested", 1), ("multicut", 1), ("multicut", 3), ("single-tree", 9)],
)
def test_huge_duals_give_no_false_bound(monkeypatch, tmp_path, method, seed, size):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))  # where a failed block is saved
    problem = with_balances_twice(random_problem(seed, steps=6))
    optimum = scipy_optimum(problem.program)
    inflate_duals(monkeypatch, size)
    result = solve(problem, method, block_length=3, iteration_limit=60)
    assert "beyond the objective" not in result.message
    assert result.lower_bound <= optimum + 1e-8 * abs(optimum)
    assert result.status == "optimal" or size > 1e4


def test_a_masters_bound_comes_from_its_duals_not_from_its_objective(monkeypatch):
    problem = random_problem(3)
    master = Master(split(problem, by_length(problem, 4)).master, Backend(Clock()))
    master.add_lower_bounds()
    honest = master.solve_relaxed()
    monkeypatch.setattr(Highs, "objective", lambda _: 1e6)
    assert master.solve_relaxed().bound == pytest.approx(honest.value, abs=1e-6)


@pytest.mark.parametrize("method", ["monolith", "nested", "multicut", "level"])
@pytest.mark.parametrize("no_limit", [1e9, 1e15, 1e20])
def test_a_huge_number_for_no_limit_leaves_the_bound_tight(method, no_limit):
    problem = random_problem(1, steps=6)
    program = replace(problem.program, upper=np.minimum(problem.program.upper, no_limit))
    result = solve(replace(problem, program=program), method, block_length=3, iteration_limit=60)
    assert result.status == "optimal", result.message
    assert result.objective == pytest.approx(scipy_optimum(problem.program), rel=2e-5)


def test_a_huge_limit_on_a_subsidised_plant_gives_the_master_no_huge_cut():
    problem = random_problem(3, steps=6)
    program = replace(problem.program, upper=np.minimum(problem.program.upper, 1e20))
    result = solve(replace(problem, program=program), block_length=3, iteration_limit=60)
    assert result.status == "optimal", result.message
    assert result.trace.lower_bound.equals(solve(problem, block_length=3).trace.lower_bound)
