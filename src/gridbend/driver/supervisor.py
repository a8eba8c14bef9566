"""Runs a method on a thread of its own, and turns however it ends into a status.

The calling thread stays free for signals, and HiGHS's thread pool there is left to the caller.
"""

import math
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from functools import partial
from typing import Any

from gridbend._util.exiting import SOLVING_THREAD
from gridbend._util.memory import available_memory
from gridbend.backends.solver import LicenceError
from gridbend.core.clock import Clock, Status, Stop
from gridbend.core.run import Run
from gridbend.ipm.runtime.memory import Footprint
from gridbend.methods import auto
from gridbend.methods.barrier.diagnosis import Tolerable, diagnose
from gridbend.problem.tree import TreeProblem

Method = Callable[[Run[Any]], None]
SILENCE = 3.0  # seconds
_GRACE = 2.0  # seconds for a solver call to notice that the run is over
_LEAST_CROSSING, _MOST_CROSSING = 1e-7, 1e-5  # of the cost, by which the bound may lie above it


@contextmanager
def catch_signals(clock: Clock, termination: bool) -> Iterator[set[int]]:
    """Let Ctrl-C ask the run to stop, so that it can keep its best solution.

    With `termination`, so does a request to end the process: SIGTERM, or Ctrl-Break on Windows.
    Yields the signals that have come.
    """

    def interrupt(number: int, _: object) -> None:
        clock.interrupted = True
        received.add(number)

    received: set[int] = set()
    names = ("SIGINT", "SIGTERM", "SIGBREAK") if termination else ("SIGINT",)
    in_main = threading.current_thread() is threading.main_thread()
    numbers = [getattr(signal, name) for name in names if in_main and hasattr(signal, name)]
    before = {number: signal.signal(number, interrupt) for number in numbers}
    try:
        yield received
    finally:
        for number, handler in before.items():
            signal.signal(number, handler or signal.SIG_DFL)


def supervise(run: Run[Any], method: Method, on_silence: Callable[[], None] | None = None) -> Stop:
    """`on_silence` is called every few seconds for as long as the trace does not grow."""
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
    heard = run.elapsed
    try:
        while not (ending.done() or run.clock.is_over):
            wait([ending], timeout=0.1)
            heard = max(heard, run.trace[-1].time if run.trace else 0)
            if on_silence is not None and run.elapsed > heard + SILENCE:
                heard = run.elapsed
                on_silence()
    except BaseException:  # from a signal handler of the caller's, which may end the process
        run.clock.interrupted = True
        raise
    thread.join(_GRACE)
    if ending.done():
        return _checked(run, ending.result())
    # HiGHS does not look at the time while it presolves or factorises. It ends by itself later.
    run.listeners = []
    return _checked(run, run.clock.reason())


def _ending(run: Run[Any], method: Method) -> Stop:
    stop = _stop_of(run, method)
    if stop.status in ("infeasible", "unbounded") and not stop.message:
        stop = _stop_of(run, partial(_confirm, claim=stop.status))
    if isinstance(stop, Tolerable):
        return _solve_widened(run, method, stop)
    return stop


def _stop_of(run: Run[Any], method: Method) -> Stop:
    try:
        method(run)
    except LicenceError as error:
        if not run.trace:
            raise
        return Stop("stalled", str(error))  # the master has outgrown a size-limited licence
    except Stop as stop:
        stop.__traceback__ = stop.__context__ = None  # their frames hold the method's memory
        return stop
    return Stop("stalled")


def _confirm(run: Run[Any], claim: Status) -> None:
    size = run.problem.size
    if isinstance(run.problem, TreeProblem) and Footprint.of(size).set_up > available_memory():
        too_large = "but it is too large to prove that and find the cause: try fewer nodes"
        raise Stop("stalled", f"the tree looks {claim}, {too_large}")
    verdict = diagnose(run, run.monolithic, claim, may_be_either=True)
    raise verdict or Stop("stalled", f"rounding errors made the problem look {claim}")


def _solve_widened(run: Run[Any], method: Method, verdict: Tolerable) -> Stop:
    """Solve with the limits moved that can only be met within the feasibility tolerance."""
    inner = run.subrun(verdict.widened, run.goal.gap)
    inner.goal, inner.cleaning, inner.details = run.goal, run.cleaning, run.details
    # The tolerance is spent. Benders would stall on blocks that used it again.
    inner.solver_options = {k: v for k, v in run.solver_options.items() if "feas" not in k.lower()}
    run.follow(inner, "main")
    is_tree = isinstance(run.problem, TreeProblem)  # which has lost its shape here
    stop = _stop_of(inner, partial(auto.solve, options=auto.Options()) if is_tree else method)
    is_in_vain = _checked(inner, stop).status == "stalled" and math.isinf(inner.gap)
    if is_in_vain or stop.status in ("infeasible", "unbounded"):
        return Stop("infeasible", verdict.message)
    run.lower_bound = inner.lower_bound
    if inner.solution is not None and run.offer_monolithic(inner.solution, replaces=True):
        run.duals, run.is_clean = inner.duals, inner.is_clean
    return stop


def _checked(run: Run[Any], stop: Stop) -> Stop:
    """Let only the bounds decide whether a run is optimal."""
    if stop.status in ("infeasible", "unbounded"):
        run.solution, run.lower_bound, run.upper_bound = None, -float("inf"), float("inf")
        return stop
    tolerance = min(max(run.target, _LEAST_CROSSING), _MOST_CROSSING)
    if run.lower_bound - run.upper_bound > tolerance * max(run.goal.size(run.upper_bound), 1):
        crossed, run.lower_bound = run.problem.sense * run.lower_bound, -float("inf")
        return Stop("stalled", f"rounding errors put the bound, {crossed:g}, beyond the objective")
    if run.gap <= run.target or (stop.status == "stalled" and run.may_stall):
        return Stop("optimal")
    return stop if stop.message else Stop(stop.status, "the method ended before the gap closed")
