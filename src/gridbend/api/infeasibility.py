"""Answers a script that asks linopy why a model is infeasible, where gridbend found it so.

linopy would ask the solver that holds the model, and none does. Its model takes no new attribute,
so the methods of its class are wrapped. They are unchanged for any other model or solver.
"""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any, NamedTuple

import linopy

from gridbend._util.attached import Attached
from gridbend.compile.linopy_model import Compiled
from gridbend.driver.result import Result


class _Cause(NamedTuple):
    message: str
    labels: list[int]  # of the constraints that must give way


_CAUSES: Attached[_Cause | None] = Attached()  # by a model's constraints
_ANSWERS: dict[str, Callable[[_Cause], Any]] = {
    "compute_infeasibilities": lambda cause: list(cause.labels),
    "format_infeasibilities": lambda cause: cause.message,
    "print_infeasibilities": lambda cause: print(cause.message),
}


def keep_cause(model: linopy.Model, compiled: Compiled, result: Result) -> None:
    """Call this after each solve of the model."""
    cause = None
    if result.status == "infeasible":
        labels = compiled.row_labels[compiled.limits.kept][list(result.failing_rows)]
        cause = _Cause(f"The model is infeasible: {result.message}", labels.tolist())
        model.solver_model = None  # an earlier solver's copy of the model
        for name in _ANSWERS:
            if hasattr(linopy.Model, name):
                _answer(name)
    _CAUSES.set(model.constraints, cause)


@cache
def _answer(name: str) -> None:
    original = getattr(linopy.Model, name)

    @wraps(original)
    def answer(model: linopy.Model, *args: Any, **keywords: Any) -> Any:
        cause = _CAUSES.get(model.constraints)
        if cause is None or model.solver_model is not None:  # another solver has been at it since
            return original(model, *args, **keywords)
        return _ANSWERS[name](cause)

    setattr(linopy.Model, name, answer)
