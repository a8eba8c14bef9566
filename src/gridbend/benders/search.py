"""The one Benders loop. A method is a list of phases that share a master and its cuts."""

import hashlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from gridbend._util.errors import InputError
from gridbend.benders.cuts import import_cuts
from gridbend.benders.master import Master
from gridbend.benders.phase import Phase, PhaseLoop
from gridbend.benders.stabilisers import Stabiliser
from gridbend.core.clock import Stop
from gridbend.core.options import StabilisedOptions
from gridbend.core.run import Run
from gridbend.problem.blocks import BlockProblem, MasterProblem
from gridbend.problem.blocks.master import master_point
from gridbend.problem.blocks.partition import default_partition
from gridbend.problem.blocks.split import split
from gridbend.problem.model import Problem
from gridbend.problem.program import Ints
from gridbend.problem.tree import TreeProblem
from gridbend.problem.tree.blocks import split_tree
from gridbend.problem.variable_bounds import complete_duals


def search(run: Run, phases: Sequence[Phase], gap_over: str = "upper") -> None:
    """Go through the phases until the last one closes the gap. Raises `Stop` otherwise."""
    master = Master(phases[0].blocks().master, run.clock)
    run.sizes["master"] = master.scaled().size
    layout, names = layout_of(master.problem), [phase.name for phase in phases]
    loop = PhaseLoop(run, master, gap_over)

    first = 0
    if saved := run.saved_state:
        check_layout(run, layout)
        master.add(import_cuts(saved["cuts"]))
        loop.best = loop.last = saved["best"]
        first = names.index(saved["phase"]) if saved["phase"] in names else 0
    else:
        master.add_floors()
        if run.solution is not None and isinstance(run.problem, Problem):
            loop.given = master_point(run.problem, master.problem, run.solution)

    current = phases[first]
    run.export_state = lambda: {
        "layout": layout,
        "phase": current.name,
        "best": loop.best,
        "cuts": master.pool.export(),
    }
    try:
        for current in phases[first:]:
            loop.converge(current, final=current is phases[-1])
    finally:
        if run.wants_prices and run.solution is not None:
            with suppress(Stop):  # a run that is out of time gets no prices
                set_prices(run, master)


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


def default_blocks(run: Run[Any]) -> BlockProblem:
    return blocks_by(run.problem, lambda year: default_partition(year, run.block_length))


def blocks_by(problem: Problem | TreeProblem, partition: Callable[[Problem], Ints]) -> BlockProblem:
    if isinstance(problem, TreeProblem):
        return split_tree(problem, partition)
    return split(problem, partition(problem))


def check_layout(run: Run[Any], layout: str) -> None:
    if run.saved_state["layout"] != layout:
        raise InputError(
            "the checkpoint belongs to other blocks: resume with the method and block "
            "length of the run that wrote it"
        )


def set_prices(run: Run, master: Master) -> None:
    """The blocks' duals at one plan are no prices, but their mean under the multipliers is."""
    problem, master_problem, x = run.problem, master.problem, run.solution
    assert x is not None
    if (multipliers := master.multipliers(x[master_problem.columns])) is None:
        return
    duals = master.pool.duals(multipliers[1], len(problem.program.row_lower))
    duals[master_problem.rows] += multipliers[0]
    run.duals = complete_duals(problem.program, problem.variable_bounds, x, duals)


def layout_of(master_problem: MasterProblem) -> str:
    """Equal for masters whose cuts can be exchanged, given equal input."""
    digest = hashlib.sha256()
    for part in (master_problem.states, master_problem.cell_of_snapshot):
        digest.update(np.asarray(part, np.int64).tobytes() + b"|")
    return digest.hexdigest()
