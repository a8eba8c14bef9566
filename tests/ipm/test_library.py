"""`ipm.solve` by itself: no run, no folder and no PyPSA."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from random_problems import random_problem, scipy_optimum

from gridbend import ipm
from gridbend.ipm import certificate

PROBLEM = random_problem(0)
PROGRAM, STRUCTURE = PROBLEM.program, ipm.Structure.of(PROBLEM)

ALONE = """
import sys
import numpy as np
from scipy import sparse
from gridbend import ipm
from gridbend.problem.program import Program

assert "numba" not in sys.modules
rows, limits = sparse.csr_array([[1.0, 2.0], [3.0, 1.0]]), np.array([4.0, 7.0])
none = np.full(2, np.inf)
found = ipm.solve(Program(np.ones(2), rows, limits, none, np.zeros(2), none, np.zeros(2, bool)))
loaded = {"gridbend.core.run", "highspy", "pandas", "pypsa"} & set(sys.modules)
print(found.status, *found.x.round(6), *loaded)
"""


class Recording(ipm.Progress):
    def __init__(self, most=np.inf):
        super().__init__()
        self.most, self.steps = most, []

    def wants_step(self):
        return len(self.steps) < self.most

    def stepped(self, step):
        self.steps.append(step)


def test_it_loads_numba_late_and_neither_pypsa_nor_another_solver():
    printed = subprocess.check_output([sys.executable, "-c", ALONE], text=True)
    assert printed.split() == ["optimal", "2.0", "1.0"]


@pytest.mark.parametrize("structure", [STRUCTURE, None])
def test_the_certificate_holds_on_the_given_program(structure):
    found, optimum = ipm.solve(PROGRAM, structure), scipy_optimum(PROGRAM)
    upper, lower, duals = found.certificate
    assert (found.status, certificate.is_feasible(PROGRAM, found.x)) == ("optimal", True)
    assert upper == PROGRAM.objective(found.x) == pytest.approx(optimum, rel=1e-6)
    assert upper * (1 - 1e-6) <= lower <= optimum
    assert PROGRAM.dual_objective(duals, found.x) == pytest.approx(lower, rel=1e-9)


def test_a_solve_goes_on_from_where_the_caller_ended_it():
    whole, first, rest = Recording(), Recording(most=5), Recording()
    ipm.solve(PROGRAM, STRUCTURE, progress=whole)
    ended = ipm.solve(PROGRAM, STRUCTURE, progress=first)
    assert (ended.status, ended.certificate.upper_bound) == ("unfinished", np.inf)
    assert first.steps == whole.steps[:5]
    assert ipm.solve(PROGRAM, STRUCTURE, start=ended.resume, progress=rest).status == "optimal"
    assert rest.figures["starts"] == 0
    assert rest.steps[0].cost == pytest.approx(whole.steps[5].cost, rel=1e-3)


def test_a_start_of_another_shape_is_ignored():
    other, progress = random_problem(1), Recording()
    start = ipm.solve(other.program, ipm.Structure.of(other)).resume
    found = ipm.solve(PROGRAM, STRUCTURE, start=start, progress=progress)
    assert (found.status, progress.figures["starts"]) == ("optimal", 1)


@pytest.mark.parametrize(
    ("change", "suspicion"),
    [
        ({"row_upper": np.append(PROGRAM.row_upper[:-1], -1.0)}, "infeasible"),
        ({"cost": np.append(-1.0, PROGRAM.cost[1:])}, "unbounded"),
    ],
)
def test_a_program_without_an_optimum_is_only_suspected(change, suspicion):
    found = ipm.solve(replace(PROGRAM, **change), STRUCTURE)
    assert (found.status, found.suspicion, found.x) == ("suspected", suspicion, None)


def test_integers_are_refused():
    with pytest.raises(ValueError, match="continuous"):
        ipm.solve(random_problem(8).program)
