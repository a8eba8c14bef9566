"""Dispatches given capacities on a network, such as one with another year's weather."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias, overload

import numpy as np
import pandas as pd
import pypsa

from gridbend._util.errors import InputError, some
from gridbend._util.text import read_csv
from gridbend.api.keywords import read_keywords
from gridbend.api.network import require_network, solve_into_network, warm_up, with_default_periods
from gridbend.api.sweeps import run_sweep
from gridbend.api.sweeps.cases import Source, list_cases
from gridbend.api.sweeps.figures import weighted_total
from gridbend.api.sweeps.lane import Task
from gridbend.compile.building import ExtraFunctionality
from gridbend.compile.network import compile_network
from gridbend.driver.result import Result
from gridbend.driver.settings import plain
from gridbend.driver.sweep_result import Sweep
from gridbend.inputs.any_pypsa import require_pypsa
from gridbend.inputs.checks import check_network
from gridbend.inputs.compat import copy_without_model, nominal_attrs
from gridbend.inputs.network import read_without_risk
from gridbend.problem.edits import with_fixed
from gridbend.problem.model import Problem

Plan: TypeAlias = pd.DataFrame | pypsa.Network | Result | str | os.PathLike[str]
Years: TypeAlias = Mapping[Any, Source] | Sequence[str | os.PathLike[str]]
UNSERVED = "unserved energy"
# Carriers of the load shedding that PyPSA, PyPSA-Eur and PyPSA-Earth add.
_SHEDDING = (UNSERVED, "load", "load shedding", "load_shedding")


@dataclass(frozen=True)
class PlanEvaluation:
    """Without a feasible dispatch, the figures are NaN and `result.message` says why."""

    status: str
    cost: float  # the sum of the next three
    investment_cost: float
    operating_cost: float
    unserved_cost: float
    unserved_energy: float  # MWh
    unserved: pd.DataFrame = field(repr=False)  # MW, by snapshot and bus
    network: pypsa.Network = field(repr=False)
    result: Result = field(repr=False)


@dataclass(frozen=True)
class _Evaluation(Task):
    COSTS = ("investment_cost", "operating_cost", "unserved_cost", "unserved_energy")
    sizes: dict[tuple[str, str], float]
    price: float

    def identity(self) -> list[Any]:
        return [*super().identity(), sorted(self.sizes.items())]

    def prepare(self, n: pypsa.Network) -> None:
        check_network(n, None, self.request.model_options.get("snapshots"))
        _allow_shedding(n, self.price)

    def restrict(self, problem: Problem, n: pypsa.Network) -> Problem:
        return _with_plan(problem, self.sizes, n)

    def costs(self, n: pypsa.Network, result: Result) -> dict[str, float]:
        found = _evaluated(n, result)
        return {name: getattr(found, name) for name in self.COSTS}


@overload
def evaluate(
    n: pypsa.Network, plan: Plan, value_of_lost_load: float = ..., **keywords: Any
) -> PlanEvaluation: ...
@overload
def evaluate(n: Years, plan: Plan, value_of_lost_load: float = ..., **keywords: Any) -> Sweep: ...
def evaluate(
    n: pypsa.Network | Years,
    plan: Plan,
    value_of_lost_load: float = 10_000.0,
    *,
    extra_functionality: ExtraFunctionality | None = None,
    out: str | os.PathLike[str] | None = None,
    keep_networks: bool = False,
    **keywords: Any,
) -> PlanEvaluation | Sweep:
    """Dispatch a network, or many weather years, with the extendable assets at given capacities.

    Many years give a `Sweep`, with `unserved_cost` and `unserved_energy` in its table and spread.

    Args:
        n: The network, which is left as it is. `PlanEvaluation.network` is a solved copy. Or
            many: networks or their paths by name, or a list of paths.
        plan: A result or its `plan`, a solved network, or the path of a plan.csv or a network.
        value_of_lost_load: The cost of a MWh of demand that is not served.
        extra_functionality: Called with the network and its snapshots, as in PyPSA.
        out: For many years, as in `gridbend.sweep`.
        keep_networks: For many years, as in `gridbend.sweep`.
        **keywords: Those of `gridbend.solve`. The gap is 1e-6 by default.

    Raises:
        InputError: The network, the plan or an argument cannot be used.
    """
    require_pypsa("evaluating a plan", (1, 1))
    price = plain(value_of_lost_load)
    if isinstance(price, bool) or not isinstance(price, int | float) or not 0 < price < math.inf:
        raise InputError(f"value_of_lost_load must be a positive number, not {price!r}")
    if isinstance(n, Mapping | Sequence) and not isinstance(n, str):
        request = read_keywords(keywords, default_gap=1e-6)
        task = _Evaluation(request, extra_functionality, keep_networks, _capacities(plan), price)
        return run_sweep(list_cases(None, _by_name(n), None, None), task, out)
    require_network(n)
    assert isinstance(n, pypsa.Network)
    if out is not None:
        raise InputError("out is for many years: give the network in a dictionary, by a name")
    request = read_keywords(with_default_periods(n, keywords), default_gap=1e-6)
    task = _Evaluation(request, extra_functionality, True, _capacities(plan), price)
    task.prepare(own := copy_without_model(n))
    warm_up(own, request.settings)
    compiled = compile_network(own, extra_functionality, **request.model_options)
    compiled = replace(compiled, problem=task.restrict(compiled.problem, own))
    return _evaluated(own, solve_into_network(own, compiled, request))


def _by_name(years: Years) -> Mapping[Any, Source]:
    """Name each path by its file, unless two files have one name."""
    if not years:
        raise InputError("there is no network to evaluate the plan on")
    if isinstance(years, Mapping):
        return years
    if not all(isinstance(path, str | os.PathLike) for path in years):
        raise InputError("a list must hold paths: give networks in a dictionary, by their names")
    stems = {Path(path).stem: path for path in years}
    return stems if len(stems) == len(years) else {os.fspath(path): path for path in years}


def _evaluated(n: pypsa.Network, result: Result) -> PlanEvaluation:
    if result.summary["objective"] is None:
        nan = math.nan
        return PlanEvaluation(result.status, nan, nan, nan, nan, nan, pd.DataFrame(), n, result)

    shedding = n.c.generators.static[lambda g: g["carrier"].str.lower().isin(_SHEDDING)]
    output = n.c.generators.dynamic["p"][shedding.index].clip(lower=0)
    prices = n.get_switchable_as_dense("Generator", "marginal_cost")[shedding.index]
    unserved_cost = weighted_total(n, output * prices, "objective")
    power = output * shedding["sign"].clip(lower=0)
    keys = [shedding.index.get_level_values("scenario")] if n.has_scenarios else []
    investment = result.summary["investment_cost"]
    return PlanEvaluation(
        status=result.status,
        cost=result.objective,
        investment_cost=investment,
        operating_cost=result.objective - investment - unserved_cost,
        unserved_cost=unserved_cost,
        unserved_energy=weighted_total(n, power, "generators"),
        unserved=power.T.groupby([*keys, shedding["bus"]]).sum().T,
        network=n,
        result=result,
    )


def _capacities(plan: Plan) -> dict[tuple[str, str], float]:
    if isinstance(plan, str | os.PathLike):
        is_table = Path(plan).suffix.lower() == ".csv"
        plan = pd.DataFrame(read_csv(plan)) if is_table else read_without_risk(Path(plan))[0]
    if isinstance(plan, pypsa.Network):
        if not plan.is_solved:
            raise InputError("the network that is to give the capacities is not solved")
        return {
            (kind, str(name)): float(size)
            for kind, attribute in nominal_attrs.items()
            for name, size in plan.c[kind].static[f"{attribute}_opt"].groupby("name").max().items()
        }
    table = plan.plan if isinstance(plan, Result) else plan
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"expected a plan, a solved network or a path, not {type(plan).__name__}")
    if table.empty:
        raise InputError("the plan is empty: its solve found no feasible solution")
    if missing := {"component", "name", "optimal"} - set(table.columns):
        raise InputError(f"the plan lacks the columns {some(sorted(missing))}")
    keys = list(zip(table["component"].astype(str), table["name"].astype(str), strict=True))
    if (twice := pd.Index(keys).duplicated()).any():
        raise InputError(f"the plan has more than one capacity for {some(table['name'][twice])}")
    return dict(zip(keys, pd.to_numeric(table["optimal"], errors="coerce"), strict=True))


def _with_plan(problem: Problem, sizes: dict[tuple[str, str], float], n: pypsa.Network) -> Problem:
    columns = {(asset["component"], asset["name"]): asset["column"] for asset in problem.assets}
    if faulty := [key for key in columns if not math.isfinite(sizes.get(key, math.nan))]:
        raise InputError(f"the plan gives no number for {_listed(faulty)}")
    if faulty := [
        key
        for key, column in columns.items()
        if sizes[key] < min(problem.program.lower[column], 0) - 1e-6
    ]:
        raise InputError(f"the plan gives a negative capacity to {_listed(faulty)}")
    if faulty := [key for key in sizes.keys() - columns.keys() if not _has(n, *key, sizes[key])]:
        raise InputError(
            f"the plan's capacity cannot be given to {_listed(sorted(faulty))}: "
            "the network has no such extendable asset"
        )
    values = np.array([sizes[key] for key in columns])
    return with_fixed(problem, np.array(list(columns.values()), int), values)


def _has(n: pypsa.Network, kind: str, name: str, size: float) -> bool:
    """Tell whether an asset that is not extendable here already matches the plan."""
    if kind not in nominal_attrs:
        return False
    static = n.c[kind].static
    found = static[static.index.get_level_values("name") == name]
    if found.empty:  # an earlier evaluation's shedding, or an asset that the plan does not build
        return name.endswith(UNSERVED) or abs(size) < 1e-6
    is_same = np.isclose(found[nominal_attrs[kind]], size, atol=1e-6)
    is_shedding = found["carrier"].str.lower().isin(_SHEDDING) if "carrier" in found else False
    return bool((is_same | ~found["active"] | is_shedding).all())


def _listed(keys: list[tuple[str, str]]) -> str:
    return some(f"{kind} '{name}'" for kind, name in keys)


def _allow_shedding(n: pypsa.Network, price: float) -> None:
    """Give each bus a generator that can stand in for the bus's own demand, and no more."""
    loads = n.c.loads.static
    if loads.empty:
        return
    drawn = n.get_switchable_as_dense("Load", "p_set") * (-loads["sign"] * loads["active"])
    keys = [loads.index.get_level_values("scenario")] if n.has_scenarios else []
    demand = drawn.T.groupby([*keys, loads["bus"].rename("name")]).sum().T.clip(lower=0)
    peak = demand.max().groupby("name").max()
    taken = n.c.generators.names
    buses = [bus for bus in peak.index[peak > 0] if f"{bus} {UNSERVED}" not in taken]
    names = {bus: f"{bus} {UNSERVED}" for bus in buses}
    if UNSERVED not in n.c.carriers.names:
        n.add("Carrier", UNSERVED)
    if buses:
        fixed = {"bus": buses, "p_nom": peak[buses].to_numpy(), "marginal_cost": price}
        n.add("Generator", list(names.values()), carrier=UNSERVED, **fixed)
        demand = demand.loc[:, demand.columns.get_level_values("name").isin(buses)]
        shares = demand / peak[demand.columns.get_level_values("name")].to_numpy()
        dynamic = n.c.generators.dynamic
        parts = [dynamic["p_max_pu"], shares.rename(columns=names, level="name")]
        dynamic["p_max_pu"] = pd.concat([part for part in parts if not part.empty], axis=1)
