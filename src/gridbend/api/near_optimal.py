"""The least and the most of each technology among the solutions that cost nearly the least."""

import math
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import pypsa

from gridbend._util.errors import InputError, unknown
from gridbend._util.memory import available_memory
from gridbend.api.keywords import Request, read_keywords
from gridbend.api.network import require_network, warm_up, with_default_periods
from gridbend.compile.building import ExtraFunctionality
from gridbend.compile.linopy_model import Compiled
from gridbend.compile.network import compile_network
from gridbend.core.clock import Clock
from gridbend.core.goal import INTERIOR_GAP
from gridbend.driver.output.log import append_log, say
from gridbend.driver.result import Result
from gridbend.driver.runner import solve_problem
from gridbend.driver.settings import Settings, plain
from gridbend.driver.start import Chain
from gridbend.inputs.any_pypsa import require_pypsa
from gridbend.inputs.compat import copy_without_model, is_multi_period, nominal_attrs
from gridbend.ipm.runtime import OrderingCache
from gridbend.problem.edits import with_cost_cap, with_objective
from gridbend.problem.model import Problem
from gridbend.problem.program import Floats, Ints, Program

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Weights = dict[str, dict[str, Any]]
GROUPINGS = ("carrier", "name", "bus", "component")
_UNITS = {"p_nom": "MW", "s_nom": "MVA", "e_nom": "MWh"}
_BYTES_PER_ENTRY = 400  # of the matrix, that a solve needs beside its factor
_SMALL_GROUP = 0.01  # of the largest: a range's accuracy is relative to at least this


@dataclass(frozen=True)
class Ranges:
    """`table` has a row for each group. `plans` has the capacities of each extreme solution."""

    table: pd.DataFrame
    plans: pd.DataFrame = field(repr=False)
    slack: float
    budget: float  # the most that `Result.objective` may be
    optimum: Result = field(repr=False)

    def plot(self) -> "Figure":
        """Draw each range as a bar, with a dot at the optimum and a panel for each unit."""
        from matplotlib.figure import Figure

        panels = dict(list(self.table.groupby("unit", sort=False)))
        heights = [len(rows) + 2 for rows in panels.values()]
        figure = Figure((8, min(0.5 + 0.3 * sum(heights), 100)), layout="constrained")
        figure.suptitle(f"Within {100 * self.slack:g}% of the least cost (dot: the optimum)")
        axes = figure.subplots(len(panels), squeeze=False, height_ratios=heights)[:, 0]
        for ax, (unit, rows) in zip(axes, panels.items(), strict=True):
            values = rows[["min", "optimal", "max"]].to_numpy()
            edge = 1.1 * np.abs(values[np.isfinite(values)]).max()
            least, optimal, most = np.nan_to_num(values, nan=np.nan, posinf=edge, neginf=-edge).T
            places = np.arange(len(rows))
            ax.barh(places, most - least, 0.6, least, color="#56B4E9")
            ax.plot(optimal, places, "o", color="black", clip_on=False)
            names = [
                f"{group}{f' ({component})' if component else ''}{'' if bounded else ', unbounded'}"
                for (component, group), bounded in zip(
                    rows.index, ~np.isinf(values).any(axis=1), strict=True
                )
            ]
            ax.set_yticks(places, names, parse_math=False)
            ax.set(xlabel=unit or "Weighted sum", ylim=(len(rows) - 0.5, -0.5))
            ax.spines[["top", "right"]].set_visible(False)
        return figure


class _Sum(NamedTuple):
    """A weighted sum of variables."""

    component: str
    group: str
    unit: str
    columns: Ints
    weights: Floats

    def at(self, x: Floats) -> float:
        return float(self.weights @ x[self.columns]) + 0.0


class _Extreme(NamedTuple):
    value: float
    bound: float
    status: str
    capacities: Floats | None


def ranges(
    n: pypsa.Network,
    slack: float = 0.05,
    by: str | dict[str, Weights] = "carrier",
    *,
    weights: Weights | None = None,
    only: list[str] | None = None,
    extra_functionality: ExtraFunctionality | None = None,
    **keywords: Any,
) -> Ranges:
    """Find the least and the most capacity of each group within a slack on the total cost.

    Args:
        n: The network, which is left as it is. It need not be solved.
        slack: The share by which the total cost may exceed the least, as in `optimize_mga`.
        by: "carrier", "name", "bus" or "component"; or names, each with its weights.
        weights: One weighted sum in the form that `optimize_mga` takes, in the place of `by`.
        only: The groups to explore. All by default.
        extra_functionality: Called with the network and its snapshots, as in PyPSA.
        **keywords: Those of `gridbend.solve`. The limits apply to each solve.

    Raises:
        InputError: The network or an argument cannot be used, or there is no optimum.
    """
    require_network(n)
    require_pypsa("finding ranges", (1, 1))
    slack = plain(slack)
    if isinstance(slack, bool) or not isinstance(slack, int | float) or not 0 < slack < math.inf:
        raise InputError(f"slack must be a positive number, such as 0.05, not {slack!r}")
    by = by if weights is None else {"weights": weights}
    if not isinstance(by, dict) and by not in GROUPINGS:
        raise InputError(unknown("grouping", str(by), GROUPINGS))
    request = read_keywords(with_default_periods(n, keywords))
    warm_up(n, request.settings)
    n = copy_without_model(n)
    options: dict[str, Any] = request.model_options | {"include_objective_constant": False}
    compiled = compile_network(n, extra_functionality, needs_model=isinstance(by, dict), **options)
    problem = compiled.problem
    if problem.program.hessian is not None:
        raise InputError("ranges need linear costs: a slack on quadratic ones is no linear limit")
    sums = _weighted_sums(n, compiled, by) if isinstance(by, dict) else _groups(problem, by)
    chosen = _chosen(sums, only)
    del n.model

    # The optimum's error is an error in the budget, so it must be small beside the slack.
    settings, gap = request.settings, request.settings.gap_for(problem)
    if gap > INTERIOR_GAP:
        settings = settings.model_copy(update={"gap": max(gap * min(slack, 1), INTERIOR_GAP)})
    optimum, x = _solve(problem, settings, request.log_file, request.log)
    if x is None or optimum.status != "optimal":
        ending = f"the solve for the least cost ended {optimum.status}. {optimum.message}"
        raise InputError(f"there is no optimum to be near: {ending}".strip())
    budget = optimum.objective + slack * abs(optimum.objective + _fixed_capital_cost(n))
    capped = with_cost_cap(problem, budget)
    extremes = _explore(capped, x, sums, chosen, request, optimum)
    return Ranges(*_tables(problem, x, chosen, extremes), slack, budget, optimum)


def _groups(problem: Problem, by: str) -> list[_Sum]:
    members: dict[tuple[str, str, str], list[int]] = {}
    for asset in problem.assets:
        group = str(dict(asset)[by]) or asset["component"]
        key = asset["component"], group, _UNITS[asset["attribute"]]
        members.setdefault(key, []).append(asset["column"])
    return [_Sum(*key, np.array(found), np.ones(len(found))) for key, found in members.items()]


def _weighted_sums(n: pypsa.Network, compiled: Compiled, named: dict[str, Weights]) -> list[_Sum]:
    sums = []
    for name, weights in named.items():
        try:
            terms = n.optimize.build_linexpr_from_weights(weights).sum().flat
        except (KeyError, ValueError, TypeError, AttributeError) as error:
            raise InputError(f"'{name}' does not weigh the model's variables: {error}") from error
        terms = terms[terms["coeffs"] != 0]
        if terms.empty or not np.isfinite(terms["coeffs"]).all():
            raise InputError(f"'{name}' needs finite weights, on one variable at least")
        columns = pd.Index(compiled.column_labels).get_indexer(terms["vars"])
        sums.append(_Sum("", str(name), "", columns, terms["coeffs"].to_numpy(float)))
    return sums


def _chosen(sums: list[_Sum], only: list[str] | None) -> list[_Sum]:
    names = [only] if isinstance(only, str) else only
    for name in set(names or ()) - {each.group for each in sums}:
        raise InputError(unknown("group", str(name), {each.group for each in sums}))
    if not sums:
        raise InputError("nothing in the network is extendable, so it has no ranges")
    return [each for each in sums if not names or each.group in names]


def _fixed_capital_cost(n: pypsa.Network) -> float:
    """Sum the capital costs that no solve can change. PyPSA's slack applies to them too."""
    total = 0.0
    for kind, attribute in nominal_attrs.items():
        c = n.components[kind]
        if (names := c.fixed.intersection(c.active_assets)).empty:
            continue
        cost = (c.periodized_cost * c.da[attribute]).sel(name=names)
        if is_multi_period(n):
            active = c.da.active.sel(name=names).groupby("period").any("snapshot")
            cost = cost * active * n.investment_period_weightings["objective"].to_xarray()
        if n.has_scenarios:
            cost = cost * n.scenario_weightings["weight"].to_xarray()
        total += float(cost.sum())  # which skips the NaN of an infinite capacity without a cost
    return total


def _explore(
    capped: Problem,
    x: Floats,
    sums: list[_Sum],
    chosen: list[_Sum],
    request: Request,
    optimum: Result,
) -> list[_Extreme]:
    """Find each sum's least and most, side by side."""
    directions = [(each, sign) for each in chosen for sign in (1, -1)]
    cores = optimum.summary["settings"]["workers"]  # those that this process may use
    factor = optimum.summary["details"].get("barrier", {}).get("factor_entries", 0)
    needed = _BYTES_PER_ENTRY * capped.size.nonzeros + 16 * factor
    at_once = max(min(cores, len(directions), available_memory() // needed), 1)
    clock, orderings = Clock(), OrderingCache()

    def explore(each: _Sum, sign: int) -> _Extreme:
        peers = [other for other in sums if other.unit == each.unit and each.unit] or [each]
        size = max(abs(each.at(x)), _SMALL_GROUP * max(abs(other.at(x)) for other in peers)) or 1.0
        # They share one pattern. The solution for another objective is of no use as a start.
        own = {"workers": cores // at_once, "start": Chain(None, orderings)}
        settings = request.settings.within(clock, **own)
        found = _extreme(capped, x, each, sign, size, settings, request.log_file)
        if request.log:
            word = "least" if sign > 0 else "most"
            say(f"{word} {each.component} {each.group}: {found.value:,.1f} ({found.status})")
        return found

    pool = ThreadPoolExecutor(at_once)
    try:
        jobs = [pool.submit(explore, *direction) for direction in directions]
        for job in as_completed(jobs):
            job.result()  # the first error ends them all
        return [job.result() for job in jobs]
    finally:
        clock.interrupted = True
        pool.shutdown(wait=False, cancel_futures=True)


def _extreme(
    capped: Problem,
    x: Floats,
    each: _Sum,
    sign: int,
    size: float,
    settings: Settings,
    log_file: Path | None,
) -> _Extreme:
    program, assets = capped.program, [asset["column"] for asset in capped.assets]
    limit = each.at(np.where(_spread(each, sign, len(x)) > 0, program.lower, program.upper))
    if abs(each.at(x) - limit) <= settings.gap_for(capped) * size:  # the bounds allow no more
        return _Extreme(each.at(x), limit, "optimal", x[assets])
    if _has_free_way(program, -_spread(each, sign, len(x))):  # a solve would seek `x` anew
        return _Extreme(-sign * math.inf, -sign * math.inf, "unbounded", None)
    # The constant keeps the objective away from zero, where no relative gap could be proved.
    constant = math.copysign(size, sign * (each.at(x) if each.at(x) < 0 else 1))
    directed = with_objective(capped, _spread(each, sign, len(x)), constant)
    result, found = _solve(directed, settings, log_file)
    bound = sign * (result.lower_bound - constant)
    if found is None:
        unbounded = result.status == "unbounded"
        return _Extreme(-sign * math.inf if unbounded else math.nan, bound, result.status, None)
    if sign * each.at(x) < sign * each.at(found):  # a run that was stopped early
        found = x
    return _Extreme(each.at(found), bound, result.status, found[assets])


def _has_free_way(program: Program, gain: Floats) -> bool:
    """Tell whether one variable can gain for ever on its own, as capacity that costs nothing."""
    columns = np.flatnonzero(gain)
    entries, way = program.matrix[:, columns].tocoo(), np.sign(gain[columns])
    rises = entries.data * way[entries.col] > 0
    met = np.where(rises, program.row_upper[entries.row], program.row_lower[entries.row])
    is_free = np.isinf(np.where(way > 0, program.upper[columns], program.lower[columns]))
    is_free[entries.col[np.isfinite(met)]] = False
    return bool(is_free.any())


def _spread(each: _Sum, sign: int, width: int) -> Floats:
    return np.bincount(each.columns, sign * each.weights, width).astype(float)


def _solve(
    problem: Problem, settings: Settings, log_file: Path | None, log: bool = False
) -> tuple[Result, Floats | None]:
    kept: list[Floats | None] = []
    result = solve_problem(
        problem,
        settings,
        log=log,
        deliver=lambda run, _: kept.append(run.solution),
        counts_sunk_cost=True,  # the slack is on the whole cost, and a range on the whole capacity
    )
    append_log(log_file, result)
    if result.status == "interrupted":
        raise KeyboardInterrupt
    return result, kept[0]


def _tables(
    problem: Problem, x: Floats, sums: list[_Sum], extremes: list[_Extreme]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    rows, plans = [], []
    for each, least, most in zip(sums, extremes[::2], extremes[1::2], strict=True):
        status = most.status if least.status == "optimal" else least.status
        figures = least.value, each.at(x), most.value, least.bound, most.bound
        rows.append((each.component, each.group, each.unit, *figures, status))
        for sense, extreme in (("min", least), ("max", most)):
            if extreme.capacities is not None:
                plans += [
                    (each.component, each.group, sense, asset["component"], asset["name"], size)
                    for asset, size in zip(problem.assets, extreme.capacities, strict=True)
                ]
    names = "component", "group", "unit", "min", "optimal", "max", "min_bound", "max_bound"
    table = pd.DataFrame(rows, columns=[*names, "status"]).set_index(["component", "group"])
    names_of_plans = ["group_component", "group", "sense", "component", "name", "optimal"]
    return table, pd.DataFrame(plans, columns=names_of_plans)
