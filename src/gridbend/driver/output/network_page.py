"""The sections of a network's page: what the plan builds, what it costs, and how it runs."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gridbend._util.templating import number
from gridbend.driver.output import charts
from gridbend.driver.output.maps import EXPANSION, Map
from gridbend.driver.output.parts import Chart, Section, Table, scaled
from gridbend.driver.output.statistics import ATMOSPHERE, Statistics
from gridbend.driver.result import Result
from gridbend.inputs.any_pypsa import has_periods
from gridbend.inputs.compat import nominal_attrs

_NOTHING = 1e-3  # less than a kilowatt is a solver's noise
_MOST_MARKETS, _MOST_STORES, _MOST_LIMITS, _MOST_STEPS = 10, 4, 15, 122
_BUILT = {"p_nom": "New capacity", "e_nom": "New storage", "s_nom": "New lines"}
_REST = "(not of one asset)"


class NetworkPage:
    """`n` is the solved network, or a tree's base, which has no dispatch."""

    def __init__(self, result: Result, n: Any, currency: str) -> None:
        self._result, self._n, self._currency = result, n, currency
        self._of, self._is_tree = Statistics(n), "node" in result.plan_columns
        self.headline: dict[str, tuple[float, str]] = {}  # which the sections fill

    @property
    def sections(self) -> dict[str, Callable[[], Section | None]]:
        plan = {"What is built": self._builds, "What it costs": self._costs}
        if self._is_tree:
            return plan | {"Map": self._maps}
        return plan | {
            "Energy mix": self._mix,
            "Emissions": self._emissions,
            "Prices": self._prices,
            "Curtailment": self._curtailment,
            "Limits that bind": self._limits,
            "Map": self._maps,
            "Storage": self._storage,
        }

    @property
    def note(self) -> str:
        if self._is_tree:
            return "Figures are expected over the tree. For a node's dispatch, use gridbend node."
        of = self._of
        hours = f"the {number(of.hours.sum())} hours that the snapshots stand for"
        span = "each period's snapshots" if has_periods(self._n) else hours
        span += ", and costs over all periods, with their weights" * has_periods(self._n)
        expected = " Figures are expected values over the scenarios." * of.has_scenarios
        return f"Energy and emissions are totals over {span}.{expected}"

    @cached_property
    def _colours(self) -> charts.Colours:
        own = zip(self._of.nice_names.values(), self._of.assets("Carrier")["color"], strict=True)
        return charts.Colours([("Load", "#555e68"), (EXPANSION, "#c0392b"), *own])

    @cached_property
    def _assets(self) -> pd.DataFrame:
        """Every asset that has a capacity, with what the plan builds of it and what that costs."""
        of, parts = self._of, []
        for kind, size in nominal_attrs.items():
            static = of.assets(kind)
            if (static := static[static["active"]] if "active" in static else static).empty:
                continue
            bus = static["bus" if "bus" in static else "bus0"]
            unit = bus.map(of.buses["unit"])
            unit = {"p_nom": _per_hour(unit), "e_nom": unit, "s_nom": "MVA"}[size]
            known = {"technology": of.technologies(kind, static), "unit": unit, "size": size}
            known |= {"bus0": bus, "bus1": static.get("bus1")}
            known |= {"existing": static[size], "limit": static[f"{size}_max"]}
            known |= {"year": static["build_year"], "component": kind, "name": static.index}
            parts.append(pd.DataFrame(known).set_index(["component", "name"]))
        plan = self._result.plan.copy()
        if self._is_tree:
            chance = plan["node"].map(self._result.nodes.set_index("node")["probability"])
            plan["built"], plan["cost"] = plan["built"] * chance, plan["cost"] * chance
        else:
            plan["built"] = plan["optimal"] - plan["existing"]
        chosen = plan.groupby(["component", "name"])[["built", "cost"]].sum().astype(float)
        assets = pd.concat(parts).join(chosen).fillna({"built": 0.0, "cost": 0.0})
        takes, gives = (
            assets[end].map(of.buses["market"]) == of.main_market for end in ("bus0", "bus1")
        )
        # A plant that draws on a fuel bus stands where its output goes.
        is_placed = assets["bus0"].map(of.buses["x"]).notna()
        at_output = gives | (~is_placed & assets["bus1"].map(of.buses["x"]).notna())
        bus = assets["bus1"].where(at_output, assets["bus0"])
        return assets.assign(bus=bus, is_grid=(takes & gives) | (assets["size"] == "s_nom"))

    @cached_property
    def _investment_by_bus(self) -> pd.DataFrame:
        """By technology, without the grid. Buses with the same coordinates count as the first."""
        local, places = self._assets[~self._assets["is_grid"]], self._of.buses[["x", "y"]].dropna()
        first = places.index.to_series().groupby([places["x"], places["y"]]).transform("first")
        bus = local["bus"].map(lambda name: first.get(name, name))
        return local.groupby([bus, "technology"])["cost"].sum().unstack(fill_value=0)

    def _builds(self) -> Section:
        assets, drawn = self._assets, []
        # The size of what costs nothing is arbitrary, and often huge.
        is_free = (assets["cost"] == 0) & (assets["built"] > _NOTHING) & assets["cost"].any()
        built = assets[(assets["built"].abs() > _NOTHING) & ~is_free]
        if has_periods(self._n) and not self._is_tree:
            periods = np.unique(self._of.periods)
            when = periods[periods.searchsorted(built["year"]).clip(max=len(periods) - 1)]
        else:
            when = 0
        groups = built.assign(when=when).groupby(["unit", "size"])
        for (unit, size), rows in sorted(groups, key=lambda group: group[0][0] != "MW"):
            table = rows.groupby(["technology", "when"])["built"].sum().unstack(fill_value=0)
            title = _BUILT[size]
            if table.shape[1] == 1 and table.columns[0]:
                title += f" in {table.columns[0]}"
            drawn += charts.bars(title, unit, table, self._colours)
        totals = assets.groupby(["component", "technology", "unit"])[["existing", "built"]].sum()
        totals["total"] = totals["existing"] + totals["built"]
        totals = totals[(totals.abs() > _NOTHING).any(axis=1)].round(3)
        note = "A link's capacity is that of its input. A negative number is a reduction."
        note += " Assets without a capital cost are only in the table." * bool(is_free.any())
        table = Table.of("All capacities", totals, is_folded=True)
        return Section(note if drawn else "The plan builds nothing.", drawn, [table])

    def _costs(self) -> Section:
        summary, colours = self._result.summary, charts.Colours()
        colours |= {"Investment": charts.BLUE, "Operation": charts.ORANGE}
        invested = self._assets.groupby("technology")["cost"].sum()
        operated = pd.Series(dtype=float) if self._is_tree else self._of.operating_costs()
        costs = pd.DataFrame({"Investment": invested, "Operation": operated}).fillna(0.0)
        # Such as a tree's operation, a premium for risk, or what an extension adds.
        costs.loc[_REST] = [summary["investment_cost"], summary["operating_cost"]] - costs.sum()
        shown = charts.largest(costs, charts.MOST_BARS, colours)
        drawn = charts.stacks("By technology", self._currency, shown, colours)
        factor, money = scaled(summary["objective"], self._currency)
        costs = costs.rename(columns=str.lower).assign(total=costs.sum(axis=1)) / factor
        costs = costs.round(6).rename_axis("technology").sort_values("total", ascending=False)
        table = Table.of(f"All costs ({money})", costs[costs.any(axis=1)], is_folded=True)
        note = "Investment is the capital cost of each extendable asset's whole capacity."
        if self._is_tree:
            note = "Costs are discounted. A tree's operation is not split by technology."
        elif constant := getattr(self._n, "objective_constant", 0):
            factor, money = scaled(constant, self._currency)
            note += (
                f" Of that, {number(constant / factor)} {money} is for capacity that exists "
                "already. PyPSA's n.objective leaves this constant out."
            )
        if len(places := charts.largest(self._investment_by_bus, charts.MOST_BARS, colours)) > 1:
            places = charts.largest(places.T, charts.MOST_PARTS, self._colours).T
            drawn += charts.stacks("Investment by place", self._currency, places, self._colours)
        return Section(note, drawn, [table]) if drawn else Section("The plan costs nothing.")

    def _mix(self) -> Section:
        of = self._of
        totals = of.total(of.flows).drop([ATMOSPHERE, ""], level=0, errors="ignore")
        totals = totals[totals.abs().max(axis=1) > _NOTHING]
        sizes = totals.abs().sum(axis=1).groupby(level=0).sum().sort_values(ascending=False)
        markets = sorted(sizes.index, key=lambda market: market != of.main_market)
        if not markets:
            return Section("Nothing flows.")
        # Means over stretches of time, so that the seasons can be seen.
        stretch = np.arange(len(of.hours)) // -(-len(of.hours) // _MOST_STEPS)
        flows = of.flows[markets[0]].mul(of.hours, axis=0).groupby(stretch).sum()
        flows = flows.div(of.hours.groupby(stretch).sum(), axis=0).fillna(0)
        x_label, times = self._time
        flows.index = times[np.unique(stretch, return_index=True)[1]]
        unit = _per_hour(pd.Series(of.units))[markets[0]]
        drawn: list[Chart] = []
        if len(flows) > 1:
            drawn += charts.areas(f"{markets[0]} over time", unit, x_label, flows, self._colours)
        for market in markets[:_MOST_MARKETS]:
            drawn += charts.bars(market, of.units[market], totals.loc[market], self._colours)
        table = self._listed({"net supply": totals.loc[markets]}, ["bus carrier", "technology"])
        table["unit"] = table.index.get_level_values(0).map(of.units)
        note = "Supply is positive, and use negative. Storage and the grid show their net loss."
        return Section(note, drawn, [Table.of("All balances", table, is_folded=True)])

    def _emissions(self) -> Section:
        emitted = self._of.emissions_by_cause()
        if not (drawn := charts.bars("CO2 by technology", "t", emitted, self._colours)):
            return Section("Nothing that runs has a carrier with co2_emissions.")
        last = f" in {emitted.columns[-1]}" * has_periods(self._n)
        self.headline[f"CO2 emissions{last}"] = emitted.iloc[:, -1].sum(), "t"
        return Section("As PyPSA's limits count them. A negative number is a removal.", drawn)

    def _prices(self) -> Section:
        of, main = self._of, self._of.main_market
        if of.prices.empty:
            return Section("The solve ended without prices.")
        markets = of.buses["market"][of.prices.columns]
        by = of.mean_prices().groupby(markets.mask(markets == ATMOSPHERE))
        means = {"mean": by.mean(), "cheapest bus": by.min(), "dearest bus": by.max()}
        table = self._listed(means, ["bus carrier"]).round(2)
        names = table.index.get_level_values(0)
        table = table.assign(per=names.map(of.units)).iloc[np.argsort(names != main, kind="stable")]
        by_period = (
            of.prices.loc[:, markets == main]
            .mean(axis=1)
            .dropna()
            .groupby(pd.Series(of.periods, of.hours.index))
        )
        curves = {str(key): _duration(each, of.weights["objective"]) for key, each in by_period}
        title = f"{main}: price duration ({self._currency}/{of.units[main]})"
        drawn = charts.lines(title, "Share of the time (%)", pd.DataFrame(curves), charts.Colours())
        note = "Marginal prices. Means are over time and over the buses, not weighted by demand."
        return Section(note, drawn, [Table.of(f"Mean prices ({self._currency})", table)])

    def _curtailment(self) -> Section | None:
        lost, available = self._of.curtailment()
        if not (is_built := available > _NOTHING).any(axis=None):
            return None
        factor, unit = scaled(available.to_numpy().max(), "MWh")
        order = available.sum(axis=1).sort_values(ascending=False).index
        figures = {
            f"available ({unit})": available.loc[order].where(is_built) / factor,
            f"unused ({unit})": (lost / factor).round(3),
            "unused (%)": (100 * lost / available).round(1),
        }
        note = "What generators whose availability varies in time could have made, and did not."
        note += " A plant that burns fuel may simply have been too dear."
        return Section(note, tables=[Table.of("", self._listed(figures, ["technology"]))])

    def _limits(self) -> Section:
        if self._of.prices.empty:
            return Section("The solve ended without prices.")
        price, tables = f"price ({self._currency} per unit)", []
        limits, prices = self._of.assets("GlobalConstraint"), self._of.shadow_prices().abs()
        on = (limits["type"] + ": " + limits["carrier_attribute"]).str.strip(": ")
        limits = pd.DataFrame({"on": on, "sense": limits["sense"], "limit": limits["constant"]})
        limits = limits.assign(**{price: prices}).rename_axis("name")
        if len(limits := limits[~(prices <= 1e-6)]):  # a price that is unknown shows as such
            tables.append(Table.of("Global constraints", limits))
        if self._result.revenue_rows:
            rents = self._result.revenue.set_index(["component", "name"])["rent"]
            full = self._assets.join(rents)
            full = full[np.isclose(full["existing"] + full["built"], full["limit"], rtol=1e-4)]
            full = full[(full["limit"] > _NOTHING) & (full["rent"] > 1e-6 * full["cost"].abs())]
            if len(shown := full.nlargest(_MOST_LIMITS, "rent").droplevel("component")):
                title = "Assets at their largest capacity"
                title += f": the {len(shown)} of {len(full):,} that matter most" * (
                    len(full) > len(shown)
                )
                shown[price] = shown["rent"] / shown["limit"]
                tables.append(Table.of(title, shown[["technology", "unit", "limit", price]]))
        if not tables:
            return Section("No global constraint and no largest capacity has a price.")
        note = "A price is what the total cost would fall by if the limit gave way by one unit."
        return Section(note, tables=tables)

    def _storage(self) -> Section | None:
        """One chart for each technology, as a seasonal store would dwarf a battery."""
        levels, (x_label, times), drawn = self._of.levels(), self._time, []
        peaks = levels.abs().max().astype(float)
        for (unit, name), peak in peaks[peaks > _NOTHING].nlargest(_MOST_STORES).items():
            factor, shown = scaled(peak, unit)
            level = pd.DataFrame({name: levels[unit, name].to_numpy() / factor}, times)
            drawn += charts.lines(f"{name}: level ({shown})", x_label, level, self._colours)
        return Section("What the largest kinds of storage hold.", drawn) if drawn else None

    def _maps(self) -> Section | None:
        of, assets = self._of, self._assets
        places = of.buses[["x", "y"]].dropna()
        if len(places.drop_duplicates()) < 2:
            return None
        drawing = Map(places, assets[assets["is_grid"] & np.isfinite(assets["existing"])])
        costs = self._investment_by_bus
        drawn = drawing.pies("Investment", self._currency, costs, self._colours)
        if not self._is_tree and not of.prices.empty:
            means = of.mean_prices().iloc[:, -1]
            means = means[of.buses["market"][means.index] == of.main_market]
            when = f" in {of.periods[-1]}" * has_periods(self._n)
            unit = f"{self._currency}/{of.units[of.main_market]}"
            drawn += drawing.dots(f"{of.main_market}: mean price{when} ({unit})", means)
        note = "A line's width shows its capacity."
        placed = costs[costs.index.isin(places.index)].to_numpy().sum()
        if (total := costs.to_numpy().sum()) > 0 and placed < 0.995 * total:
            note += f" {1 - placed / total:.0%} of the investment is at buses without coordinates."
        return Section(note, drawn)

    @cached_property
    def _time(self) -> tuple[str, pd.Index]:
        """The label and the values of an axis: the dates, unless the snapshots leave gaps."""
        snapshots = self._of.hours.index
        if isinstance(snapshots, pd.DatetimeIndex) and len(np.unique(np.diff(snapshots))) == 1:
            return "", snapshots
        days = (self._of.hours.cumsum() - self._of.hours) / 24
        return "Modelled days" + ", periods end to end" * has_periods(self._n), pd.Index(days)

    def _listed(self, figures: dict[str, pd.DataFrame], names: list[str]) -> pd.DataFrame:
        """Give each table a column, and each period a row, where the first table has a value."""
        stacked = {
            name: each.rename(columns=str).stack(future_stack=True)
            for name, each in figures.items()
        }
        table = pd.DataFrame(stacked, next(iter(stacked.values())).dropna().index)
        table = table.rename_axis([*names, "period"])
        return table if has_periods(self._n) else table.droplevel("period")


def _duration(values: pd.Series, weights: pd.Series) -> pd.Series:
    """Give the value that is exceeded in each share of the time, in per cent."""
    values, shares = values.sort_values(ascending=False), np.linspace(0.25, 99.75, 200)
    hours = weights[values.index].cumsum()
    return values.iloc[hours.searchsorted(shares / 100 * hours.iloc[-1])].set_axis(shares).round(2)


def _per_hour(units: pd.Series) -> pd.Series:
    return (units + "/h").replace("MWh/h", "MW")
