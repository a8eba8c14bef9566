"""Every back end keeps the solver protocol, and takes each method to SciPy's optimum."""

import json
import sys
import threading
from dataclasses import replace

import numpy as np
import pytest
from random_commitment import commitment_problem
from random_problems import random_problem, scipy_optimum, shapeless_problem, solve
from scipy import sparse
from small_grids import small_grid

from gridbend import InputError, backends
from gridbend._util.matrices import identity
from gridbend.backends import Backend
from gridbend.core.clock import Clock, Stop
from gridbend.driver.settings import Settings
from gridbend.problem.program import Program

PACKAGES = {"highs": "highspy", "scip": "pyscipopt", "gurobi": "gurobipy", "cplex": "cplex"}


@pytest.fixture(params=PACKAGES)
def name(request):
    pytest.importorskip(PACKAGES[request.param])
    return request.param


def assert_optimal(solver, program):
    """The duals are right if they prove the optimum."""
    optimum = pytest.approx(scipy_optimum(program), rel=1e-6, abs=1e-6)
    assert solver.solve_warm() == "optimal"
    assert solver.objective() == optimum
    assert program.violation(solver.primal()).absolute < 1e-5
    assert program.dual_objective(solver.duals(), solver.primal()) == optimum


@pytest.mark.parametrize("seed", range(4))
def test_a_live_lp_follows_every_change(name, seed):
    program, rng = shapeless_problem(seed).program, np.random.default_rng(seed)
    solver = Backend(Clock(), name).load(program, algorithm="simplex")
    assert_optimal(solver, program)

    rows, columns = np.arange(len(program.row_lower)), np.arange(len(program.cost))
    program = program.around(rng.uniform(-1, 1, len(columns)))
    solver.set_row_limits(rows, program.row_lower, program.row_upper)
    solver.set_bounds(columns, program.lower, program.upper)
    assert_optimal(solver, program)

    row, level = sparse.csr_array([program.cost]), np.array([solver.objective() + 0.01])
    program = program.with_rows(row, level, np.array([np.inf]))
    solver.add_rows(row, level)
    assert_optimal(solver, program)

    entries = identity(len(rows) + 1)
    program = program.with_columns(np.full(len(rows) + 1, 1e6), matrix=entries)
    solver.add_columns(program.cost[len(columns) :], entries)
    program = replace(program, cost=3 * program.cost)
    solver.set_costs(program.cost)
    assert_optimal(solver, program)
    assert solver.run_cold(presolve=False) == "optimal"


@pytest.mark.parametrize(
    ("method", "seed"),
    [("monolith", 7), ("monolith", 9), ("level", 0), ("trust-region", 9), ("multifidelity", 7)],
)
def test_a_method_reaches_the_optimum(name, method, seed):
    problem = random_problem(seed, steps=8)
    result, optimum = solve(problem, method, solver_name=name), scipy_optimum(problem.program)
    assert result.status == "optimal", result.message
    assert result.objective == pytest.approx(optimum, rel=2e-5)
    assert result.trace.lower_bound.max() <= optimum + 1e-7 * abs(optimum)
    assert PACKAGES[name] in result.summary["versions"]


@pytest.mark.parametrize("method", ["monolith", "multicut", "nested", "single-tree"])
def test_the_chosen_solver_gets_every_master_and_block(name, method, monkeypatch):
    load, used = Backend.load, set()
    monkeypatch.setattr(Backend, "load", lambda b, *a, **k: used.add(b.name) or load(b, *a, **k))
    problem = small_grid(1)
    result = solve(problem, method, solver_name=name, workers=2, block_length=2)
    assert result.objective == pytest.approx(scipy_optimum(problem.program), rel=2e-5)
    assert used == {name}


@pytest.mark.parametrize("method", ["monolith", "level"])
def test_infeasible_and_unbounded_problems_are_told_apart(name, method):
    problem = random_problem(0, steps=4)
    program, first = problem.program, np.arange(len(problem.program.cost)) < 3
    for status, changed in {
        "infeasible": replace(program, upper=np.where(first, 0.0, program.upper)),
        "unbounded": replace(program, cost=np.where(first, -1.0, program.cost)),
    }.items():
        assert solve(replace(problem, program=changed), method, solver_name=name).status == status


@pytest.mark.parametrize("seed", [0, 8])
def test_the_solver_is_given_the_time_limit(name, seed, monkeypatch):
    steps = 80 if name in ("gurobi", "cplex") else 800  # within their free editions' limits
    solver = Backend(Clock(100), name).load(random_problem(seed, steps).program)
    monkeypatch.setattr(Clock, "remaining", 1e-9)
    monkeypatch.setattr(Clock, "is_over", property(lambda _: next(looks) > 0))
    looks = iter(range(100))
    with pytest.raises(Stop, match="time_limit"):
        solver.run()


INTERIOR = {
    "highs": {"solver": "ipm", "run_crossover": "off", "presolve": "on", "mip_rel_gap": 0.5},
    "scip": {"numerics/feastol": 1e-8, "limits/gap": 0.5},
    "gurobi": {"method": 2, "crossover": 0, "mipgap": 0.5},
    "cplex": {"lpmethod": 4, "solutiontype": 2, "mip.tolerances.mipgap": 0.5},
}


@pytest.mark.parametrize("method", ["monolith", "multicut"])
def test_options_reach_the_solver_but_do_not_loosen_the_gap(name, method):
    problem, options = random_problem(9, steps=8), INTERIOR[name]
    option, value = next(iter(options.items()))
    assert Backend(Clock(), name, options).load(problem.program).get(option) == value
    result = solve(problem, method, solver_name=name, solver_options=options)
    assert result.status == "optimal", result.message
    assert result.objective == pytest.approx(scipy_optimum(problem.program), rel=2e-5)


def test_a_wrong_option_is_named_at_once(name):
    with pytest.raises(InputError, match="refuses the option nonsense"):
        Settings(solver_name=name, solver_options={"nonsense": 1})


def test_an_unknown_solver_is_named_at_once():
    with pytest.raises(
        InputError, match=r"nearest is 'gurobi' \(valid: cplex, gurobi, highs, scip"
    ):
        Settings(solver_name="gurobbi")


def test_a_missing_solver_is_named_at_once(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    monkeypatch.delitem(sys.modules, "gridbend.backends.gurobi", raising=False)
    with pytest.raises(InputError, match=r"not installed .*pip install 'gridbend\[gurobi\]'"):
        Settings(solver_name="gurobi")


def test_a_missing_licence_is_named_at_once(monkeypatch, tmp_path):
    pytest.importorskip("gurobipy")
    (licence := tmp_path / "gurobi.lic").write_text("TYPE=NODE\n")
    monkeypatch.setenv("GRB_LICENSE_FILE", str(licence))
    with pytest.raises(InputError, match="Gurobi has no usable licence"):
        Settings(solver_name="gurobi")


@pytest.mark.parametrize("limited", ["gurobi", "cplex"])
def test_a_problem_beyond_a_size_limited_licence_is_named(limited):
    pytest.importorskip(PACKAGES[limited])
    with pytest.raises(InputError, match="licence does not cover this problem") as refusal:
        solve(random_problem(0, steps=500), "monolith", solver_name=limited)
        pytest.skip("this licence has no size limit")
    assert limited in str(refusal.value).lower()


def test_a_licence_secret_stays_out_of_the_summary():
    settings = Settings().model_copy(update={"solver_options": {"WLSSecret": "abc", "Seed": 1}})
    assert "abc" not in json.dumps(settings.for_summary())
    assert settings.for_summary()["solver_options"]["Seed"] == 1


def test_a_back_end_is_one_new_file(tmp_path, monkeypatch):
    (tmp_path / "counting.py").write_text(
        "from gridbend.backends.highs import Highs\n"
        "class Counting(Highs):\n"
        "    runs = 0\n"
        "    def run(self):\n"
        "        Counting.runs += 1\n"
        "        return super().run()\n"
        "load, translate = Counting, Counting.translate\n"
    )
    monkeypatch.setattr(backends, "__path__", [*backends.__path__, str(tmp_path)])
    result = solve(random_problem(1), solver_name="counting")
    assert result.status == "optimal"
    runs = sys.modules.pop("gridbend.backends.counting").Counting.runs
    assert runs > result.summary["work"]["subproblem_solves"] > 0


def test_ctrl_c_ends_a_long_search_and_keeps_its_bound(name):
    """Market split problems of this size take any solver hours."""
    weights = np.random.default_rng(0).integers(100, size=(6, 50)).astype(float)
    half, ones = weights.sum(axis=1) // 2, np.ones(50)
    program = Program(ones, sparse.csr_array(weights), half, half, 0 * ones, ones, ones > 0)
    clock = Clock(60)
    solver = Backend(clock, name).load(program)
    threading.Timer(0.3, setattr, [clock, "interrupted", True]).start()
    with pytest.raises(Stop, match="interrupted"):
        solver.run()
    assert clock.remaining > 0
    assert solver.dual_bound() <= 50


def test_a_search_starts_from_a_suggested_solution(name):
    program = commitment_problem(3, 3, 8).program
    solver = Backend(Clock(), name).load(program, gap=0.0)
    solver.run()
    best = solver.primal()
    hasty = Backend(Clock(), name).load(program, gap=0.9)
    hasty.suggest_solution(best)
    hasty.run()
    assert hasty.objective() == pytest.approx(scipy_optimum(program), rel=1e-6)
