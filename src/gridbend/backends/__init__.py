"""The solvers. No other package imports one.

A back end is a module here, named as `solver_name` names it. Its `load(program, clock, **options)`
returns a `Solver`, and its `translate(tuning)` gives options for `load`.
"""

import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import Any, Unpack

import numpy as np

from gridbend._util.errors import InputError, unknown
from gridbend._util.matrices import identity
from gridbend.backends.solver import LicenceError, Solver, Tuning
from gridbend.core.clock import Clock
from gridbend.core.options import SubproblemOptions
from gridbend.core.run import Run
from gridbend.problem.program import Program


class NotInstalled(InputError):
    """The solver has a back end, but its package is missing."""


UNAVAILABLE = NotInstalled, LicenceError


@dataclass(frozen=True)
class Backend:
    """A choice of solver, with the user's options for it."""

    clock: Clock
    name: str = "highs"
    options: Mapping[str, Any] = field(default_factory=dict)
    subproblems: SubproblemOptions = field(default_factory=SubproblemOptions)

    @classmethod
    def of(cls, run: Run[Any]) -> "Backend":
        return cls(run.clock, run.solver_name, run.solver_options, run.subproblems)

    def load(self, program: Program, **tuning: Unpack[Tuning]) -> Solver:
        """Give the solver a program. The user's options win, except over a bound or basis."""
        module = import_module(f"{__name__}.{self.name}")
        firm: Tuning = {}
        if "gap" in tuning:
            firm["gap"] = tuning["gap"]
        if tuning.get("algorithm") == "simplex" and "crossover" not in tuning:
            firm["crossover"] = "on"  # the caller goes on from a basis
        if tuning.get("presolve") is False:
            firm["presolve"] = False
        options = module.translate(tuning) | dict(self.options)
        solver: Solver = module.load(program, self.clock, **options)
        if self.options:
            solver.set(**module.translate(firm))
        return solver

    def check(self, size: int = 1) -> None:
        """Solve a tiny LP, so that a missing solver or licence, or a bad option, shows at once."""
        _require(self.name)
        one, matrix = np.ones(size), identity(size)
        tiny = Program(one, matrix, one, one, 0 * one, one, np.zeros(size, bool))
        replace(self, clock=Clock()).load(tiny).run()


def is_backend(name: str) -> bool:
    """Tell whether a solver of this name has a back end, installed or not."""
    if name not in _modules():
        return False
    try:
        return hasattr(import_module(f"{__name__}.{name}"), "load")
    except ImportError:
        return True


def _modules() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(__path__)]


def _require(name: str) -> None:
    if not is_backend(name):
        raise InputError(unknown("solver", name, filter(is_backend, _modules())))
    try:
        import_module(f"{__name__}.{name}")
    except ImportError as error:
        raise NotInstalled(
            f"the solver {name} is not installed ({error}): pip install 'gridbend[{name}]'"
        ) from None
