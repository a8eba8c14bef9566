"""What a solve is asked for, and the tuned numbers by which it gets there."""

from dataclasses import dataclass
from typing import Literal

from gridbend.core.goal import INTERIOR_GAP, Cleaning


@dataclass(frozen=True)
class Options:
    """A figure says what `benchmarks/heuristics.py` finds on real networks without a heuristic.

    The seeds are 160 of the awkward networks that `benchmarks/seeds.py` makes.
    """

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
    merges_parallel_columns: bool = True
    substitutes: bool = True  # equations for free variables; without, 10% more flops
    shares_sums: bool = True  # of linking variables; without, 70% more flops on Tulipa's model
    defers_huge_limits: bool = True  # until one proves to bind; without, 13 seeds stall

    # The start.
    start_distance: float = 10.0  # from the bounds, in high demands; seasonal stores need room
    most_starts: int = 3  # a later one is for a solution far beyond the scale of the data

    # The step rule.
    step_share: float = 0.95  # of the way to the nearest bound
    crossing_share: float = 0.05  # of the bounds, in a clipped step; at 0, twice the solves
    clipping_gap: float = 2e-3  # below this the residuals must fall, so steps are strict
    thorough_clipping_gap: float = 2e-8  # if cleaning is thorough; at 2e-3, 15% more solves
    taper: float = 0.4  # of the last step's crossings, as clipping ends; for large models
    recentring: float = 0.2  # sigma after a clipped step of no length
    most_correctors: int = 24  # in a step; at 1, 34% more flops
    margin: float = 0.15  # of a slack or dual, that a corrector aims to leave; for large models
    hurried_centring: float = 0.3  # sigma while a solution is overdue

    # The proximal terms act like bounds this far away, in high demands and highest prices. They
    # stop the iterate from running off along a ray of optima.
    primal_reach: float = 100.0
    dual_reach: float = 100.0  # it keeps the matrix quasi-definite; 1e8 does no worse
    # A step errs by rounding times weight times the change in the duals, so this caps the weight.
    noise: float = 3e-8

    # Termination.
    refinements: int = 2  # projections onto the equations before a check, at least one
    patience: int = 15  # iterations, for the gap or a residual to halve
