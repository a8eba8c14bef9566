"""Solves a PyPSA network in place."""

from typing import Any

import pypsa

from gridbend._util.errors import InputError
from gridbend.compile.network import ExtraFunctionality, compile_network
from gridbend.compile.solution import write_solution
from gridbend.core.run import Run
from gridbend.driver.output.folder import NETWORK, Folder
from gridbend.driver.result import Result
from gridbend.driver.runner import solve_problem
from gridbend.driver.settings import Settings
from gridbend.inputs.network import write_network


def solve(
    n: pypsa.Network,
    method: str = "auto",
    gap: float = 1e-3,
    time_limit: float | None = None,
    workers: int | None = None,
    block_length: int | None = None,
    extra_functionality: ExtraFunctionality | None = None,
    *,
    options: dict[str, Any] | None = None,
    iteration_limit: int | None = None,
    scheduler: str | None = None,
    **create_model_kwargs: Any,
) -> Result:
    """Optimise the network as `n.optimize()` does, and write the solution into it.

    Args:
        n: The network. It gets results only where a feasible plan was found.
        method: One of those that `gridbend methods` lists.
        gap: Stop once (objective - lower bound) / |objective| is at most this.
        time_limit: Seconds of solving, not counting the time to build the model.
        workers: Threads. All cores by default.
        block_length: Snapshots in a block. A week by default.
        extra_functionality: Called with the network and its snapshots, as in PyPSA.
        options: The method's own options.
        iteration_limit: The most iterations of a decomposition.
        scheduler: The address of a Dask scheduler, whose workers then solve the blocks.
        **create_model_kwargs: Other arguments of `n.optimize()`.

    Raises:
        InputError: The network or an argument cannot be used.
    """
    if not isinstance(n, pypsa.Network):
        raise InputError(f"expected a pypsa.Network, not {type(n).__name__}")
    if "tree" in n.meta.get("gridbend", {}):
        raise InputError("this network carries a scenario tree: use gridbend.solve_tree")
    settings = Settings(
        method=method,
        gap=gap,
        time_limit=time_limit,
        iteration_limit=iteration_limit,
        workers=workers,
        block_length=block_length,
        scheduler=scheduler,
        options=options or {},
    )
    if "gridbend" not in n.meta:  # PyPSA's default; our own networks say what is to be solved
        create_model_kwargs.setdefault("multi_investment_periods", False)
    return solve_network(n, settings, create_model_kwargs, extra_functionality)


def solve_network(
    n: pypsa.Network,
    settings: Settings,
    arguments: dict[str, Any],
    extra_functionality: ExtraFunctionality | None = None,
    folder: Folder | None = None,
    source: str | None = None,
) -> Result:
    arguments = dict(arguments)
    all_duals = arguments.pop("assign_all_duals", False)
    log = arguments.pop("log_to_console", None)
    if log is None:
        log = pypsa.options.params.optimize.log_to_console
    compiled = compile_network(n, extra_functionality, source, **arguments)

    def deliver(run: Run, result: Result) -> None:
        if run.solution is None:
            return
        write_solution(n, compiled, run.solution, run.duals, result.status == "optimal", all_duals)
        if folder is not None:
            write_network(n, folder.path / NETWORK)

    return solve_problem(
        compiled.problem,
        settings,
        folder,
        log=log is not False,
        wants_prices=True,
        deliver=deliver,
        source=source,
    )
