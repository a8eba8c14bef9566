"""Solves a model of any framework, and gives the result in that model's own terms."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from gridbend._util.errors import InputError
from gridbend.core.run import Run
from gridbend.driver.output.folder import Folder
from gridbend.driver.result import Result
from gridbend.driver.runner import solve_problem
from gridbend.driver.settings import Settings
from gridbend.problem.labels import Labels
from gridbend.problem.linear_model import LinearModel
from gridbend.problem.program import Floats

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class ModelResult(Result):
    """A `Result` with the values of a model that is no network, in the model's own order.

    A dual or a reduced cost is the rise in the objective for a unit rise in the limit. The arrays
    are None where the solve has not found them.
    """

    model: LinearModel = field(repr=False)
    x: Floats | None = field(repr=False)
    duals: Floats | None = field(repr=False)
    reduced_costs: Floats | None = field(repr=False)

    @cached_property
    def activities(self) -> Floats | None:
        """What each constraint's terms sum to."""
        return None if self.x is None else self.model.program.matrix @ self.x

    @cached_property
    def variables(self) -> pd.DataFrame:
        """The `value` and `reduced_cost` of each variable, by its name."""
        return _table(self.model.columns, value=self.x, reduced_cost=self.reduced_costs)

    @cached_property
    def constraints(self) -> pd.DataFrame:
        """The `activity` and `dual` of each constraint, by its name."""
        return _table(self.model.rows, activity=self.activities, dual=self.duals)


def solve_linear_model(
    model: LinearModel,
    settings: Settings,
    log: bool = False,
    folder: Folder | None = None,
    deliver: Callable[[ModelResult], None] | None = None,
    source: str | None = None,
) -> ModelResult:
    """The arguments are those of `solve_problem`."""
    found: list[ModelResult] = []

    def with_values(result: Result, x: Floats | None, duals: Floats | None) -> ModelResult:
        own = {name: getattr(result, name) for name in Result.__dataclass_fields__}
        return ModelResult(**own, model=model, **model.values(problem, x, duals)._asdict())

    def keep(run: Run[Any], result: Result) -> None:
        found.append(with_values(result, run.solution, run.duals))
        if deliver is not None:
            deliver(found[0])

    try:
        problem = model.problem()
    except InputError as error:
        raise InputError(f"{source}: {error}" if source else str(error)) from None
    result = solve_problem(problem, settings, folder, log, True, keep, source)
    return found[0] if found else with_values(result, None, None)


def _table(labels: Labels, **columns: Floats | None) -> pd.DataFrame:
    import pandas as pd

    if labels.names != [""]:
        raise AttributeError("a linopy model holds these itself, in its `solution` and `dual`")
    return pd.DataFrame(columns, pd.Index(labels.items[0], name="name"), dtype=float)
