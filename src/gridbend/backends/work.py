"""The one measure of work: what each solve does, weighted by its size. No clock enters it.

A unit took about a second of one core when benchmarks/work.py fitted the weights.
"""

from collections.abc import Mapping
from typing import Literal

from gridbend.core.clock import Clock
from gridbend.problem.program import Program

Event = Literal[
    "load", "solve", "pivot", "interior_step", "search", "search_pivot", "node", "quadratic_step",
    "analysis", "factorisation", "megaflop",
]  # fmt: skip

# An event costs `fixed + factor * entries ** power` millionths of a unit.
WEIGHTS: dict[Event, tuple[float, float, float]] = {
    "load": (2000, 0.002, 1),  # of a program into a solver
    "solve": (200, 0.05, 1),  # of an LP, apart from its steps
    "pivot": (16, 0.08, 0.5),
    "interior_step": (0, 0.28, 1),  # of a back end's own interior point method
    "search": (600, 4, 1),  # of a MILP, apart from its nodes and pivots
    "search_pivot": (50, 0.22, 0.5),
    "node": (200, 0, 1),
    "quadratic_step": (160, 0.04, 1),
    "analysis": (10000, 0, 1),  # our interior point's presolve and ordering
    "factorisation": (950, 0.042, 1),  # of ours, with the step that follows
    "megaflop": (33, 0, 1),  # in that factorisation
}


def entries_of(program: Program) -> int:
    """Give a program's size: its constraints, variables and nonzeros."""
    return sum(program.matrix.shape) + program.matrix.nnz


def microunits(entries: int, events: Mapping[Event, float]) -> int:
    total = 0.0
    for event, count in events.items():
        fixed, factor, power = WEIGHTS[event]
        total += count * (fixed + factor * entries**power)
    return round(total)  # whole numbers have the same sum in any order of the threads


def count_work(clock: Clock, entries: int, events: Mapping[Event, float]) -> None:
    """Put these events on the clock, for a program of this size."""
    clock.count(microunits=microunits(entries, events))
