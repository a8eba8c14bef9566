"""A solved network's figures, for pages and sweeps. Scenarios count by their probabilities."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gridbend.inputs import compat
from gridbend.inputs.any_pypsa import has_periods, has_pypsa, scenarios_of, series_of, static_of

ATMOSPHERE = "(atmosphere)"  # the market of a bus whose store counts as emissions
CO2 = r"(?i)co2\b"  # a carrier that is measured in tonnes, unless its buses say otherwise
# The level of each kind of storage, and whether it ends as it began.
_LEVELS = {"Store": ("e", "e_cyclic"), "StorageUnit": ("state_of_charge", "cyclic_state_of_charge")}


class Statistics:
    """A market is the buses of one carrier and one unit. Only within one may flows be added.

    Series have a row for each snapshot. Totals have a column for each investment period.
    """

    def __init__(self, n: Any) -> None:
        self.n = n
        self.has_scenarios = len(scenarios_of(n)) > 0

    @cached_property
    def weights(self) -> pd.DataFrame:
        """Of the snapshots that were solved."""
        return self.n.snapshot_weightings.loc[compat.network_snapshots(self.n)]

    @property
    def hours(self) -> pd.Series:
        return self.weights["generators"]

    @property
    def periods(self) -> np.ndarray:
        """Each snapshot's, and zero where there are none."""
        snapshots = self.weights.index
        return np.asarray(
            snapshots.get_level_values(0) if has_periods(self.n) else [0] * len(snapshots)
        )

    def assets(self, kind: str) -> pd.DataFrame:
        """Give a component's table by name alone, as the first scenario has it."""
        static = static_of(self.n, kind)
        if static.index.nlevels == 1:
            return static
        static = static.droplevel("scenario")
        return static[~static.index.duplicated()]

    @cached_property
    def nice_names(self) -> dict[str, str]:
        return {
            key: nice or key for key, nice in self.assets("Carrier")["nice_name"].fillna("").items()
        }

    def technologies(self, kind: str, static: pd.DataFrame) -> pd.Series:
        """Call assets by their carrier. One that has none of its own is called by its buses'."""
        if kind in self.n.passive_branch_components or "carrier" not in static:
            return pd.Series(kind, static.index, object)
        at = self.assets("Bus")["carrier"].fillna("").to_dict()
        ends = (static[end] for end in (("bus",) * 2 if "bus" in static else ("bus0", "bus1")))
        names = []
        for carrier, first, second in zip(static["carrier"].fillna(""), *ends, strict=True):
            source, sink = at.get(first, ""), at.get(second, "")
            if carrier in ("", source) and source != sink:  # PyPSA gives a link its input's
                names.append(f"{source} to {sink}")
            elif carrier in ("", "AC"):
                names.append(kind if source in ("", "AC") else f"{source} {kind.lower()}")
            else:
                names.append(self.nice_names.get(carrier, carrier))
        return pd.Series(names, static.index, object)

    @cached_property
    def buses(self) -> pd.DataFrame:
        """Each bus's `market`, the `unit` of an amount there, and its place."""
        buses = self.assets("Bus")
        carrier, given = (buses[name].fillna("").astype(str) for name in ("carrier", "unit"))
        is_air = buses.index.isin(self._sinks["bus"])
        is_co2 = is_air | carrier.str.match(CO2)
        unit = given.where(~given.isin(["", "None"]), np.where(is_co2, "t", "MWh"))
        unit = unit.mask(unit.str.match("MW"), "MWh").mask(unit.str.match(r"t(_|$)"), "t")
        market = carrier.replace({"AC": "Electricity", "": "(no carrier)"})
        is_mixed = unit.groupby(market).transform("nunique") > 1
        market = market.mask(is_mixed, market + ", " + unit).mask(is_air, ATMOSPHERE)
        place = buses[["x", "y"]].astype(float)
        place = place.mask((place == 0).all(axis=1) | ~np.isfinite(place).all(axis=1), axis=0)
        if "location" in buses:  # PyPSA-Eur's name of the bus that has the coordinates
            place = place.fillna(place.reindex(buses["location"]).set_axis(buses.index))
        return place.assign(market=market, unit=unit)

    @cached_property
    def units(self) -> dict[str, str]:
        return dict(zip(self.buses["market"], self.buses["unit"], strict=True))

    @cached_property
    def main_market(self) -> str:
        """Electricity's, or else the one with the most buses."""
        counts = self.buses["market"].value_counts()
        electric = counts[counts.index.str.match("(?i)electricity")]
        return str((electric if len(electric) else counts).idxmax())

    @cached_property
    def flows(self) -> pd.DataFrame:
        """The net supply of each (market, technology)."""
        flows = self.n.statistics.energy_balance(
            None, False, groupby=self._by_market, nice_names=False
        )
        return self._expected(flows, ["market", "technology"]).T.reindex(self.hours.index).fillna(0)

    def total(self, series: pd.DataFrame, weights: pd.Series | None = None) -> pd.DataFrame:
        weighted = series.mul(self.hours if weights is None else weights, axis=0)
        return weighted.groupby(self.periods).sum().T

    def operating_costs(self) -> pd.Series:
        """By technology, weighted as in the objective."""
        with self._weighted_as_the_objective():
            costs = self.n.statistics.opex(groupby=self._by_market, nice_names=False)
        return self._expected(pd.DataFrame(costs), ["technology"]).sum(axis=1)

    def emissions(self) -> pd.DataFrame:
        """Tonnes by technology. They add up to what PyPSA's limit on `co2_emissions` counts."""
        n, parts = self.n, []
        if (rate := self._rates("Generator")).any():
            output = self._series("Generator", "p", rate.index)
            fuel = (
                output
                / n.get_switchable_as_dense("Generator", "efficiency").loc[output.index, rate.index]
            )
            parts.append(self._by_technology("Generator", self.total(fuel * rate)))
        for kind, (level, cyclic) in _LEVELS.items():
            rate, static = self._rates(kind), static_of(n, kind)
            if len(rate := rate[~static[cyclic][rate.index].astype(bool)]):
                static, initial = static.loc[rate.index], static[f"{level}_initial"][rate.index]
                ends = self._series(kind, level, rate.index).groupby(self.periods).last().ffill()
                starts = ends.shift()
                restarts = static[f"{level}_initial_per_period"].astype(bool)
                if not has_pypsa((1, 0)):
                    restarts |= static[f"{cyclic}_per_period"]
                starts.loc[:, restarts] = np.nan
                used = (starts.fillna(initial) - ends) * rate
                parts.append(self._by_technology(kind, used.T))
        return pd.concat(parts).groupby(level=0).sum() if parts else pd.DataFrame()

    def emissions_by_cause(self) -> pd.DataFrame:
        """An atmosphere's flows cancel, so adding them moves its store's sum to their sources."""
        if ATMOSPHERE not in self.flows:
            return self.emissions()
        flows = self.total(self.flows[ATMOSPHERE]) * -self._sinks["rate"].mean()
        return pd.concat([self.emissions(), flows]).groupby(level=0).sum()

    def curtailment(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """What generators of varying availability left unused, and what they could have made.

        PyPSA's own figure also counts plants that are not built yet, retired or dispatchable.
        """
        shares = self._series("Generator", "p_max_pu")
        shares = shares.loc[:, shares.max() > shares.min()]
        static = static_of(self.n, "Generator").loc[shares.columns]
        output = self._series("Generator", "p", static.index)
        available = shares * static["p_nom_opt"] * static.get("active", 1)
        if compat.is_multi_period(self.n):
            age = np.subtract.outer(self.periods, static["build_year"].to_numpy())
            available *= (age >= 0) & (age < static["lifetime"].to_numpy())
        lost, made = self.total((available - output).clip(lower=0)), self.total(output)
        return self._by_technology("Generator", lost), self._by_technology("Generator", lost + made)

    @cached_property
    def prices(self) -> pd.DataFrame:
        """At each bus. It has no columns if the solve found no prices."""
        prices = self._series("Bus", "marginal_price").dropna(axis=1, how="all")
        if self.has_scenarios and len(prices.columns):  # PyPSA's have the probabilities in them
            return prices.T.groupby(level="name").sum(min_count=1).T
        return prices

    def mean_prices(self) -> pd.DataFrame:
        """Of each bus."""
        weights = self.weights["objective"]
        return self.total(self.prices, weights) / self.total(self.prices.notna(), weights)

    def shadow_prices(self) -> pd.Series:
        """Of each global constraint, for a change in all scenarios at once. NaN where unknown."""
        limits = self.assets("GlobalConstraint")
        if not self.has_scenarios:
            return limits["mu"]
        model = compat.stored_model(self.n)  # PyPSA puts none of these into the table
        rows = {} if model is None else dict(model.constraints.items())
        found = (rows.get(f"GlobalConstraint-{name}") for name in limits.index)
        sums = [np.nan if row is None else row.dual.sum(min_count=1).item() for row in found]
        return pd.Series(sums, limits.index, float)

    def levels(self) -> pd.DataFrame:
        """What is stored, by (unit, technology). Storage that is free and boundless is left out."""
        parts = {}
        for kind, (level, _) in _LEVELS.items():
            static = static_of(self.n, kind)
            size = compat.nominal_attrs[kind]
            is_free = (
                static[f"{size}_extendable"]
                & (static["capital_cost"] == 0)
                & np.isinf(static[f"{size}_max"])
            )
            static = static[~is_free & (static["bus"].map(self.buses["market"]) != ATMOSPHERE)]
            for unit, stores in static.groupby(static["bus"].map(self.buses["unit"])):
                parts[unit, kind] = self._by_technology(
                    kind, self._series(kind, level, stores.index).T
                )
        return pd.concat(parts).groupby(level=[0, 2]).sum().T if parts else pd.DataFrame()

    @cached_property
    def _sinks(self) -> pd.DataFrame:
        """The stores that gather emissions."""
        stores = self.assets("Store")
        rate = stores["carrier"].map(self.assets("Carrier")["co2_emissions"]).astype(float)
        return stores.assign(rate=rate)[(rate < 0) & ~stores["e_cyclic"].astype(bool)]

    def _rates(self, kind: str) -> pd.Series:
        """Give the CO2 in a unit of fuel, for the assets that have any."""
        static = static_of(self.n, kind)
        carriers = static["carrier"]
        keys = carriers.to_numpy()
        if self.has_scenarios and len(keys):
            keys = pd.MultiIndex.from_arrays([carriers.index.get_level_values(0), keys])
        rates = static_of(self.n, "Carrier")["co2_emissions"].reindex(keys).set_axis(carriers.index)
        return rates[(rates.fillna(0) != 0) & static.get("active", True)]

    def _series(self, kind: str, name: str, assets: pd.Index | None = None) -> pd.DataFrame:
        return series_of(self.n, kind)[name].reindex(
            index=self.weights.index, columns=assets, fill_value=0.0
        )

    def _by_market(self, n: Any, kind: str, port: str = "", **_: Any) -> list[pd.Series]:
        """Group as PyPSA's statistics ask."""
        static = static_of(n, kind)
        market = static[f"bus{port}"].map(self.buses["market"]).fillna("")
        return [market.rename("market"), self.technologies(kind, static).rename("technology")]

    def _by_technology(self, kind: str, table: pd.DataFrame) -> pd.DataFrame:
        """Sum a table that has a row for each asset."""
        technology = self.technologies(kind, static_of(self.n, kind))[table.index].rename(
            "technology"
        )
        return self._expected(table.set_index(technology, append=True), ["technology"])

    def _expected(self, table: pd.DataFrame, levels: list[str]) -> pd.DataFrame:
        if table.empty:
            return pd.DataFrame(
                index=pd.MultiIndex.from_tuples([], names=levels) if levels[1:] else []
            )
        if self.has_scenarios:
            chance = self.n.scenario_weightings["weight"][table.index.get_level_values("scenario")]
            table = table.mul(chance.to_numpy(), axis=0)
        return table.groupby(level=levels).sum()

    @contextmanager
    def _weighted_as_the_objective(self) -> Iterator[None]:
        """Which weightings PyPSA's `opex` takes depends on its version, so make them all agree."""
        n = self.n
        snapshots, periods = n.snapshot_weightings.copy(), n.investment_period_weightings.copy()
        weights = self.weights["objective"]
        if compat.is_multi_period(n):
            weights = weights * periods["objective"][self.periods].to_numpy()
        try:
            n.snapshot_weightings = snapshots.assign(**dict.fromkeys(snapshots, weights)).fillna(0)
            n.investment_period_weightings["objective"] = 1.0
            yield
        finally:
            n.snapshot_weightings = snapshots
            n.investment_period_weightings["objective"] = periods["objective"]
