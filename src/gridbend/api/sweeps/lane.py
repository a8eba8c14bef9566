"""Solves cases one after another, each from the last one's model and solution."""

import copy
import threading
import time
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import pypsa

from gridbend._util.errors import InputError
from gridbend._util.memory import memory_limited
from gridbend.api.keywords import Request
from gridbend.api.network import solve_compiled, with_default_periods
from gridbend.api.sweeps import figures
from gridbend.compile.building import ExtraFunctionality
from gridbend.compile.model_options import with_pypsas_constant
from gridbend.compile.network import without_model
from gridbend.compile.recompiling import Recompiler
from gridbend.compile.solution import write_solution
from gridbend.core.clock import Clock
from gridbend.core.run import Run
from gridbend.driver.result import Result
from gridbend.driver.runner import out_of_the_way
from gridbend.inputs.any_pypsa import outputs_of, series_of
from gridbend.inputs.compat import copy_without_model
from gridbend.inputs.fingerprint import Fingerprint
from gridbend.problem.model import Problem

Record = dict[str, Any]  # a case's figures, as JSON holds them
# Copies of a network share their indexes, which pandas does not guard. Only solves overlap.
one_network_at_a_time = threading.RLock()


@dataclass(frozen=True)
class Task:
    """What is done with every case. Evaluating a plan adds to it."""

    COSTS: ClassVar[tuple[str, ...]] = ("investment_cost", "operating_cost")
    request: Request
    extra_functionality: ExtraFunctionality | None
    keeps_networks: bool

    def identity(self) -> list[Any]:
        """List what shapes a finished case's figures, besides its network."""
        ignored = {"workers", "scheduler", "memory_limit", "time_limit", "iteration_limit"}
        options = self.request.model_options.items()
        return [
            self.request.settings.model_dump(exclude=ignored),
            sorted((name, v.tolist() if hasattr(v, "tolist") else v) for name, v in options),
            self.extra_functionality is None,
            self.request.assign_all_duals,
        ]

    def prepare(self, n: pypsa.Network) -> None:
        """Change a case's network before it is compiled."""

    def restrict(self, problem: Problem, n: pypsa.Network) -> Problem:
        return problem

    def costs(self, n: pypsa.Network, result: Result) -> dict[str, float]:
        return {name: result.summary[name] for name in self.COSTS}


class Job(NamedTuple):
    network: pypsa.Network
    mark: Fingerprint
    solved: frozenset[str]  # the digests of the problems whose figures are known


class Outcome(NamedTuple):
    digest: str
    record: Record | None  # unless it is known
    network: pypsa.Network | None = None


class Lane:
    def __init__(self, task: Task, threads: int, clock: Clock) -> None:
        given = task.request.settings
        start = copy.copy(given.start)  # with a cache of its own
        settings = given.within(clock, workers=threads, scheduler=None, start=start)
        self._task, self._request = task, replace(task.request, settings=settings, log=False)
        self._recompiler = Recompiler(task.extra_functionality)

    def solve(self, job: Job) -> Outcome:
        try:
            return self._solve(*job)
        except Exception as error:
            return Outcome("", failure(error))

    def _solve(self, n: pypsa.Network, mark: Fingerprint, solved: frozenset[str]) -> Outcome:
        task, request, began = self._task, self._request, time.monotonic()
        options = with_pypsas_constant(with_default_periods(n, request.model_options))
        with one_network_at_a_time, memory_limited(request.settings.memory_limit):
            n, compiled = self._recompiler.compile(n, mark, options)
            if request.settings.memory_limit and task.extra_functionality is None:
                compiled = without_model(n, compiled, options)
            compiled = replace(compiled, problem=task.restrict(compiled.problem, n))
        if (digest := compiled.problem.digest) in solved:
            return Outcome(digest, None)
        compiled = out_of_the_way(compiled, compiled.problem.size, request.settings)

        def deliver(run: Run, result: Result) -> None:
            assert run.solution is not None
            found = run.solution, run.duals, result.status == "optimal"
            with one_network_at_a_time:
                if "snapshots" not in options:
                    _clear_results(n)
                write_solution(n, compiled, *found, request.assign_all_duals)

        result = solve_compiled(compiled, None, request, deliver)
        row: Record = {"status": result.status, "message": result.message}
        row |= {"iterations": result.summary["iterations"], "seconds": time.monotonic() - began}
        if result.summary["objective"] is None:
            return Outcome(digest, {"row": row})
        with one_network_at_a_time:
            row |= {"cost": result.objective, "gap": result.gap, "emissions": figures.emissions(n)}
            record = {
                "row": row | task.costs(n, result),
                "capacities": figures.capacities(n),
                "prices": figures.mean_prices(n),
                "shadow_prices": figures.shadow_prices(n),
            }
            return Outcome(digest, record, copy_without_model(n) if task.keeps_networks else None)


def _clear_results(n: pypsa.Network) -> None:
    """PyPSA would merge them with the new ones, column by column, which takes long."""
    for kind in n.all_components:
        series = series_of(n, kind)
        for name in outputs_of(n, kind) & series.keys():
            series[name] = series[name].iloc[:, :0].copy()


def failure(error: Exception) -> Record:
    cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return {"row": {"status": "failed", "message": cause}}
