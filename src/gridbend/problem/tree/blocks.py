"""Cuts a tree into one master and blocks that its nodes share."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from gridbend._util.matrices import vstack
from gridbend.problem.blocks import BlockProblem, MasterProblem
from gridbend.problem.blocks.split import split
from gridbend.problem.model import Problem
from gridbend.problem.program import Floats, Ints, Program, power_of_two, selection

if TYPE_CHECKING:
    from gridbend.problem.tree import OperatingModel, TreeProblem


@dataclass(frozen=True)
class NodeColumns:
    """Where an operated node is in the tree's master."""

    columns: Ints  # for each column of its model's master
    first_cost_to_go: int  # it has one for each block of its model


@dataclass(frozen=True)
class TreeBlocks(BlockProblem):
    """`blocks` holds each shared block once. Only the costs-to-go are weighted."""

    tree: TreeProblem
    models: list[BlockProblem]
    places: dict[int, NodeColumns]
    column_node: Ints  # of the master
    cost_to_go_node: Ints

    def assemble(self, point: Floats, dispatch: Sequence[Floats]) -> Floats:
        """Join a point and each block's yearly cost. All nodes' dispatch would not fit."""
        yearly = np.bincount(self.cost_to_go_node, np.concatenate(dispatch), len(self.tree.nodes))
        return np.concatenate([point[: self.tree.width], yearly])


def split_tree(tree: TreeProblem, partition: Callable[[Problem], Ints]) -> TreeBlocks:
    models = [_split_model(tree, at, partition) for at in range(len(tree.models))]
    places: dict[int, NodeColumns] = {}
    column_node, cost_to_go_node = tree.columns.scenario[: tree.width].tolist(), list[int]()
    for at in tree.operated:
        node = tree.nodes[at]
        model = models[node.model]
        added = len(column_node) + np.arange(len(model.master.unit) - len(node.inputs))
        places[at] = NodeColumns(np.concatenate([node.inputs, added]), len(cost_to_go_node))
        column_node += [at] * len(added)
        cost_to_go_node += [at] * len(model.blocks)
    return TreeBlocks(
        master=_planning(tree, models, places, len(column_node)),
        blocks=[block for model in models for block in model.blocks],
        exact=True,
        width=len(tree.program.cost),
        tree=tree,
        models=models,
        places=places,
        column_node=np.array(column_node, int),
        cost_to_go_node=np.array(cost_to_go_node, int),
    )


def _split_model(tree: TreeProblem, at: int, partition: Callable[[Problem], Ints]) -> BlockProblem:
    """Split a model at its nodes' mean costs, from which the scales are taken."""
    model = tree.models[at]
    cost = model.cost(np.mean([node.costs for node in tree.nodes if node.model == at], axis=0))
    problem = replace(model.problem, program=replace(model.problem.program, cost=cost))
    return split(problem, partition(problem))


def _planning(
    tree: TreeProblem, models: list[BlockProblem], places: dict[int, NodeColumns], width: int
) -> MasterProblem:
    plan, added = tree.program, width - tree.width
    cost, lower, upper = (
        np.pad(values[: tree.width], (0, added)) for values in (plan.cost, plan.lower, plan.upper)
    )
    integer = np.pad(plan.integer[: tree.width], (0, added))
    family, unit = np.pad(tree.columns.group[: tree.width], (0, added)), np.ones(width)
    matrices = [plan.matrix[:, : tree.width] @ selection(np.arange(tree.width), width)]
    row_lower, row_upper = [plan.row_lower], [plan.row_upper]
    lower_bounds: dict[tuple[int, bytes], tuple[Floats, sparse.csr_array]] = {}
    offsets, slopes = [], []
    for at, place in places.items():
        node = tree.nodes[at]
        model, inputs = models[node.model], len(node.inputs)
        own, new, spread = (
            model.master.program,
            place.columns[inputs:],
            selection(place.columns, width),
        )
        lower[new], upper[new] = own.lower[inputs:], own.upper[inputs:]
        family[new] = len(tree.columns.names) + model.master.family[inputs:]
        unit[place.columns] = model.master.unit
        matrices.append(own.matrix @ spread)
        row_lower.append(own.row_lower)
        row_upper.append(own.row_upper)
        if (key := (node.model, node.costs.tobytes())) not in lower_bounds:
            lower_bounds[key] = _lower_bounds(tree.models[node.model], model, node.costs)
        offsets.append(node.weight * lower_bounds[key][0])
        slopes.append(node.weight * lower_bounds[key][1] @ spread)

    # A build is measured as its asset's capacity is.
    sized, last = np.flatnonzero(tree.column_asset >= 0), tree.capacity[tree.operated[-1]]
    unit[sized] = unit[last[tree.column_asset[sized]]]
    first = models[0].master
    return replace(
        first,
        program=Program(
            cost=cost,
            matrix=vstack(matrices),
            row_lower=np.concatenate(row_lower),
            row_upper=np.concatenate(row_upper),
            lower=lower,
            upper=upper,
            integer=integer,
        ),
        columns=np.arange(tree.width),
        rows=np.arange(sum(map(len, row_lower))),
        family=np.unique(family, return_inverse=True)[1],
        unit=np.where(integer, 1.0, unit),
        cost_unit=float(power_of_two(first.cost_unit * sum(node.weight for node in tree.nodes))),
        least_cost_offset=np.concatenate(offsets),
        least_cost_slopes=vstack(slopes),
    )


def _lower_bounds(
    model: OperatingModel, blocks: BlockProblem, parameters: Floats
) -> tuple[Floats, sparse.csr_array]:
    """Cost each block with every column at its cheaper bound."""
    full_cost, offsets = model.cost(parameters), np.zeros(len(blocks.blocks))
    slopes = np.zeros((len(offsets), len(blocks.master.unit)))
    for at, block in enumerate(blocks.blocks):
        cost = np.pad(full_cost[block.columns], (0, len(block.program.cost) - len(block.columns)))
        for chosen, fixed, moving in (
            (cost > 0, block.program.lower, block.lower),
            (cost < 0, block.program.upper, block.upper),
        ):
            moves, bound = (chosen & ~np.isfinite(fixed))[moving.columns], fixed.copy()
            bound[moving.columns[moves]] = moving.offset[moves]
            offsets[at] += cost[chosen] @ bound[chosen]
            slopes[at, block.linking] += (cost[moving.columns] * moves) @ moving.slopes
    return offsets, sparse.csr_array(slopes)
