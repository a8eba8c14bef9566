"""Takes the place of PyPSA's own solve: as `n.gridbend`, and as linopy's solver "gridbend"."""

import inspect
import logging
from collections.abc import Callable
from functools import wraps
from typing import Any

import linopy
import pandas as pd

from gridbend._util.attached import Attached
from gridbend.api.keywords import OWN_NAME
from gridbend.api.linopy_model import termination
from gridbend.api.network import solve, solve_bare_model, solve_model
from gridbend.api.starts import with_start
from gridbend.compile.cycles import repeatable_cycles
from gridbend.compile.extensions import apply_extensions
from gridbend.driver.result import Result
from gridbend.inputs.any_pypsa import require_pypsa
from gridbend.inputs.compat import OptimizationAccessor, copy_without_model, network_of

logger = logging.getLogger(__name__)

_RESULTS: Attached[Result] = Attached()  # by network
_LOOPS = (  # an old PyPSA has only some
    "optimize_with_rolling_horizon",
    "optimize_transmission_expansion_iteratively",
    "optimize_security_constrained",
    "optimize_and_run_non_linear_powerflow",
    "optimize_mga",
    "optimize_mga_in_direction",
)


def _through_gridbend(method: Callable[..., Any]) -> Any:
    """Run one of PyPSA's own loops, each of whose solves is a call of `n.optimize`."""

    @wraps(method)
    def run(self: "Accessor", *args: Any, **keywords: Any) -> Any:
        n = network_of(self)
        before, n.optimize = n.optimize, self
        try:
            return method(self, *args, **with_start(keywords))  # one chain for all its solves
        finally:
            n.optimize = before

    return run


class Accessor(OptimizationAccessor):
    """`n.optimize` with all its methods, where gridbend does each solve.

    The settings of `gridbend.solve`, such as `gap` and `crossover`, are further keywords.
    """

    def __call__(self, *args: Any, **keywords: Any) -> tuple[str, str]:
        """Optimise the network. Takes and returns what `n.optimize()` does."""
        given = _by_name(OptimizationAccessor.__call__, self, args, keywords)
        return self._end(solve(network_of(self), **given))

    def solve_model(self, *args: Any, **keywords: Any) -> tuple[str, str]:
        """Solve `n.model` as it stands. Takes and returns what `n.optimize.solve_model()` does."""
        given = _by_name(OptimizationAccessor.solve_model, self, args, keywords)
        return self._end(solve_model(network_of(self), **given))

    def create_model(self, *args: Any, **keywords: Any) -> linopy.Model:
        """Build `n.model` as PyPSA does, with the extensions that the network names."""
        with repeatable_cycles():
            model = super().create_model(*args, **keywords)
        apply_extensions(network_of(self))
        return model

    @property
    def result(self) -> Result | None:
        """The bounds, trace and revenues of the last solve through this network's accessor."""
        return _RESULTS.get(network_of(self))

    def optimize_mga_in_multiple_directions(
        self, *args: Any, **keywords: Any
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Solve one direction after another. PyPSA's new processes would use its own solve."""
        require_pypsa("optimize_mga_in_multiple_directions", (1, 0))
        given = _by_name(
            OptimizationAccessor.optimize_mga_in_multiple_directions, self, args, keywords
        )
        given = with_start(given)
        directions = given.pop("directions")
        given.pop("max_parallel", None)
        if isinstance(directions, pd.DataFrame):
            directions = directions.to_dict("records")
        solved, points = [], []
        for direction in directions:
            copy = Accessor(copy_without_model(network_of(self)))
            if (point := copy.optimize_mga_in_direction(direction, **given)[2]) is not None:
                solved.append(direction)
                points.append(point)
        return pd.DataFrame(solved), pd.DataFrame(points)

    def _end(self, result: Result) -> tuple[str, str]:
        _RESULTS.set(network_of(self), result)
        return _as_linopy_ends(result)


for _name in _LOOPS:
    if hasattr(OptimizationAccessor, _name):
        setattr(Accessor, _name, _through_gridbend(getattr(OptimizationAccessor, _name)))


def register_solver() -> None:
    """Make `solver_name="gridbend"` work in PyPSA and linopy, in this process.

    linopy's list of solvers is closed, so this wraps its solve, and PyPSA's so that the network is
    checked and gets its extensions. Other solvers are untouched.
    """
    _divert(linopy.Model, "solve", lambda own, given: _as_linopy_ends(solve_bare_model(own, given)))
    _divert(OptimizationAccessor, "__call__", lambda own, given: _ours(own)(**given))
    _divert(OptimizationAccessor, "solve_model", lambda own, given: _ours(own).solve_model(**given))


def _divert(kind: type, name: str, solve: Callable[[Any, dict[str, Any]], tuple[str, str]]) -> None:
    original = getattr(kind, name)
    if getattr(original, "takes_gridbend", False):
        return

    @wraps(original)
    def solve_with_any(owner: object, *args: Any, **keywords: Any) -> tuple[str, str]:
        given = _by_name(original, owner, args, keywords)
        if given.get("solver_name") == OWN_NAME:
            return solve(owner, given)
        return original(owner, *args, **keywords)

    solve_with_any.takes_gridbend = True  # type: ignore[attr-defined]
    setattr(kind, name, solve_with_any)


def _ours(accessor: OptimizationAccessor) -> Accessor:
    return Accessor(network_of(accessor))


def _as_linopy_ends(result: Result) -> tuple[str, str]:
    if result.status == "interrupted":  # or a loop over windows would go on with the next
        raise KeyboardInterrupt
    if result.status != "optimal":
        logger.warning("gridbend ended with the status %s. %s", result.status, result.message)
    return termination(result)


def _by_name(
    method: Callable[..., Any], owner: object, args: tuple[Any, ...], keywords: dict[str, Any]
) -> dict[str, Any]:
    """Name the arguments by their positions in PyPSA's or linopy's method."""
    signature = inspect.signature(method)
    signature.bind(owner, *args, **keywords)  # raises what the method would
    return dict(zip(list(signature.parameters)[1:], args, strict=False)) | keywords
