"""What each column or row stands for."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from gridbend.problem.program import Ints, Mask, entry_rows


@dataclass(frozen=True)
class Labels:
    """One entry per column, or per row. `step` and `scenario` are -1 where there is none."""

    names: list[str]  # of the groups, such as Generator-p
    items: list[list[str]]  # of each group, such as the generators' names
    group: Ints
    item: Ints
    step: Ints
    scenario: Ints

    def take(self, kept: Ints | Mask) -> "Labels":
        return replace(
            self,
            group=self.group[kept],
            item=self.item[kept],
            step=self.step[kept],
            scenario=self.scenario[kept],
        )

    def name(self, index: int) -> str:
        """Name the group and the item, without the snapshot."""
        group = self.group[index]
        item = self.items[group][self.item[index]]
        if not self.names[group]:
            return repr(item)  # which also keeps a control character from acting on a terminal
        return f"{self.names[group]} of '{item}'" if item else self.names[group]


def plain_labels(names: list[str], step: Ints | None = None) -> Labels:
    """Label what has a name of its own, and no group."""
    item, none = np.arange(len(names), dtype=np.int32), np.full(len(names), -1, np.int32)
    return Labels([""], [names], np.zeros_like(item), item, none if step is None else step, none)


def joined(parts: list[Labels]) -> Labels:
    names: list[str] = []
    items: list[list[str]] = []
    groups = []
    for part in parts:
        groups.append(part.group + len(names))
        names += part.names
        items += part.items
    item, step, scenario = (
        np.concatenate([getattr(part, name) for part in parts])
        for name in ("item", "step", "scenario")
    )
    return Labels(names, items, np.concatenate(groups), item, step, scenario)


def row_steps(matrix: sparse.csr_array, snapshot: Ints, count: int) -> Ints:
    """Give each constraint the last of the `count` snapshots that it reads, or -1."""
    first, last = ends_of_rows(matrix, snapshot)
    # A constraint that reaches far, and through many variables, is a limit over the horizon.
    is_overall = (last - first > count // 2) & (np.diff(matrix.indptr) >= count)
    return np.where(is_overall, np.int32(-1), last)


def ends_of_rows(matrix: sparse.csr_array, snapshot: Ints) -> tuple[Ints, Ints]:
    """Give each constraint's first and last snapshot. The last is -1 where it has none."""
    placed = snapshot[matrix.indices].astype(np.int32)
    rows, placed = entry_rows(matrix)[placed >= 0], placed[placed >= 0]
    last = np.full(matrix.shape[0], -1, np.int32)
    np.maximum.at(last, rows, placed)
    first = last.copy()
    np.minimum.at(first, rows, placed)
    return first, last
