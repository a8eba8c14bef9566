"""The master's bound is safe from the solver's known faults."""

from pathlib import Path

from gridbend.backends import Backend
from gridbend.benders.master import MASTER_SEARCH
from gridbend.core.clock import Clock
from gridbend.problem.archive import read_archive
from gridbend.problem.program import Program


def test_the_bound_stays_under_a_point_that_presolve_cuts_off():
    """The file has a master on which HiGHS 1.16's presolve proves too much."""
    saved = read_archive(Path(__file__).with_name("presolve_trap.npz"), "master", 1)
    program, point = Program(**saved["program"]), saved["point"]
    assert program.violation(point).absolute < 1e-6
    search = Backend(Clock()).load(program, gap=5e-4, **MASTER_SEARCH)
    assert search.solve() == "optimal"
    assert search.dual_bound() <= program.objective(point) + 1e-6
