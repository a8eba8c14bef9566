"""What a solve returns."""

from __future__ import annotations

import math
import platform
import sys
from dataclasses import dataclass, field
from functools import cached_property
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from gridbend.core.clock import WORK, Status, Stop
from gridbend.core.run import Run
from gridbend.core.trace import Row
from gridbend.driver.settings import Settings
from gridbend.problem.archive import Keys
from gridbend.problem.model import PLAN_COLUMNS, Problem
from gridbend.problem.program import Size
from gridbend.problem.revenue import revenue_rows
from gridbend.problem.tree import plan as tree_plan

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
_PACKAGES = ("gridbend", "highspy", "clarabel", "pypsa", "linopy", "numpy", "scipy")
_SOLVER_PACKAGES = {"scip": "pyscipopt", "gurobi": "gurobipy", "cplex": "cplex"}
_SIZE = Keys(Size, rows="rows", continuous="continuous", integer="integer", nonzeros="nonzeros")


@dataclass(frozen=True)
class Result:
    """Without a feasible plan, `objective` and `gap` are infinite and `plan` is empty."""

    status: Status
    objective: float
    lower_bound: float
    gap: float
    max_violation: float
    message: str
    summary: dict[str, Any] = field(repr=False)
    plan_rows: list[tuple[Any, ...]] = field(repr=False)
    trace_rows: list[Row] = field(repr=False)
    plan_columns: tuple[str, ...] = field(default=PLAN_COLUMNS, repr=False)
    node_rows: list[tuple[Any, ...]] = field(default_factory=list, repr=False)
    revenue_rows: list[dict[str, Any]] = field(default_factory=list, repr=False)

    @cached_property
    def plan(self) -> pd.DataFrame:
        """One row per extendable asset; for a tree, one per node and asset."""
        import pandas as pd

        return pd.DataFrame(self.plan_rows, columns=list(self.plan_columns))

    @cached_property
    def nodes(self) -> pd.DataFrame:
        """For a tree, one row per node."""
        import pandas as pd

        return pd.DataFrame(self.node_rows, columns=list(tree_plan.NODE_COLUMNS))

    @cached_property
    def revenue(self) -> pd.DataFrame:
        """Each extendable asset's revenue at the prices, against its cost."""
        import pandas as pd

        return pd.DataFrame(self.revenue_rows)

    @cached_property
    def trace(self) -> pd.DataFrame:
        """One row per iteration."""
        import pandas as pd

        return pd.DataFrame(self.trace_rows, columns=list(Row._fields))


def collect_result(run: Run[Any], stop: Stop, settings: Settings) -> Result:
    x, problem = run.solution, run.problem
    headline: dict[str, Any] = {
        "status": stop.status,
        "objective": run.upper_bound,
        "lower_bound": min(run.lower_bound, run.upper_bound),
        "gap": run.gap,
        "max_violation": math.nan if x is None else run.max_violation,
        "message": stop.message,
    }
    investment = math.nan if x is None else problem.investment_cost(x)
    packages = [*_PACKAGES, *filter(None, [_SOLVER_PACKAGES.get(run.solver_name)])]
    revenue = []
    if isinstance(problem, Problem) and x is not None and run.duals is not None and problem.assets:
        revenue = revenue_rows(problem, x, run.duals)
        run.details["revenue_mismatch"] = max(abs(row["mismatch"]) for row in revenue)
    summary = {
        "format_version": FORMAT_VERSION,
        **headline,
        "investment_cost": investment,
        "operating_cost": run.upper_bound - investment,
        "iterations": run.iterations,
        "work": {"subproblem_solves": run.block_solves} | {k: run.clock.work[k] for k in WORK},
        "times": {"solve": run.elapsed, **run.times},
        "peak_memory_mb": _peak_memory_mb(),
        "settings": settings.for_summary() | {"workers": run.workers, "gap": run.goal.gap},
        "versions": {"python": platform.python_version()} | {p: version(p) for p in packages},
        "input_hash": problem.digest,
        "sizes": {name: _SIZE.write(size) for name, size in run.sizes.items()},
        "details": run.details,
    }
    return Result(
        **headline,
        summary=_for_json(summary),
        trace_rows=list(run.trace),
        revenue_rows=revenue,
        **problem.tables(x),
    )


def _for_json(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _for_json(item) for key, item in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _peak_memory_mb() -> float:
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset / 2**20
    import resource

    unit = 2**20 if sys.platform == "darwin" else 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit
