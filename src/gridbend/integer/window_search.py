"""Gives windows' MILPs to the solver, side by side."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import wait
from dataclasses import replace
from typing import NamedTuple, TypeVar

from gridbend.backends import Backend
from gridbend.core.clock import Clock
from gridbend.core.run import Run
from gridbend.integer.fixing import with_whole_limits, within_room
from gridbend.integer.windows import Window
from gridbend.problem.program import Floats, Mask, Program

_TOLERANCE = 0.15  # of the gap that the run may leave, shared among the windows
_REPORTS = 10  # in a pass through the windows, as each checks the whole solution

Answer = TypeVar("Answer")


class Found(NamedTuple):
    bound: float = -math.inf
    x: Floats | None = None  # in which only the leading integers are sure to be whole


class Effort(NamedTuple):
    backend: Backend
    nodes: int
    tolerance: float  # in units of cost, for the whole horizon

    def search(
        self, program: Program, leading: Mask, start: Floats, duals: Floats, share: float
    ) -> Found:
        """Search from a feasible start, unless the duals show that it leaves little to gain."""
        cost, floor = program.objective(start), program.dual_objective(duals, start)
        if cost - floor <= (tolerance := self.tolerance * share) or not leading.any():
            return Found()
        narrowed = with_whole_limits(program, within_room(program, duals, cost - floor))
        solver = self.backend.load(
            replace(narrowed, integer=leading),
            gap=0.0,
            absolute_gap=tolerance,
            node_limit=self.nodes,
            heuristics=False,
        )
        solver.suggest_solution(start)
        solver.run()
        if not solver.has_solution():
            return Found()
        return Found(min(solver.dual_bound(), cost), solver.primal())


def side_by_side(
    run: Run,
    windows: Sequence[Window],
    nodes: int,
    solve: Callable[[Window, Effort], Answer],
    report: Callable[[dict[Window, Answer]], None],
) -> None:
    """Solve on the workers, and report the answers in their order until the gap is closed.

    Work that was begun beyond that point is dropped, so the number of workers changes nothing.
    """
    if run.gap <= run.target:
        return
    run.check_limits()
    tolerance = _TOLERANCE * run.goal.allowance(run.upper_bound)
    clocks = [Clock(run.clock.remaining) for _ in windows]
    efforts = (Effort(replace(Backend.of(run), clock=own), nodes, tolerance) for own in clocks)
    jobs = [run.threads.submit(solve, *task) for task in zip(windows, efforts, strict=True)]
    answers: dict[Window, Answer] = {}
    try:
        for window, job, clock in zip(windows, jobs, clocks, strict=True):
            with run.timed("blocks"):
                while not wait([job], timeout=0.1).done:
                    run.clock.check()
            run.block_solves += 1
            run.clock.count(**clock.work)
            answers[window] = job.result()
            if _REPORTS * len(answers) >= len(windows):
                due, answers = answers, {}
                report(due)
                if run.gap <= run.target:
                    return
            run.check_limits()
    finally:
        for job, clock in zip(jobs, clocks, strict=True):
            clock.interrupted = True
            job.cancel()
        if answers:
            report(answers)
        wait([job for job in jobs if not job.cancelled()])
