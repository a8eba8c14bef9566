"""Which hours of the year a model keeps, and what they stand for."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridbend.study.cases.multiperiod import Options
from gridbend.study.cases.multiperiod.system import HOURS, MultiPeriodSystem
from gridbend.study.cases.representative import representative_days

CLOSE_DEMAND = 0.03


@dataclass(frozen=True)
class KeptHours:
    """The snapshots of one period. Every period has the same."""

    hours: np.ndarray  # a row for each snapshot: the hours of the year that it averages
    weights: np.ndarray  # the hours of the year that each snapshot stands for
    length: int  # snapshots in a sub-period
    kept: np.ndarray  # the hours of all sub-periods, also where only some days represent them

    @property
    def step(self) -> int:
        """Hours in a snapshot."""
        return self.hours.shape[1]

    def sample(self, hourly: pd.DataFrame | np.ndarray) -> np.ndarray:
        """Average hourly series to snapshots."""
        return np.asarray(hourly)[self.hours].mean(axis=1)


def seasons(system: MultiPeriodSystem, options: Options) -> KeptHours:
    """Pick from each of equal seasons the sub-period nearest to its mean demand and weather.

    Equal weights matter: linked storage would otherwise make energy by charging in a light week
    and discharging in a heavy one.
    """
    length = 24 * options.days
    windows = np.arange(HOURS - HOURS % length).reshape(-1, length)
    weather = system.shapes.T.groupby(level="carrier").mean().T.filter(["wind", "solar"])
    means = np.column_stack([system.demand.sum(axis=1), weather])[windows].mean(axis=1)
    parts = np.array_split(np.arange(len(windows)), options.weeks)
    chosen = [season[_most_typical(means[season])] for season in parts]
    hours = windows[chosen].reshape(-1, options.step)
    weights = np.full(len(hours), HOURS / len(hours))
    return KeptHours(hours, weights, length // options.step, kept=hours.ravel())


def days_of(horizon: KeptHours, system: MultiPeriodSystem, count: int) -> KeptHours:
    """Pick representative days, by every zone's demand and weather per unit of its peak."""
    length = 24 // horizon.step
    series = np.column_stack([system.demand, system.shapes])
    sampled = horizon.sample(series / series.max(axis=0).clip(min=1e-9))
    days, sizes = representative_days(sampled.reshape(len(sampled) // length, -1), count)
    snapshots = (length * days[:, None] + np.arange(length)).ravel()
    weights = horizon.weights[snapshots] * sizes.repeat(length)
    return replace(horizon, hours=horizon.hours[snapshots], weights=weights, length=length)


def _most_typical(means: np.ndarray) -> int:
    """Pick the row nearest to the mean. Demand, the first column, decides until it is close."""
    miss = np.abs(means / means.mean(axis=0).clip(min=1e-9) - 1)
    return int(np.lexsort([np.linalg.norm(miss, axis=1), miss[:, 0].clip(min=CLOSE_DEMAND)])[0])
