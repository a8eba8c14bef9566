"""Integer operation, such as unit commitment or maintenance.

The relaxation gives a bound, the investments and prices. A sweep through time makes the operation
integer. Then ever longer windows improve the solution and raise the bound, in turn.
"""

import math
from dataclasses import replace

import numpy as np

from gridbend.core.run import Run
from gridbend.integer.fixing import proved_by, with_whole_limits, within_room
from gridbend.integer.neighbourhoods import improve
from gridbend.integer.parts import Solve, solve_fixed, solve_part
from gridbend.integer.sweep import Sweep
from gridbend.integer.tightening import Tightened, tightened
from gridbend.integer.window_bound import WindowBound
from gridbend.integer.windows import Timeline
from gridbend.problem.model import Problem
from gridbend.problem.program import Floats

_WINDOW = 24  # snapshots
_SWEEPS = 4  # each with windows twice as long, until one finds a feasible solution
_NODES = 50  # in a search of the shortest windows
_CROSSED = 8  # windows at once are searched, where only disputed integers may change
_DIFFERENT = 0.01  # of a unit


def has_integer_operation(problem: object) -> bool:
    return isinstance(problem, Problem) and bool(
        (problem.program.integer & problem.operating).any()
    )


def operate_in_windows(run: Run, solve: Solve) -> None:
    """Narrow the gap as far as windows can. `solve` takes any continuous operation."""
    problem, length = run.problem, run.block_length or _WINDOW
    program = (tight := tightened(problem.program)).program
    planning = replace(program, integer=program.integer & ~problem.operating)
    guide = solve_part(run, planning, solve, "relaxed")
    if guide.solution is None:
        return
    windows = _Windows(run, tight, guide, solve)
    windows.find_first(length)
    if run.solution is None:
        return
    windows.improve(2 * length)
    windows.cross(math.ceil(2 / 3 * length), _CROSSED * length)
    if run.gap <= run.target:
        return
    if planning.integer.any():  # the guide's duals hold for its own investments alone
        guide = solve_part(run, planning.relaxed(), solve, "relaxed")
    x, duals = guide.solution, guide.duals
    if x is not None and duals is not None and (bound := proved_by(program, x, duals)) > -np.inf:
        windows.narrow(x, duals, length)
        lower, upper = within_room(program, duals, run.upper_bound - bound)
        # Its tolerated violations could put the best solution itself just outside.
        limits = np.minimum(lower, run.solution), np.maximum(upper, run.solution)
        run.narrowed = with_whole_limits(program, np.array(limits))


class _Windows:
    def __init__(self, run: Run, tight: Tightened, guide: Run, solve: Solve) -> None:
        assert guide.solution is not None
        self._run, self._solve, self._tidied = run, solve, tight.tidied
        self._timeline = Timeline(run.problem, tight.program)
        self._guide = guide.solution
        self._duals = np.zeros(run.problem.size.rows) if guide.duals is None else guide.duals
        self._is_disputed = np.zeros(len(guide.solution), bool)  # among the solutions so far
        self._tidy()  # a checkpoint's

    def find_first(self, length: int) -> None:
        for longer in range(_SWEEPS):
            if self._run.solution is None:
                self._sweep(length << longer)
            if length << longer >= self._timeline.length:
                return

    def cross(self, length: int, searched: int) -> None:
        """Other windows give another solution. Search where it differs from the best one."""
        if self._run.gap > self._run.target:
            self._sweep(length)
            self.improve(searched)

    def narrow(self, x: Floats, duals: Floats, length: int) -> None:
        run, timeline, nodes = self._run, self._timeline, _NODES
        if 2 * length > timeline.length:
            return
        bound = WindowBound(run, timeline, x, duals, length)
        bound.raise_in(length, nodes=1)
        while run.gap > run.target and 2 * length <= timeline.length:
            self._dispute(bound.choices)
            self.cross(length + length // 4, _CROSSED * length)
            self.improve(length, length // 2, nodes, frees_all=True)
            bound.raise_in(length, nodes)
            length, nodes = 2 * length, 4 * nodes

    def improve(
        self, length: int, shift: int = 0, nodes: int = _NODES, frees_all: bool = False
    ) -> None:
        """Change what is disputed, after Danna, Rothberg and Le Pape (2005), or else anything."""
        self._dispute(self._guide)
        windows, is_free = [*self._timeline.windows(length, shift)], self._is_disputed | frees_all
        for apart in (windows[::2], windows[1::2]):
            improve(self._run, self._timeline, apart, is_free, self._duals, nodes)
        self._tidy()
        solve_fixed(self._run, self._solve)

    def _sweep(self, length: int) -> None:
        run = self._run
        if (found := Sweep(run, self._timeline, self._guide, self._duals).through(length)) is None:
            return
        self._dispute(found := self._tidied(found))
        run.offer(found)
        run.record_best("dive")
        solve_fixed(run, self._solve, found)

    def _dispute(self, x: Floats) -> None:
        if self._run.solution is not None:
            self._is_disputed |= np.abs(x - self._run.solution) > _DIFFERENT

    def _tidy(self) -> None:
        """Keep the best solution within the tight rows, also once its dispatch is chosen anew."""
        run = self._run
        if run.solution is not None and ((x := self._tidied(run.solution)) != run.solution).any():
            run.offer(x, replaces=True)
            run.is_clean = False
