"""The figures of a solved network that a sweep's tables hold."""

from typing import Any

import pandas as pd
import pypsa

from gridbend.inputs import compat
from gridbend.inputs.any_pypsa import (
    has_periods,
    scenarios_of,
    series_of,
    snapshot_weights,
    static_of,
)

_LEVELS = {
    "Store": ("e", "e_cyclic"),
    "StorageUnit": ("state_of_charge", "cyclic_state_of_charge"),
}


def capacities(n: pypsa.Network) -> list[tuple[str, str, float]]:
    rows = []
    for kind, size in compat.nominal_attrs.items():
        static = static_of(n, kind)
        if len(scenarios := scenarios_of(n)) and len(static):
            static = static.loc[scenarios[0]]
        static = static[static["active"]] if "active" in static else static
        sums = static[f"{size}_opt"].groupby(static.get("carrier", [""] * len(static))).sum()
        rows += [(kind, str(carrier) or kind, float(total)) for carrier, total in sums.items()]
    return rows


def mean_prices(n: pypsa.Network) -> dict[str, float]:
    """PyPSA leaves each scenario's probability in its prices, so their sum is what is expected."""
    snapshots, buses = compat.network_snapshots(n), static_of(n, "Bus")
    weights = snapshot_weights(n, "objective").loc[snapshots]
    prices = series_of(n, "Bus")["marginal_price"].loc[snapshots]
    by_bus = (prices.mul(weights, axis=0).sum(min_count=1) / weights.sum()).reindex(buses.index)
    means = by_bus.groupby(buses["carrier"]).mean() * max(len(scenarios_of(n)), 1)
    return {str(carrier): float(price) for carrier, price in means.items()}


def shadow_prices(n: pypsa.Network) -> dict[str, float]:
    limits = static_of(n, "GlobalConstraint")
    if not len(scenarios_of(n)):
        return {str(name): float(price) for name, price in limits["mu"].items()}
    model = compat.stored_model(n)  # PyPSA puts none of these into the table
    rows = {} if model is None else dict(model.constraints.items())
    found = {str(name): rows.get(f"GlobalConstraint-{name}") for name in limits.index.unique(-1)}
    return {
        name: float(row.dual.sum(min_count=1)) for name, row in found.items() if row is not None
    }


def emissions(n: pypsa.Network) -> float:
    """Count as PyPSA's limits on `co2_emissions` do: the fuel, and what stores are short of."""
    snapshots, total = compat.network_snapshots(n), 0.0
    if len(rates := _rates(n, "Generator")):
        efficiency = n.get_switchable_as_dense("Generator", "efficiency")
        fuel = (series_of(n, "Generator")["p"] / efficiency).loc[snapshots]
        total += weighted_total(n, fuel.reindex(columns=rates.index) * rates, "generators")
    for kind, (level, is_cyclic) in _LEVELS.items():
        if len(rates := _rates(n, kind)):
            static = static_of(n, kind).loc[rates.index]
            levels = series_of(n, kind)[level].loc[snapshots].reindex(columns=rates.index)
            used = static[f"{level}_initial"] - levels.ffill().iloc[-1]
            if has_periods(n):
                lacking = static[f"{level}_initial"] - levels.groupby(level=0).last()
                years = n.investment_period_weightings["years"]
                by_period = lacking.mul(years, axis=0).sum()
                used = used.mask(static[f"{level}_initial_per_period"], by_period)
            total += _expected(n, (used * rates)[~static[is_cyclic]])
    return total


def weighted_total(n: pypsa.Network, table: pd.DataFrame, weighting: str) -> float:
    """Sum over snapshots, periods and scenarios, each with its weight."""
    return _expected(n, table.mul(snapshot_weights(n, weighting), axis=0).sum())


def _expected(n: pypsa.Network, sums: pd.Series) -> float:
    if len(scenarios_of(n)):
        sums = sums.mul(n.scenario_weightings["weight"], level="scenario")
    return float(sums.sum())


def _rates(n: pypsa.Network, kind: str) -> pd.Series:
    """Give the tonnes per MWh of the assets that have any."""
    static = static_of(n, kind)
    keys: Any = static["carrier"]
    if len(scenarios_of(n)) and len(static):
        keys = pd.MultiIndex.from_arrays([static.index.get_level_values(0), keys])
    rates = static_of(n, "Carrier")["co2_emissions"].reindex(keys).set_axis(static.index)
    return rates[(rates.fillna(0) != 0) & static.get("active", True)]
