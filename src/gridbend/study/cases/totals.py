"""Check a built network against figures taken from its source."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from gridbend._util.errors import InputError, some

if TYPE_CHECKING:
    import pandas as pd
    import pypsa


def check_totals(
    n: "pypsa.Network",
    *,
    zones: int,
    demand: float | dict[int, float],
    capacity: float,
    demand_tolerance: float = 1e-3,
) -> None:
    """Refuse a network that holds a NaN, or whose totals are not those of its source.

    `zones` counts the buses with a load. `demand` is in MWh a year, by investment period if
    there are any. `capacity` is the `p_nom` of all generators and storage units in MW, without
    unserved demand. A shortened horizon needs a wider `demand_tolerance`, which is relative.
    """
    check_no_nan(n)
    check_total("number of zones", n.loads["bus"].nunique(), zones, tolerance=0)

    load = n.get_switchable_as_dense("Load", "p_set").sum(axis="columns")
    energy = load * n.snapshot_weightings["generators"]
    if isinstance(demand, dict):
        built = energy.groupby(level="period").sum()
        for period, figure in demand.items():
            quantity = f"demand in {period} (MWh)"
            check_total(quantity, built.get(period, 0.0), figure, demand_tolerance)
    else:
        check_total("demand (MWh)", energy.sum(), demand, demand_tolerance)

    plant = n.generators.loc[n.generators["carrier"] != "unserved", "p_nom"]
    check_total("capacity (MW)", plant.sum() + n.storage_units["p_nom"].sum(), capacity)


def check_total(quantity: str, built: float, source: float, tolerance: float = 1e-3) -> None:
    """Refuse a total that is further from its source's figure than the relative tolerance."""
    # Written so that a NaN on either side fails.
    if not abs(built - source) <= tolerance * abs(source):
        raise InputError(
            f"{quantity} is {built:,.10g} in the network but {source:,.10g} in its source; "
            f"they may differ by {100 * tolerance:g}%"
        )


def check_no_nan(n: "pypsa.Network") -> None:
    """Refuse a NaN in any input, except where PyPSA itself uses NaN for 'not set'."""
    for label, table in _inputs(n):
        missing = table.columns[table.isna().any()]
        if len(missing):
            raise InputError(f"{label} is NaN for {some(missing)}")


def add_checked(
    n: "pypsa.Network", component: str, assets: "pd.DataFrame", **series: "pd.DataFrame"
) -> None:
    """Add a table with a row per asset and a column per attribute, refusing any NaN in it.

    `n.add` swaps a static NaN for the attribute's default, after which no check can see it.
    """
    for name, values in assets.items():
        if values.isna().any():
            raise InputError(f"{component} {name} is NaN for {some(values.index[values.isna()])}")
    n.add(component, assets.index, **assets, **series)


def _inputs(n: "pypsa.Network") -> Iterator[tuple[str, "pd.DataFrame"]]:
    """Yield the tables that need a number in each cell, with a column per asset."""
    yield "the snapshot weighting", n.snapshot_weightings
    yield "the investment period weighting", n.investment_period_weightings
    for component in n.components:
        # The types are PyPSA's own catalogue of lines and transformers.
        if component.static.empty or component.name.endswith("Type"):
            continue
        attributes = component.defaults
        for name in attributes.index[attributes["status"].str.startswith("Input")]:
            label = f"{component.name} {name}"
            if name in component.dynamic and name != "state_of_charge_set":
                yield f"the time series of {label}", component.dynamic[name]
            has_default = attributes["default"].notna()[name]
            if has_default and name in component.static:
                yield label, component.static[[name]].T
