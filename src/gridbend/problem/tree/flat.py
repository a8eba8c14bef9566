"""A tree's deterministic equivalent: the plan, then a copy of the year for each operated node."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from gridbend._util.matrices import vstack
from gridbend.problem.labels import joined
from gridbend.problem.model import Problem
from gridbend.problem.program import Floats, Program, selection

if TYPE_CHECKING:
    from gridbend.problem.tree import TreeProblem


def deterministic_equivalent(tree: TreeProblem) -> Problem:
    """Write the tree as one problem, whose scenarios are the nodes."""
    plan, first = tree.program, tree.width
    width = sum(tree.size[1:3])
    matrices = [plan.matrix[:, :first] @ selection(np.arange(first), width)]
    columns = [[values[:first] for values in (plan.cost, plan.lower, plan.upper, plan.integer)]]
    rows = [(plan.row_lower, plan.row_upper, np.zeros(len(plan.row_lower), bool))]
    column_labels, row_labels = [tree.columns.take(np.arange(first))], [tree.rows]
    for at in tree.operated:
        node = tree.nodes[at]
        model = tree.models[node.model]
        problem, year, own = model.problem, model.problem.program, model.problem.operating
        place = first + np.cumsum(own) - 1
        place[model.inputs] = node.inputs
        first += int(own.sum())
        matrices.append(year.matrix @ selection(place, width))
        cost = node.weight * model.cost(node.costs)
        columns.append([values[own] for values in (cost, year.lower, year.upper, year.integer)])
        rows.append((year.row_lower, year.row_upper, problem.balance))
        for labels, found in (
            (column_labels, problem.columns.take(own)),
            (row_labels, problem.rows),
        ):
            labels.append(replace(found, scenario=np.full(len(found.group), at, np.int32)))
    cost, lower, upper, integer = map(np.concatenate, zip(*columns, strict=True))
    row_lower, row_upper, balance = map(np.concatenate, zip(*rows, strict=True))
    matrix = vstack(matrices)
    return replace(
        tree.models[0].problem,
        program=Program(cost, matrix, row_lower, row_upper, lower, upper, integer),
        columns=joined(column_labels),
        rows=joined(row_labels),
        balance=balance,
        scenarios=[node.name for node in tree.nodes],
        assets=[],
    )


def without_dispatch(tree: TreeProblem, monolithic: Problem, x: Floats) -> Floats:
    """Give the tree's solution, from that of its deterministic equivalent."""
    rest = slice(tree.width, None)
    terms = monolithic.program.cost[rest] * x[rest]
    weighted = np.bincount(monolithic.columns.scenario[rest], terms, len(tree.nodes))
    return np.concatenate([x[: tree.width], weighted / [node.weight or 1 for node in tree.nodes]])
