"""Runs a method on a thread of its own, and turns however it ends into a status.

The calling thread stays free for signals, and HiGHS's thread pool there is left to the caller.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from typing import Any

from gridbend._util.exiting import SOLVING_THREAD
from gridbend.backends.diagnosis import describe_violations, diagnose
from gridbend.backends.solver import LicenceError
from gridbend.core.clock import Clock, Stop
from gridbend.core.run import Run
from gridbend.problem.tree import TreeProblem

_GRACE = 2.0  # seconds for a solver call to notice that the run is over
_DIAGNOSIS_LIMIT = 120.0
_LARGEST_TREE = 5_000_000  # matrix entries, in the deterministic equivalent that a diagnosis needs


@contextmanager
def catch_signals(clock: Clock, termination: bool) -> Iterator[None]:
    """Let Ctrl-C ask the run to stop, so that it can keep its best solution.

    With `termination`, so does a request to end the process: SIGTERM, or Ctrl-Break on Windows.
    """

    def interrupt(*_: object) -> None:
        clock.interrupted = True

    names = ("SIGINT", "SIGTERM", "SIGBREAK") if termination else ("SIGINT",)
    in_main = threading.current_thread() is threading.main_thread()
    numbers = [getattr(signal, name) for name in names if in_main and hasattr(signal, name)]
    before = {number: signal.signal(number, interrupt) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler or signal.SIG_DFL)


def supervise(run: Run[Any], method: Callable[[], None]) -> Stop:
    ending: Future[Stop] = Future()

    def work() -> None:
        try:
            ending.set_result(_ending(run, method))
        except BaseException as error:
            ending.set_exception(error)
        finally:
            run.threads.shutdown()

    # Not a daemon: a solver call that outlives the interpreter aborts the process.
    thread = threading.Thread(target=work, name=SOLVING_THREAD)
    thread.start()
    try:
        while not (ending.done() or run.clock.is_over):
            wait([ending], timeout=0.1)
    except BaseException:  # from a signal handler of the caller's, which may end the process
        run.clock.interrupted = True
        raise
    thread.join(_GRACE)
    if ending.done():
        return _checked(run, ending.result())
    # HiGHS does not look at the time while it presolves or factorises. It ends by itself later.
    run.listeners = []
    return _checked(run, run.clock.reason())


def _ending(run: Run[Any], method: Callable[[], None]) -> Stop:
    try:
        method()
    except LicenceError as error:
        if not run.trace:
            raise
        return Stop("stalled", str(error))  # the master has outgrown a size-limited licence
    except Stop as stop:
        stop.__traceback__ = stop.__context__ = None  # their frames hold the method's memory
        lacks_cause = stop.status in ("infeasible", "unbounded") and not stop.message
        return _explained(run, stop) if lacks_cause else stop
    return Stop("stalled", "the method ended before the gap closed")


def _explained(run: Run[Any], claim: Stop) -> Stop:
    is_tree, limit = isinstance(run.problem, TreeProblem), run.clock.limit
    if is_tree and run.problem.size.nonzeros > _LARGEST_TREE:
        return Stop(claim.status, "the tree is too large to find the cause: try fewer nodes")
    run.clock.limit = min(limit, run.clock.elapsed + _DIAGNOSIS_LIMIT)
    try:
        found = diagnose(run.monolithic, run.clock)
    except Stop:
        if claim.status == "infeasible" and run.near_miss is not None and not is_tree:
            violations = describe_violations(run.problem, run.near_miss())
            return Stop("infeasible", f"in the last plan tried, {violations}")
        return Stop(claim.status, "there was no time left to find the cause")
    finally:
        run.clock.limit = limit
    return found or Stop("stalled", f"rounding errors made the problem look {claim.status}")


def _checked(run: Run[Any], stop: Stop) -> Stop:
    """Let only the bounds decide whether a run is optimal."""
    if stop.status in ("infeasible", "unbounded"):
        run.solution, run.lower_bound, run.upper_bound = None, -float("inf"), float("inf")
        return stop
    if run.lower_bound - run.upper_bound > 1e-5 * max(abs(run.upper_bound), 1):
        crossed, run.lower_bound = run.lower_bound, -float("inf")
        return Stop("stalled", f"rounding errors put the lower bound, {crossed:g}, above the cost")
    return Stop("optimal") if run.gap <= run.target else stop
