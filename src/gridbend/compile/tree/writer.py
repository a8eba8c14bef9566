"""Collects a tree's planning columns and rows, one at a time."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from gridbend.problem.labels import Labels
from gridbend.problem.program import Program

Label = tuple[int, str, str]  # node, group and item
Terms = Iterable[tuple[int, float]]


class Writer:
    def __init__(self) -> None:
        self.columns: list[Label] = []
        self.rows: list[Label] = []
        self.asset: list[int] = []
        self.cost: list[float] = []
        self.lower: list[float] = []
        self.upper: list[float] = []
        self._integer: list[bool] = []
        self._limits: list[tuple[float, float]] = []
        self._entries: list[tuple[int, int, float]] = []

    def column(
        self,
        label: Label,
        cost: float,
        lower: float,
        upper: float,
        integer: bool = False,
        asset: int = -1,
    ) -> int:
        self.columns.append(label)
        self.cost.append(cost)
        self.lower.append(lower)
        self.upper.append(upper)
        self._integer.append(integer)
        self.asset.append(asset)
        return len(self.columns) - 1

    def row(self, label: Label, terms: Terms, lower: float, upper: float) -> None:
        self._entries += [(len(self.rows), column, value) for column, value in terms]
        self.rows.append(label)
        self._limits.append((lower, upper))

    def program(self) -> Program:
        rows, columns, values = np.reshape(self._entries, (-1, 3)).T
        entries = values, (rows.astype(int), columns.astype(int))
        row_lower, row_upper = np.reshape(self._limits, (-1, 2)).T.astype(float, order="C")
        return Program(
            cost=np.array(self.cost, float),
            matrix=sparse.csr_array(entries, shape=(len(self.rows), len(self.columns))),
            row_lower=row_lower,
            row_upper=row_upper,
            lower=np.array(self.lower, float),
            upper=np.array(self.upper, float),
            integer=np.array(self._integer, bool),
        )


def as_labels(labels: list[Label]) -> Labels:
    groups: dict[str, int] = {}
    items: dict[str, dict[str, int]] = {}
    numbers = []
    for node, group, item in labels:
        known = items.setdefault(group, {})
        numbers.append(
            (groups.setdefault(group, len(groups)), known.setdefault(item, len(known)), -1, node)
        )
    columns = np.reshape(numbers, (-1, 4)).T.astype(np.int32, order="C")
    return Labels(list(groups), [list(known) for known in items.values()], *columns)
