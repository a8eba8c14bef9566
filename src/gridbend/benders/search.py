"""A Benders method as a list of phases that share a master and its cuts."""

import hashlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from gridbend.backends import Backend
from gridbend.benders.cuts import import_cuts
from gridbend.benders.master import Master
from gridbend.benders.phase import Phase, PhaseLoop
from gridbend.benders.projection import nearest
from gridbend.benders.stabilisers import Stabiliser
from gridbend.core.clock import Stop
from gridbend.core.options import StabilisedOptions
from gridbend.core.run import Run
from gridbend.problem.blocks import BlockProblem, MasterProblem
from gridbend.problem.blocks.master import master_point
from gridbend.problem.blocks.partition import default_partition
from gridbend.problem.blocks.split import split
from gridbend.problem.model import Problem
from gridbend.problem.program import Floats, Ints
from gridbend.problem.tree import TreeProblem
from gridbend.problem.variable_bounds import complete_duals


class _Search:
    """The search's state in a checkpoint."""

    def __init__(self, loop: PhaseLoop, phase: str) -> None:
        self._loop, self.phase, self.layout = loop, phase, layout_of(loop.master.problem)

    def export(self) -> dict[str, Any]:
        return {
            "phase": self.phase,
            "best": self._loop.best,
            "cuts": self._loop.master.pool.export(),
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self._loop.master.add(import_cuts(saved["cuts"]))
        self._loop.best = self._loop.last = saved["best"]
        self.phase = saved["phase"]


def search(run: Run, phases: Sequence[Phase], gap_over: str = "upper") -> None:
    """Go through the phases until the last one closes the gap. Raises `Stop` otherwise."""
    master = Master(phases[0].blocks().master, Backend.of(run))
    run.sizes["master"] = master.scaled().size
    loop, names = PhaseLoop(run, master, gap_over), [phase.name for phase in phases]
    state = _Search(loop, names[0])
    if not run.keep(state):
        master.add_lower_bounds()
        loop.given = _first_point(run, master.problem, phases[0].integer)
    try:
        for phase in phases[names.index(state.phase) if state.phase in names else 0 :]:
            state.phase = phase.name
            loop.converge(phase, final=phase is phases[-1])
    finally:
        if run.wants_prices and run.solution is not None:
            with suppress(Stop):  # a run that is out of time gets no prices
                set_prices(run, master)


def _first_point(run: Run[Any], master_problem: MasterProblem, integer: bool) -> Floats | None:
    """Turn what an earlier method found into a point that meets the master's constraints."""
    if not isinstance(run.problem, Problem):
        return None
    if run.solution is not None:
        return master_point(run.problem, master_problem, run.solution)
    program = master_problem.program
    if run.starting_point is None or (integer and program.integer.any()):
        return None
    point = master_point(run.problem, master_problem, run.starting_point)
    if not np.isfinite(point).all():
        return None
    point, weights = np.clip(point, program.lower, program.upper), 1 / master_problem.unit
    mended = nearest(program.relaxed(), point, weights, "l1", run.clock)
    return None if mended is None else np.clip(mended, program.lower, program.upper)


def search_in_two_stages(run: Run, stabiliser: Stabiliser, options: StabilisedOptions) -> None:
    """Solve the continuous relaxation, then enforce any integers with its cuts kept."""
    blocks = default_blocks(run)
    phases = [Phase("main", lambda: blocks, stabiliser)]
    if blocks.master.program.integer.any():
        steadied = options.integer_step == "stabilised"
        phases = [
            Phase("relaxed", lambda: blocks, stabiliser, integer=False),
            Phase("integer", lambda: blocks, stabiliser if steadied else None),
        ]
    search(run, phases, options.gap_over)


def in_blocks(problem: Problem | TreeProblem, partition: Callable[[Problem], Ints]) -> BlockProblem:
    if isinstance(problem, TreeProblem):
        return problem.in_blocks(partition)
    return split(problem, partition(problem))


def default_blocks(run: Run[Any]) -> BlockProblem:
    return in_blocks(run.problem, lambda year: default_partition(year, run.block_length))


def set_prices(run: Run, master: Master) -> None:
    """Average the blocks' duals by the master's multipliers. Those at one point are no prices."""
    problem, master_problem, x = run.problem, master.problem, run.solution
    assert x is not None
    if (multipliers := master.multipliers(x[master_problem.columns])) is None:
        return
    duals = master.pool.duals(multipliers[1], len(problem.program.row_lower))
    duals[master_problem.rows] += multipliers[0]
    run.duals = complete_duals(problem.program, problem.variable_bounds, x, duals)


def layout_of(master_problem: MasterProblem) -> str:
    """Hash the master's shape. Given equal input, equal shapes can exchange their cuts."""
    digest = hashlib.sha256()
    for part in (master_problem.states, master_problem.segment_of_snapshot):
        digest.update(np.asarray(part, np.int64).tobytes() + b"|")
    return digest.hexdigest()
