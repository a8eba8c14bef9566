"""Pyomo's `SolverFactory("gridbend")` gives HiGHS's answers."""

import subprocess
import sys

import numpy as np
import pytest
from linear_models import assert_as_highs, draw

import gridbend

pyo, kernel = pytest.importorskip("pyomo.environ"), pytest.importorskip("pyomo.kernel")


def finite(*limits):
    return tuple(float(limit) if np.isfinite(limit) else None for limit in limits)


def as_pyomo(drawn, is_kernel):
    bounds = list(map(finite, drawn.lower, drawn.upper))
    if is_kernel:
        model = kernel.block()
        model.x = kernel.variable_list(kernel.variable(lb=low, ub=high) for low, high in bounds)
        model.rows, objective, suffix = kernel.constraint_list(), kernel.objective, kernel.suffix
    else:
        model = pyo.ConcreteModel()
        model.x = pyo.Var(range(len(bounds)), bounds=lambda _, at: bounds[at])
        model.rows, objective, suffix = pyo.ConstraintList(), pyo.Objective, pyo.Suffix
    x, rows = [model.x[at] for at in range(len(bounds))], []
    for row, (low, high) in zip(drawn.matrix, map(finite, *drawn[2:4]), strict=True):
        relation = low, pyo.quicksum(row * x), high
        if is_kernel:
            model.rows.append(kernel.constraint(relation))
        rows.append(model.rows[-1] if is_kernel else model.rows.add(relation))
    model.cost = objective(expr=pyo.quicksum(drawn.cost * x) + drawn.constant, sense=drawn.sense)
    model.dual, model.rc = suffix(direction=suffix.IMPORT), suffix(direction=suffix.IMPORT)
    return model, x, rows


def shop():
    model = pyo.ConcreteModel()
    model.make = pyo.Var(["oak chair", "table"], bounds=(0, None))
    model.profit = pyo.Objective(expr=3 * model.make["oak chair"] + 1, sense=pyo.maximize)
    model.wood = pyo.Constraint(expr=sum(model.make.values()) <= 4.5)
    return model


@pytest.mark.parametrize("seed", range(50, 62))
def test_random_models_as_highs_solves_them(seed):
    model, x, rows = as_pyomo(drawn := draw(seed), is_kernel=seed % 3 == 0)
    solver = pyo.SolverFactory("gridbend", solver_io="lp")
    solver.options["method"] = "barrier" if seed % 2 else "auto"
    results = solver.solve(model, options={"threads": 1})
    assert pyo.check_optimal_termination(results)
    objective = pyo.value(model.cost)
    duals, reduced = [model.dual[row] for row in rows], [model.rc[each] for each in x]
    assert_as_highs(drawn, objective, [each.value for each in x], duals, reduced)
    assert results.problem.lower_bound - 1e-9 <= objective <= results.problem.upper_bound + 1e-9


def test_the_log_and_loading_later(capsys, tmp_path):
    model, solver = shop(), pyo.SolverFactory("gridbend")
    model.make.domain = pyo.Integers
    results = solver.solve(model, load_solutions=False, logfile=tmp_path / "log")
    assert (model.make["oak chair"].value, capsys.readouterr().out) == (None, "")
    assert "optimal" in (tmp_path / "log").read_text()
    model.solutions.load_from(results)
    assert model.profit() == 13
    solver.solve(model, tee=True)
    assert "optimal: objective 13" in capsys.readouterr().out


def test_endings():
    model, solver = shop(), pyo.SolverFactory("gridbend")
    results = solver.solve(
        as_pyomo(draw(0), False)[0], options_string="method=barrier iteration_limit=1"
    )
    assert results.solver.termination_condition == "maxIterations"
    assert solver.solve(shop(), timelimit=1e-9).solver.termination_condition == "maxTimeLimit"
    model.order = pyo.Constraint(["Łódź"], rule=lambda m, _: m.make["table"] >= 9)
    ending = solver.solve(model).solver
    assert (ending.status, ending.termination_condition) == ("warning", "infeasible")
    assert "'order[Łódź]'" in ending.message
    model.wood.deactivate()
    assert solver.solve(model).solver.termination_condition == "unbounded"


@pytest.mark.parametrize(
    ("part", "words"),
    [
        (lambda m: pyo.Constraint(expr=m.make["table"] ** 2 <= 1), "extra.*nonlinear"),
        (lambda m: pyo.Constraint(expr=np.nan * m.make["table"] <= 1), "NaN.*make.table"),
        (lambda m: pyo.SOSConstraint(var=m.make, sos=1), "special ordered sets"),
    ],
)
def test_what_is_not_linear_is_refused(part, words):
    model = shop()
    model.extra = part(model)
    with pytest.raises(gridbend.InputError, match=words):
        pyo.SolverFactory("gridbend").solve(model)


@pytest.mark.parametrize("imports", ["gridbend, pyomo.environ", "pyomo.environ, gridbend"])
def test_pyomo_finds_it_in_either_order(imports):
    found = "type(pyomo.environ.SolverFactory('gridbend')).__name__"
    code = f"import sys, {imports}; print({found}, 'highspy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code]).split() == [b"Gridbend", b"False"]
