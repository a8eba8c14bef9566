"""The interior point on tiny networks with the habits of real workflows."""

import pytest
from habit_networks import HABITS, draft, habit_network
from written_solution import cost, violations

import gridbend

SEEDS = range(24)


def test_the_seeds_have_every_habit():
    assert {habit for seed in SEEDS for habit in draft(seed, tiny=True).habits} == set(HABITS)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_written_solution_is_feasible_and_as_cheap_as_the_simplex_finds(seed):
    method, gap = ("barrier", "auto")[seed % 4 == 3], (1e-3, 1e-6, 1e-2)[seed % 3]
    n = habit_network(seed, tiny=True)
    result = gridbend.solve(
        n, method, gap, workers=1, log_to_console=False, include_objective_constant=False
    )
    assert result.status == "optimal", result.message
    assert not {kind: worst for kind, worst in violations(n).items() if worst > 1e-6}
    assert cost(n) == pytest.approx(result.objective, rel=1e-8)

    # This is the model as PyPSA wrote it. Building it again would double the test's time.
    _, condition = n.model.solve("highs", io_api="direct", log_to_console=False, solver="simplex")
    assert condition == "optimal"
    optimum = n.model.objective.value
    assert max(result.lower_bound, *result.trace.lower_bound) <= optimum + 1e-8 * abs(optimum)
    assert -1e-6 * abs(optimum) <= result.objective - optimum <= gap * abs(result.objective)
