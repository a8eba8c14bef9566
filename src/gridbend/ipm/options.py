"""What a solve is asked for, and the tuned numbers by which it gets there."""

from dataclasses import dataclass
from typing import Literal

from gridbend.core.goal import INTERIOR_GAP, Cleaning


@dataclass(frozen=True)
class Options:
    """`benchmarks/heuristics.py` switches each heuristic off, and gives the figures below."""

    # What is asked for.
    gap: float = INTERIOR_GAP
    gap_share: float = 1.0  # of that gap, which a solve within a search must prove
    feasibility_tolerance: float | None = None  # in each constraint's unit, besides our own
    cleaning: Cleaning = "thorough"
    wants_prices: bool = True
    ruled_out: frozenset[str] = frozenset()  # of "infeasible" and "unbounded"

    # The linear algebra.
    kkt: Literal["multifrontal", "reference"] = "multifrontal"  # a module in `kkt/`
    checks_solves: bool = False  # whether to report the largest `solve_residual`
    leaf_length: int | None = None  # snapshots that are not dissected further; else by trial
    block_vertices: int = 8_000  # the least in a block that is worth a thread's while
    copy_every: int = 20  # iterations, after which a cluster's point is saved against losses

    # Presolve.
    merges_parallel_rows: bool = True
    merges_parallel_columns: bool = True
    substitutes: bool = True
    defers_huge_limits: bool = True

    # The start.
    start_distance: float = 3.0
    most_starts: int = 3

    # The step rule.
    step_share: float = 0.95
    crossing_share: float = 4e-3
    most_stretch: float = 8.0
    clipping_gap: float = 2e-3
    thorough_clipping_gap: float = 2e-8
    taper: float = 0.25
    recentring: float = 0.5
    least_second_order: float = 0.1
    most_correctors: int = 4
    hurried_centring: float = 0.3

    # Regularisation.
    primal_reach: float = 100.0
    dual_reach: float = 100.0
    noise: float = 3e-8

    # Termination.
    refinements: int = 2
    patience: int = 15
