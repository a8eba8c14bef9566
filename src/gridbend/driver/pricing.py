"""Prices for the best integer solution of a run that a limit or Ctrl-C has ended."""

from functools import partial
from typing import Any

from gridbend.core.clock import Clock
from gridbend.core.executor import Threads
from gridbend.core.run import Run
from gridbend.driver.settings import INTERIOR_METHODS, Settings
from gridbend.driver.supervisor import catch_signals, supervise
from gridbend.integer.parts import part_of
from gridbend.methods import auto
from gridbend.problem.model import Problem

_WHOLE_METHODS = (*INTERIOR_METHODS, "monolith")
_LEAST_SECONDS = 60.0


def lacks_prices(run: Run[Any], settings: Settings, is_finished: bool) -> bool:
    """The Benders methods are left out: their whole problem may not fit into memory."""
    is_whole = isinstance(run.problem, Problem) and settings.method in _WHOLE_METHODS
    is_due = run.wants_prices and run.solution is not None and run.problem.size.integer > 0
    has_prices = run.duals is not None and (is_finished or run.is_priced)
    return is_whole and is_due and not has_prices


def price_afterwards(run: Run, termination: bool) -> None:
    """Solve one more LP, with the integers fixed. It may take as long as the run has taken."""
    assert run.solution is not None
    fixed = part_of(run, run.problem.program.with_integers_at(run.solution))
    fixed.clock = Clock(max(run.clock.elapsed, _LEAST_SECONDS))
    # A solver call of the run may still be ending, so nothing is shared with that.
    fixed.threads, fixed.memo, fixed.cleaning = Threads(run.workers), {}, run.cleaning
    with catch_signals(fixed.clock, termination):
        stop = supervise(fixed, partial(auto.solve, options=auto.Options()))
    if stop.status == "optimal":
        run.adopt(fixed)
