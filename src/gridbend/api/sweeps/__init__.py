"""Solves many variants of a network, and compares them."""

import os
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pypsa

from gridbend._util.errors import InputError
from gridbend.api.keywords import read_keywords
from gridbend.api.network import require_network
from gridbend.api.sweeps.cases import Case, Change, Grid, list_cases
from gridbend.api.sweeps.lane import Record, Task
from gridbend.api.sweeps.progress import progress
from gridbend.api.sweeps.running import run_cases
from gridbend.api.sweeps.store import Store
from gridbend.api.sweeps.tables import FILES, collect, write_tables
from gridbend.compile.building import ExtraFunctionality
from gridbend.core.clock import Clock, Stop
from gridbend.driver.output.folder import open_folder
from gridbend.driver.output.names import PAGE, SUMMARY
from gridbend.driver.output.sweep_page import write_sweep_page
from gridbend.driver.supervisor import catch_signals
from gridbend.driver.sweep_result import Sweep


def sweep(
    n: pypsa.Network,
    cases: Mapping[Any, Change] | None = None,
    *,
    grid: Grid | None = None,
    change: Callable[..., Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    keep_networks: bool = False,
    extra_functionality: ExtraFunctionality | None = None,
    **keywords: Any,
) -> Sweep:
    """Solve each case, at each point of the grid. A case that fails is a row with its cause.

    An attribute is named as `"generators.solar.capital_cost"`, with an asset's name or a carrier
    in the middle, or nothing for all. With a `*` at the end, the value is a factor.

    Args:
        n: The network, which is left as it is.
        cases: By name: attributes with their values or series, a function that changes a copy of
            the network, or another network or its path.
        grid: A list of values for each attribute. Every combination is solved.
        change: Called as `change(n, **values)` for each combination. The grid's keys are then the
            names of its arguments.
        out: A folder for the tables. A case that it holds already is not solved again.
        keep_networks: Keep the solved networks: in `out`, or else in memory.
        extra_functionality: Called with each case's network and its snapshots, as in PyPSA.
        **keywords: Those of `gridbend.solve`. The limits apply to each case. The cases share the
            `workers`, or with a `scheduler` go to its workers.

    Raises:
        InputError: An argument cannot be used.
    """
    require_network(n)
    task = Task(read_keywords(keywords), extra_functionality, keep_networks)
    return run_sweep(list_cases(n, cases, grid, change), task, out)


def run_sweep(cases: list[Case], task: Task, out: str | os.PathLike[str] | None) -> Sweep:
    if out is not None and Path(out, SUMMARY).exists():
        raise InputError(f"{out} holds the results of one solve: choose another folder")
    records: dict[str, Record] = {}
    clock = Clock()
    with ExitStack() as stack:
        folder = (
            None
            if out is None
            else stack.enter_context(open_folder(Path(out), extras=[*FILES, PAGE]))
        )
        store = Store(None if folder is None else folder.path.absolute(), task.keeps_networks)
        stack.enter_context(catch_signals(clock, termination=folder is not None))
        show = stack.enter_context(progress(len(cases))) if task.request.log else None

        def report(case: Case, record: Record) -> None:
            records[case.name] = record
            if show is not None:
                show(len(records), case.name, record["row"])

        try:
            run_cases(cases, task, store, clock, report)
        except Stop as stop:  # while waiting for the cluster's first worker
            raise InputError(f"no case was solved: {stop.message}") from None
        found = collect(cases, records, store, list(task.COSTS))
        if folder is not None:
            write_tables(folder.files, found)
            write_sweep_page(folder.path, found, cases[0].source)
    return found
