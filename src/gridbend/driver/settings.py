"""How to solve: the method, its options and the limits."""

import re
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, PositiveInt, ValidationError

from gridbend._util.errors import InputError, unknown
from gridbend.backends import Backend
from gridbend.core.clock import Clock, WorkKind
from gridbend.core.run import INTERIOR_GAP, SEARCH_GAP
from gridbend.methods import load_method
from gridbend.problem.model import Problem
from gridbend.problem.tree import TreeProblem

INTERIOR_METHODS = ("auto", "barrier")
_SECRET = re.compile("secret|password|access|token|licen[sc]e|key|auth", re.IGNORECASE)


class Settings(BaseModel):
    """Raises `InputError` on a value that cannot be used. `options` gets the method's defaults."""

    model_config = ConfigDict(extra="forbid")

    method: str = "auto"
    gap: float | None = Field(None, ge=0, lt=1)
    feasibility_tolerance: float | None = Field(None, gt=0, lt=1)  # in each constraint's own unit
    time_limit: float | None = Field(None, gt=0)
    iteration_limit: int | None = Field(None, ge=1)
    work_limit: dict[WorkKind, PositiveInt] = {}
    deterministic: bool = False
    workers: int | None = Field(None, ge=1, le=1024)
    block_length: int | None = Field(None, ge=1)
    scheduler: str | None = Field(None, min_length=1)
    memory_limit: float | None = Field(None, gt=0, allow_inf_nan=False)  # GB
    solver_name: str = "highs"
    solver_options: dict[str, bool | int | float | str] = {}
    crossover: bool = False
    options: dict[str, Any] = {}

    def __init__(self, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise _refusal(error, Settings, "setting") from None
        self.options = self.method_options().model_dump()
        if self.solver_name != "highs" or self.solver_options:
            Backend(Clock(), self.solver_name, self.solver_options).check()

    def gap_for(self, problem: Problem | TreeProblem) -> float:
        """Give the gap that was asked for, or else the default for this method and problem."""
        if self.gap is not None:
            return self.gap
        is_interior = self.method in INTERIOR_METHODS and not problem.size.integer
        return INTERIOR_GAP if is_interior else SEARCH_GAP

    def clock(self) -> Clock:
        """Start a clock with these limits."""
        return Clock(self.time_limit, self.work_limit, self.deterministic)

    def for_summary(self) -> dict[str, Any]:
        """Give every setting, but none of the solver's options that may open a licence."""
        shown = {k: "(hidden)" if _SECRET.search(k) else v for k, v in self.solver_options.items()}
        return self.model_dump() | {"solver_options": shown}

    def method_options(self) -> Any:
        model = load_method(self.method).Options
        try:
            return model(**self.options)
        except ValidationError as error:
            raise _refusal(error, model, f"option of {self.method}") from None


def _refusal(error: ValidationError, model: type[BaseModel], kind: str) -> InputError:
    fault = error.errors()[0]
    name = str(fault["loc"][0]) if fault["loc"] else ""
    if fault["type"] == "extra_forbidden":
        return InputError(unknown(kind, name, model.model_fields))
    reason = fault["msg"].removeprefix("Value error, ")
    return InputError(
        f"{kind} '{name}' cannot be {fault['input']!r}: {reason[0].lower()}{reason[1:]}"
    )
