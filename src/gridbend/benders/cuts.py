"""Benders cuts, and the pool that keeps them."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from gridbend._util.matrices import vstack
from gridbend.problem.blocks import MasterProblem
from gridbend.problem.program import Floats, Ints, Mask, from_rows


@dataclass(frozen=True)
class Cut:
    """The cost-to-go variables sum to at least `intercept + slopes @ x[columns]`.

    A feasibility cut has none, so it says that this expression is at most zero.
    """

    costs_to_go: Ints
    columns: Ints
    slopes: Floats
    intercept: float
    rows: Ints = field(default_factory=lambda: np.empty(0, int))  # of the problem, for `duals`
    duals: Floats = field(default_factory=lambda: np.empty(0))  # empty unless prices are wanted
    margin: float = 0.0  # by which a feasibility cut was broken where it was found

    def at(self, x: Floats) -> float:
        return float(self.intercept + self.slopes @ x[self.columns])

    def cleaned(self, unit: Floats, lower: Floats, upper: Floats, cost_unit: float) -> "Cut":
        """Drop each tiny slope, with a bound of its variable standing in for it.

        The arrays hold all of the master's variables. A feasibility cut keeps its own unit.
        """
        columns, slopes = self.columns, self.slopes
        size = np.abs(slopes) * unit[columns] / (cost_unit if len(self.costs_to_go) else 1)
        bound = np.where(slopes > 0, lower[columns], upper[columns])
        # A huge number for "no limit" would take all the cut's strength away.
        replaced = (size < 1e-9) & (np.abs(bound) < 1e6 * unit[columns])
        kept = ~replaced & (size > 1e-12)  # what is left below that is rounding noise
        intercept = float(self.intercept + slopes[replaced] @ bound[replaced])
        return replace(self, columns=columns[kept], slopes=slopes[kept], intercept=intercept)


class CutPool:
    """All cuts, as rows `costs_to_go @ values >= intercepts + slopes @ x`."""

    def __init__(self, width: int, cost_to_go_count: int) -> None:
        self.cuts: list[Cut] = []
        self.slopes = sparse.csr_array((0, width))
        self.costs_to_go = sparse.csr_array((0, cost_to_go_count))
        self.intercepts: Floats = np.empty(0)
        self._owner: Ints = np.empty(0, int)  # cuts on the same costs-to-go have the same owner
        self._owners: dict[bytes, int] = {}

    def __len__(self) -> int:
        return len(self.cuts)

    @property
    def is_feasibility(self) -> Mask:
        return np.diff(self.costs_to_go.indptr) == 0

    @property
    def margins(self) -> Floats:
        return np.array([cut.margin for cut in self.cuts])

    def add(self, cuts: list[Cut]) -> None:
        if not cuts:
            return
        slopes = from_rows(
            [c.columns for c in cuts], [c.slopes for c in cuts], self.slopes.shape[1]
        )
        ones = [np.ones(len(cut.costs_to_go)) for cut in cuts]
        costs_to_go = from_rows([cut.costs_to_go for cut in cuts], ones, self.costs_to_go.shape[1])
        self.cuts += cuts
        self.slopes = vstack([self.slopes, slopes])
        self.costs_to_go = vstack([self.costs_to_go, costs_to_go])
        self.intercepts = np.append(self.intercepts, [cut.intercept for cut in cuts])
        self._owner = np.append(self._owner, [self._owner_of(cut) for cut in cuts])

    def at(self, x: Floats) -> Floats:
        return self.intercepts + self.slopes @ x

    def new_among(self, cuts: list[Cut], x: Floats) -> list[Cut]:
        """Keep the cuts that say more at x than the pool does already."""
        owners = [self._owner_of(cut) for cut in cuts]
        known = np.full(len(self._owners), -np.inf)
        np.maximum.at(known, self._owner, self.at(x))
        return [
            cut
            for cut, owner in zip(cuts, owners, strict=True)
            if not len(cut.costs_to_go) or (value := cut.at(x)) - 1e-10 * abs(value) > known[owner]
        ]

    def violation(self, x: Floats) -> float:
        """Give the most by which x violates a feasibility cut."""
        return float(self.at(x)[self.is_feasibility].max(initial=0))

    def duals(self, multipliers: Floats, row_count: int) -> Floats:
        """Average the blocks' duals with the master's multipliers of the cuts."""
        total = np.zeros(row_count)
        for index in np.flatnonzero(multipliers):
            cut = self.cuts[index]
            if len(cut.duals):
                total[cut.rows] += multipliers[index] * cut.duals
        return total

    def export(self) -> dict[str, Any]:
        """Give the cuts as plain arrays. A block's rows are stored once."""
        priced = {
            owner: c.rows for owner, c in zip(self._owner, self.cuts, strict=True) if len(c.duals)
        }
        return {
            "slopes": self.slopes,
            "cells": self.costs_to_go,
            "intercepts": self.intercepts,
            "owners": self._owner,
            "rows": {str(owner): rows for owner, rows in priced.items()},
            "duals": np.concatenate([np.empty(0), *(cut.duals for cut in self.cuts)]),
            "dual_counts": np.array([len(cut.duals) for cut in self.cuts], int),
        }

    def _owner_of(self, cut: Cut) -> int:
        # Feasibility cuts have no costs-to-go, and their rows tell the blocks apart.
        key = (
            cut.costs_to_go if len(cut.costs_to_go) else -1 - np.append(cut.rows[:1], len(cut.rows))
        )
        return self._owners.setdefault(key.astype(int).tobytes(), len(self._owners))


def import_cuts(saved: dict[str, Any]) -> list[Cut]:
    slopes, costs_to_go = saved["slopes"], saved["cells"]
    parts = zip(
        np.split(costs_to_go.indices, costs_to_go.indptr[1:-1]),
        np.split(slopes.indices, slopes.indptr[1:-1]),
        np.split(slopes.data, slopes.indptr[1:-1]),
        saved["intercepts"],
        [saved["rows"].get(str(owner), np.empty(0, int)) for owner in saved["owners"]],
        np.split(saved["duals"], np.cumsum(saved["dual_counts"])[:-1]),
        strict=False,  # splitting an empty pool gives one empty part
    )
    return [Cut(*part) for part in parts]


def lower_bound_cuts(master_problem: MasterProblem) -> list[Cut]:
    """Make a cut for each cost-to-go variable that has a lower bound."""
    offsets, slopes = master_problem.least_cost_offset, master_problem.least_cost_slopes
    cuts = []
    for cost_to_go in np.flatnonzero(np.isfinite(offsets)):
        row = slice(*slopes.indptr[cost_to_go : cost_to_go + 2])
        cuts.append(
            Cut(np.array([cost_to_go]), slopes.indices[row], slopes.data[row], offsets[cost_to_go])
        )
    return cuts
