"""PyPSA-Eur's electricity networks at other numbers of nodes and snapshots."""

from dataclasses import dataclass
from itertools import combinations
from math import ceil, sqrt

import numpy as np
import pandas as pd
import pypsa
from pypsa.geo import haversine

HOURS = 8760
_KINDS = ("Carrier", "Bus", "Generator", "Load", "StorageUnit", "Store", "Link", "Line")
_SERIES = (("Generator", "p_max_pu"), ("Load", "p_set"), ("StorageUnit", "inflow"))
_SIZES = [f"{x}_nom{end}" for x in "ps" for end in ("", "_min", "_max")] + ["num_parallel"]
_ENDS = ("bus", "bus0", "bus1")
_BORDER_LINES = 4
_DETOUR = 1.25  # a line's length over the distance


@dataclass
class Grid:
    """A network's inputs as tables. The series cover one year."""

    static: dict[str, pd.DataFrame]
    series: dict[str, pd.DataFrame]  # by component, for the attribute that _SERIES names

    @classmethod
    def read(cls, n: pypsa.Network) -> "Grid":
        static = {}
        for kind in _KINDS:
            defaults, table = n.c[kind].defaults, n.c[kind].static
            inputs = defaults.index[defaults.status.str.startswith("Input")]
            static[kind] = table[table.columns.intersection(inputs)].copy()
        return cls(static, {kind: n.c[kind].dynamic[name].copy() for kind, name in _SERIES})

    @property
    def nodes(self) -> pd.DataFrame:
        return self.static["Bus"].query("carrier == 'AC'")

    def network(self) -> pypsa.Network:
        n = pypsa.Network()
        n.set_snapshots(self.series["Load"].index)
        n.snapshot_weightings.loc[:, :] = HOURS / len(n.snapshots)
        for kind, table in self.static.items():
            n.add(kind, table.index, **table)
        for kind, name in _SERIES:
            n.c[kind].dynamic[name] = self.series[kind].rename_axis(columns="name")
        return n


def hourly(daily: Grid, donor: Grid) -> Grid:
    """Keep every daily mean, and take the course within each day from an hourly donor."""
    hours = pd.date_range(daily.series["Load"].index[0], periods=HOURS, freq="h", name="snapshot")
    series = {}
    for kind, table in daily.series.items():
        assets, offered = daily.static[kind], donor.static[kind].loc[donor.series[kind].columns]
        north = assets.bus.map(daily.nodes.y.rank(pct=True))
        offered_north = offered.bus.map(donor.nodes.y.rank(pct=True))
        columns = {}
        for name, means in table.items():
            alike = offered_north[offered.carrier == assets.carrier[name]]
            pattern = donor.series[kind][(alike - north[name]).abs().idxmin()].to_numpy()
            if not assets.carrier[name].startswith("solar"):
                pattern = pattern + 0.1 * pattern.mean()  # the donor's calms are not this node's
            highest = 1.0 if kind == "Generator" else np.inf
            columns[name] = _within_days(means.to_numpy(), pattern, highest)
        series[kind] = pd.DataFrame(columns, hours)
    return Grid(daily.static, series)


def _within_days(means: np.ndarray, pattern: np.ndarray, highest: float) -> np.ndarray:
    def smooth(by_day: np.ndarray) -> np.ndarray:
        return np.interp(np.arange(HOURS), 24 * np.arange(len(by_day)) + 11.5, by_day)

    trend = smooth(pattern.reshape(-1, 24).mean(axis=1))
    days = (smooth(means) * pattern / np.maximum(trend, 1e-9)).reshape(-1, 24)
    # Each day's factor is found by bisection, as the cap cuts off some of what it adds.
    low, high = np.full(len(days), 1e-6), np.full(len(days), 1e6)
    for _ in range(45):
        factor = np.sqrt(low * high)
        scaled = np.minimum(days * factor[:, None], highest)
        short = scaled.mean(axis=1) < means
        low, high = np.where(short, factor, low), np.where(short, high, factor)
    return scaled.ravel().round(4)


def with_nodes(grid: Grid, count: int) -> Grid:
    """Lay copies side by side until there are enough nodes, then merge neighbours."""
    if count > len(grid.nodes):
        grid = _tiled(grid, ceil(count / len(grid.nodes)))
    return grid if count == len(grid.nodes) else _merged(grid, _clusters(grid, count))


def _tiled(grid: Grid, copies: int) -> Grid:
    width, span = ceil(sqrt(copies)), np.ptp(grid.nodes[["x", "y"]].to_numpy(), axis=0) + 0.5
    places = [np.array([copy % width, -(copy // width)]) for copy in range(copies)]
    tiles = [_copy(grid, number, place * span) for number, place in enumerate(places)]
    static = {kind: pd.concat([tile.static[kind] for tile in tiles]) for kind in _KINDS}
    series = {kind: pd.concat([tile.series[kind] for tile in tiles], axis=1) for kind, _ in _SERIES}
    lines = grid.static["Line"].sort_values("s_nom")
    typical = lines.iloc[len(lines) // 2]
    borders = [
        _border(tiles[a].nodes, tiles[b].nodes, typical)
        for a, b in combinations(range(copies), 2)
        if np.abs(places[a] - places[b]).sum() == 1
    ]
    static |= {"Carrier": grid.static["Carrier"], "Line": pd.concat([static["Line"], *borders])}
    return Grid(static, series)


def _copy(grid: Grid, number: int, offset: np.ndarray) -> Grid:
    """The weather reaches each copy a day after the one before."""
    prefix, static, series = f"{number}:", {}, {}
    for kind, table in grid.static.items():
        ends = {end: prefix + table[end] for end in _ENDS if end in table}
        static[kind] = table.assign(**ends).add_prefix(prefix, axis=0)
    static["Bus"][["x", "y"]] += offset
    for kind, table in grid.series.items():
        delay = 0 if kind == "Load" else number * len(table) // 365
        rolled = pd.DataFrame(np.roll(table, delay, axis=0), table.index, table.columns)
        series[kind] = rolled.add_prefix(prefix)
    return Grid(static, series)


def _border(here: pd.DataFrame, there: pd.DataFrame, typical: pd.Series) -> pd.DataFrame:
    distance = pd.DataFrame(haversine(here[["x", "y"]], there[["x", "y"]]), here.index, there.index)
    lines = {}
    for _ in range(min(_BORDER_LINES, len(here))):
        a, b = distance.stack().idxmin()
        length = _DETOUR * distance.at[a, b]
        own = {"length": length, "capital_cost": typical.capital_cost * length / typical.length}
        lines[f"{a} to {b}"] = {**typical, "bus0": a, "bus1": b, **own}
        distance = distance.drop(index=a, columns=b)
    return pd.DataFrame.from_dict(lines, "index")


def _clusters(grid: Grid, count: int) -> pd.Series:
    """The node that each node joins. Short branches between small clusters close first."""
    cluster = grid.nodes.index.to_series()
    branches = pd.concat(
        [grid.static[kind][["bus0", "bus1", "length"]] for kind in ("Line", "Link")]
    )
    branches = branches[branches.bus0.isin(cluster) & branches.bus1.isin(cluster)]
    for _ in range(len(cluster) - count):
        a, b, size = branches.bus0.map(cluster), branches.bus1.map(cluster), cluster.value_counts()
        best = (branches.length * a.map(size) * b.map(size)).where(a != b, np.inf).argmin()
        cluster = cluster.replace(b.iloc[best], a.iloc[best])
    return cluster


def _merged(grid: Grid, cluster: pd.Series) -> Grid:
    """Plants and parallel lines are summed. Each cluster keeps one node's storage candidates."""
    gone = cluster.index[cluster.index != cluster]
    gone = gone.union(gone + " H2").union(gone + " battery")
    static = {
        kind: table.assign(**{end: table[end].replace(cluster) for end in _ENDS if end in table})
        for kind, table in grid.static.items()
    }
    static["Bus"] = static["Bus"].drop(gone, errors="ignore")
    for kind in ("Store", "Link", "Line"):
        ends = static[kind].filter(_ENDS)
        static[kind] = static[kind][~ends.isin(gone).any(axis=1)]
        if kind != "Store":
            static[kind] = static[kind].query("bus0 != bus1")
    lines = static["Line"]
    corridor = lines[["bus0", "bus1"]].apply(lambda ends: " to ".join(sorted(ends)), axis=1)
    static["Line"] = _summed(lines, corridor, lines.s_nom) if len(lines) else lines

    series = {}
    for kind, table in grid.series.items():
        assets = static[kind]
        name = (assets.bus + " " + assets.carrier).str.strip()
        weight = pd.Series(1.0, assets.index)
        if kind != "Load":  # the potential where there is one, and else what stands
            weight = assets.p_nom_max.where(np.isfinite(assets.p_nom_max), assets.p_nom) + 1e-6
        static[kind] = _summed(assets, name, weight)
        if kind == "Generator":
            table = table * (weight / weight.groupby(name).transform("sum"))[table.columns]
        series[kind] = table.T.groupby(name).sum().T
    return Grid(static, series)


def _summed(assets: pd.DataFrame, name: pd.Series, weight: pd.Series) -> pd.DataFrame:
    merged = assets.groupby(name).first()
    share = weight / weight.groupby(name).transform("sum")
    for column in assets.columns.intersection(_SIZES):
        merged[column] = assets[column].groupby(name).sum()
    for column in assets.columns.intersection(
        ["capital_cost", "marginal_cost", "efficiency", "max_hours", "length"]
    ):
        merged[column] = (assets[column] * share).groupby(name).sum()
    return merged.rename_axis("name")


def averaged(n: pypsa.Network, snapshots: int) -> pypsa.Network:
    """Runs of consecutive hours become one snapshot each, as PyPSA-Eur coarsens time."""
    starts = np.arange(snapshots) * len(n.snapshots) // snapshots
    lengths = np.diff(starts, append=len(n.snapshots))
    means = {
        (component.name, name): np.add.reduceat(table.to_numpy(), starts) / lengths[:, None]
        for component in n.components
        for name, table in component.dynamic.items()
        if not table.empty
    }
    n.set_snapshots(n.snapshots[starts])
    for (kind, name), values in means.items():
        series = n.c[kind].dynamic
        series[name] = pd.DataFrame(values, n.snapshots, series[name].columns)
    n.snapshot_weightings = n.snapshot_weightings.mul(lengths, axis=0)
    return n


def sampled(n: pypsa.Network, step: int) -> pypsa.Network:
    """Every `step`th hour stands for that many hours."""
    n.set_snapshots(n.snapshots[::step])
    n.snapshot_weightings *= step
    return n
