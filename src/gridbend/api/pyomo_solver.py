"""Pyomo's `SolverFactory("gridbend")`. `import gridbend` has this loaded along with Pyomo."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from pyomo.opt import OptSolver, SolverFactory


@SolverFactory.register("gridbend", doc="A structured interior point method for energy models")
class Gridbend(OptSolver):
    def __init__(self, **keywords: Any) -> None:
        super().__init__(**keywords | {"type": "gridbend"})
        self._capabilities.update(dict.fromkeys(("linear", "integer", "quadratic_objective"), True))

    def _get_version(self) -> tuple[int, ...]:
        from gridbend import __version__

        return tuple(int(part) for part in __version__.split(".") if part.isdigit())

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        load_solutions: bool = True,
        timelimit: float | None = None,
        logfile: str | None = None,
        options: dict[str, Any] | None = None,
        options_string: str = "",
        suffixes: list[str] | None = None,
        **keywords: Any,
    ) -> Any:
        """Take what Pyomo's other solvers take. The options are settings, or a solver's."""
        # Not at the top, as every import of Pyomo would then pay for the solver's.
        from gridbend.api.pyomo_model import solve_pyomo_model

        given = {**self.options, **(options or {}), **self._options_string_to_dict(options_string)}
        if timelimit:
            given["time_limit"] = timelimit
        log_file = Path(logfile) if logfile else None
        return solve_pyomo_model(
            model, given, tee, log_file, suffixes or [], load_solutions, keywords
        )
