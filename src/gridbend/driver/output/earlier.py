"""The result that a resumed run finds in its folder, and must not make worse."""

import math
from dataclasses import dataclass
from typing import Any

from gridbend.core.run import Run
from gridbend.driver.result import Result
from gridbend.driver.settings import Settings

_PROVED = ("optimal", "infeasible", "unbounded")


@dataclass(frozen=True)
class Earlier:
    summary: dict[str, Any]
    has_prices: bool  # in the folder's network or solution file

    def answers(self, run: Run[Any], settings: Settings) -> bool:
        """Tell whether it is all that the restored run asks for."""
        summary = self.summary
        if summary["status"] != "optimal":
            return False
        had_same_target = settings.gap is None and summary["settings"]["gap"] <= run.goal.gap
        return (
            (had_same_target or summary["gap"] <= run.target)
            and math.isclose(
                run.problem.sense * summary["objective"], run.upper_bound, rel_tol=1e-12
            )
            and (not settings.crossover or summary["details"].get("crossover") == "vertex")
            and (not run.wants_prices or run.duals is not None or self.has_prices)
        )

    def is_better_than(self, result: Result, run: Run[Any]) -> bool:
        """The checkpoint carries the solution and the bound over, but not a status or prices."""
        status = self.summary["status"]
        if status == "optimal" and result.status != "optimal":
            return True
        if status in _PROVED and result.status not in _PROVED and run.solution is None:
            return True
        loses_solution = self.summary["objective"] is not None and run.solution is None
        return loses_solution or (self.has_prices and run.duals is None)
