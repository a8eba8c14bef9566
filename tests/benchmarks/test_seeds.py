"""The seeded networks, and the checks that judge a method on them."""

import json

import numpy as np
import pytest
import seed_cache
import seeds
from habit_networks import draft, habit_network
from written_solution import cost, violations

from gridbend.problem.model import Problem

RICH = 3  # a tiny seed with lines in a loop, stores, dams and a CO2 cap


@pytest.fixture(scope="module")
def solved():
    n = habit_network(RICH, tiny=True)
    n.optimize(include_objective_constant=False, log_to_console=False, solver="simplex")
    return n


def test_a_seed_always_gives_the_same_network():
    assert draft(5).digest() == draft(5).digest() != draft(6).digest()


def test_the_seeds_span_the_stated_sizes():
    drafts = [draft(seed) for seed in range(100)]
    variables = [d.counts()[0] * d.steps + d.counts()[1] for d in drafts]
    assert min(variables) < 400
    assert 15_000 < max(variables) <= 20_000
    assert min(d.size for d in drafts) < 0.01
    assert max(d.size for d in drafts) > 50_000


def test_pypsas_own_solution_passes_the_check(solved):
    assert max(violations(solved).values()) < 1e-9
    assert cost(solved) == pytest.approx(solved.objective, rel=1e-9)


@pytest.mark.parametrize(
    ("component", "series", "change", "kind"),
    [
        ("Generator", "p", 1.0, "balance"),
        ("Generator", "p", np.nan, "balance"),
        ("Link", "p0", -1e6, "dispatch"),
        ("Line", "p0", 100.0, "voltage law"),
        ("Store", "e", 100.0, "continuity"),
        ("StorageUnit", "state_of_charge", 100.0, "continuity"),
        ("StorageUnit", "state_of_charge", 1e9, "level"),
    ],
)
def test_a_changed_result_fails_the_check(solved, monkeypatch, component, series, change, kind):
    table = solved.c[component].dynamic[series].copy()
    table.iloc[1] += change * np.arange(1, table.shape[1] + 1)
    monkeypatch.setitem(solved.c[component].dynamic, series, table)
    assert violations(solved)[kind] > seeds.VIOLATION


@pytest.mark.parametrize(
    ("answer", "expected"),
    [
        (("optimal", 9, 100.05, 99.99, 1e-9), []),
        (("stalled", 9, np.inf, 50.0, 0.0), []),
        (("stalled", 9, np.inf, 100.01, 0.0), ["false bound"]),
        (("optimal", 9, 97.0, 96.99, 0.0), ["below optimum"]),
        (("optimal", 9, 100.0, 100.0, np.nan), ["violation"]),
        (("optimal", 9, 101.0, 100.0, 0.0), ["false status"]),
        (("optimal", 9, np.inf, 100.0, 0.0), ["false status"]),
        (("infeasible", 9, np.inf, -np.inf, 0.0), ["false status"]),
    ],
)
def test_untrue_answers_are_named(answer, expected):
    assert seeds.faults(seeds.Answer(*answer), 100.0, 1e-3) == expected


def test_the_cache_holds_pypsas_optimum_and_its_problem(solved, tmp_path, monkeypatch):
    monkeypatch.setattr(seed_cache, "draft", lambda seed: draft(seed, tiny=True))
    path = tmp_path / f"{RICH}.json"
    path.write_text(json.dumps({"digest": "of an earlier generator", "optimum": 1.0}))
    known = seed_cache.reference(RICH, tmp_path)
    assert known == json.loads(path.read_text())
    assert known["optimum"] == pytest.approx(solved.objective, rel=1e-9)

    problem = Problem.load(path.with_suffix(".npz"))
    answer = seeds.solve_compiled(problem, method="monolith", gap=1e-6, workers=1)
    assert answer.status == "optimal"
    assert not seeds.faults(answer, known["optimum"], 1e-6)
    assert seeds.violation(problem, np.zeros(known["variables"])) > 0.1

    # A second solve corrects a reference that is too low, and does not excuse a false bound.
    optimum, saved = known["optimum"], path.with_suffix(".npz")
    right = answer._replace(lower_bound=optimum)
    false = answer._replace(lower_bound=optimum * (1 + 1e-6))
    corrected = seeds.confirmed(right, optimum * (1 - 1e-6), 1e-3, saved)
    assert corrected == pytest.approx(optimum, rel=1e-9)
    assert seeds.faults(false, seeds.confirmed(false, optimum, 1e-3, saved), 1e-3) == [
        "false bound"
    ]


@pytest.mark.parametrize(
    ("method", "status", "faults", "passes"),
    [
        ("barrier", "stalled", [], True),
        ("auto", "stalled", [], False),
        ("barrier", "optimal", ["false bound"], False),
    ],
)
def test_one_seed_in_a_hundred_may_stall_but_not_be_wrong(method, status, faults, passes):
    good = {"method": method, "gap": 1e-3, "status": "optimal", "faults": []}
    good |= {"iterations": 30, "violation": 0.0, "cpu_seconds": 1.0}
    runs = [good] * 99 + [good | {"status": status, "faults": faults}]
    assert seeds.summarise(runs)[1] is passes
