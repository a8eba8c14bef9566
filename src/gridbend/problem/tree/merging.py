"""Shrinks a tree's master: nodes that the same builds serve share their capacity columns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gridbend.problem.program import Floats, Ints, Program, selection
from gridbend.problem.tree.blocks import TreeBlocks


@dataclass(frozen=True)
class MergedBlocks(TreeBlocks):
    merged_into: Ints  # for each column of the full master
    capacity_rows: Ints  # each makes its last column the sum of builds and what exists

    def with_capacities(self, point: Floats) -> Floats:
        """Set each capacity of the point to what its builds give."""
        program, point = self.master.program, point.copy()
        rows = program.matrix[self.capacity_rows].sorted_indices()
        point[rows.indices[rows.indptr[1:] - 1]] += (
            program.row_lower[self.capacity_rows] - rows @ point
        )
        return point

    def assemble(self, point: Floats, dispatch: Sequence[Floats]) -> Floats:
        return super().assemble(point[self.merged_into], dispatch)


def merge_copies(blocks: TreeBlocks) -> MergedBlocks:
    """Merge equal capacities, such as those of a node's children under a lead time."""
    master_problem, program = blocks.master, blocks.master.program
    twin, defining, repeated = _twins(blocks)
    kept, merged_into = np.unique(twin, return_inverse=True)
    merge = selection(merged_into, len(kept))
    rows = np.setdiff1d(np.arange(len(program.row_lower)), repeated)
    lower, upper = program.lower[kept], program.upper[kept]
    np.maximum.at(lower, merged_into, program.lower)
    np.minimum.at(upper, merged_into, program.upper)
    master_problem = replace(
        master_problem,
        program=Program(
            cost=program.cost @ merge,
            matrix=(program.matrix[rows] @ merge).tocsr(),
            row_lower=program.row_lower[rows],
            row_upper=program.row_upper[rows],
            lower=lower,
            upper=upper,
            integer=program.integer[kept],
        ),
        columns=kept[kept < blocks.tree.width],
        rows=np.arange(len(rows)),
        family=master_problem.family[kept],
        unit=master_problem.unit[kept],
        least_cost_slopes=(master_problem.least_cost_slopes @ merge).tocsr(),
    )
    places = {
        at: replace(own, columns=merged_into[own.columns]) for at, own in blocks.places.items()
    }
    changed: dict[str, Any] = {
        "master": master_problem,
        "places": places,
        "column_node": blocks.column_node[kept],
    }
    return MergedBlocks(
        **vars(blocks) | changed,
        merged_into=merged_into,
        capacity_rows=np.searchsorted(rows, defining),
    )


def _twins(blocks: TreeBlocks) -> tuple[Ints, list[int], list[int]]:
    """Find each column's first equal, the rows that define capacities, and their repeats."""
    tree, program = blocks.tree, blocks.master.program
    twin, matrix = np.arange(len(program.cost)), program.matrix.sorted_indices()
    defining, repeated = list[int](), list[int]()
    first: dict[tuple[object, ...], int] = {}
    for column in np.flatnonzero(program.lower == program.upper).tolist():
        if column < tree.width:
            labels = tree.columns.group[column], tree.columns.item[column]
            twin[column] = first.setdefault((*labels, program.lower[column]), column)
    if "capacity" in tree.rows.names:
        for row in np.flatnonzero(tree.rows.group == tree.rows.names.index("capacity")):
            *builds, column = matrix.indices[slice(*matrix.indptr[row : row + 2])].tolist()
            if program.lower[column] < program.upper[column]:
                twin[column] = first.setdefault((tuple(builds), program.row_lower[row]), column)
                (defining if twin[column] == column else repeated).append(int(row))
    return twin, defining, repeated
