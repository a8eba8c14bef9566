"""What a solve returns."""

from __future__ import annotations

import math
import platform
import sys
from dataclasses import dataclass, field
from functools import cached_property
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from gridbend.core.clock import Status, Stop
from gridbend.core.run import Run
from gridbend.core.trace import Row
from gridbend.driver.settings import Settings
from gridbend.problem.model import Problem
from gridbend.problem.program import Floats
from gridbend.problem.tree import TreeProblem
from gridbend.problem.tree import plan as tree_plan

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
PLAN_COLUMNS = ("component", "name", "attribute", "carrier", "bus", "existing", "optimal", "cost")
_PACKAGES = ("gridbend", "highspy", "clarabel", "pypsa", "linopy", "numpy", "scipy")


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
    summary = {
        "format_version": FORMAT_VERSION,
        **headline,
        "investment_cost": investment,
        "operating_cost": run.upper_bound - investment,
        "iterations": run.iterations,
        "times": {"solve": run.elapsed, **run.times},
        "peak_memory_mb": _peak_memory_mb(),
        "settings": settings.model_dump() | {"workers": run.workers},
        "versions": {"python": platform.python_version()} | {p: version(p) for p in _PACKAGES},
        "input_hash": problem.digest,
        "sizes": {name: size._asdict() for name, size in run.sizes.items()},
        "details": run.details,
    }
    return Result(
        **headline, summary=_for_json(summary), trace_rows=list(run.trace), **_tables(problem, x)
    )


def _tables(problem: Problem | TreeProblem, x: Floats | None) -> dict[str, Any]:
    if isinstance(problem, TreeProblem):
        return {
            "plan_columns": tree_plan.PLAN_COLUMNS,
            "plan_rows": [] if x is None else tree_plan.plan_rows(problem, x),
            "node_rows": [] if x is None else tree_plan.node_rows(problem, x),
        }
    plan = []
    for asset in [] if x is None else problem.assets:
        assert x is not None
        size = float(x[asset["column"]]) + 0.0  # never minus zero
        known = {**asset, "optimal": size, "cost": size * problem.program.cost[asset["column"]]}
        plan.append(tuple(known[name] for name in PLAN_COLUMNS))
    return {"plan_rows": plan}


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
