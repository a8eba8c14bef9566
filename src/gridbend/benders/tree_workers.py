"""Evaluates a tree's nodes on a few solvers that they share."""

from dataclasses import replace
from typing import Any

import numpy as np

from gridbend.backends import Backend
from gridbend.benders.cuts import Cut
from gridbend.benders.subproblem import BlockResult, BlockSolver, Evaluation
from gridbend.core.run import Run
from gridbend.problem.blocks import Block
from gridbend.problem.program import Floats
from gridbend.problem.tree import OperatingModel
from gridbend.problem.tree.blocks import TreeBlocks

# A live solver takes about a kilobyte for each matrix entry, and something for itself.
_LIVE_ENTRIES, _OVERHEAD = 1_000_000, 2_000

Request = tuple[int, Floats]  # a node, and a point of its model's master


class SharedSolver(BlockSolver):
    """Solves one block of a model for several nodes, which differ in its cost parameters."""

    def __init__(self, block: Block, model: OperatingModel, price: float, backend: Backend) -> None:
        super().__init__(block, price, backend, keep_duals=False)
        self._plain_cost = model.problem.program.cost[block.columns]
        self._cost_slopes = model.cost_slopes[:, block.columns].T

    def reprice(self, parameters: Floats) -> None:
        if not len(parameters):
            return
        cost = np.zeros_like(self.cost)  # copies of states are free
        cost[: len(self._plain_cost)] = self._plain_cost + self._cost_slopes @ parameters
        if not np.array_equal(cost / self.scale, self.cost):
            self.cost = cost / self.scale
            self._set_costs(self.cost, self.slack.penalty)


class TreeWorkers:
    """Neighbouring nodes take turns on one solver for each block, each from the last basis."""

    def __init__(self, problem: TreeBlocks, run: Run[Any], lanes: int | None = None) -> None:
        """Each block gets `lanes` solvers, or as many as memory allows; more if threads need."""
        self.problem, self._threads, self._backend = problem, run.threads, Backend.of(run)
        entries = sum(block.program.matrix.nnz + _OVERHEAD for block in problem.blocks)
        self._lanes = max(lanes or _LIVE_ENTRIES // entries, -(-run.workers // len(problem.blocks)))
        self._solvers: dict[tuple[int, int, int], SharedSolver] = {}

    def evaluate(self, point: Floats, strict: bool = False) -> Evaluation:
        nodes, places = self.problem.tree.nodes, self.problem.places
        requests = [(node, point[place.columns]) for node, place in places.items()]
        answers = dict(zip(places, self.solve(requests, strict), strict=True))
        results = [(node, result) for node, found in answers.items() for result in found]
        return Evaluation(
            operating_cost=sum(nodes[node].weight * result.value for node, result in results),
            feasible=all(result.feasible for _, result in results),
            cuts=[self.placed(node, cut) for node, result in results for cut in result.cuts],
            dispatch=[np.array([result.value]) for _, result in results],
        )

    def solve(self, requests: list[Request], strict: bool) -> list[list[BlockResult]]:
        """Solve each request's blocks: unweighted, in its model's columns, without dispatch."""
        queues: dict[tuple[int, int, int], dict[int, Request]] = {}
        for at, request in enumerate(requests):
            model = self.problem.tree.nodes[request[0]].model
            lane = at * min(self._lanes, len(requests)) // len(requests)
            for block in range(len(self.problem.models[model].blocks)):
                queues.setdefault((model, block, lane), {})[at] = request
        solved = self._threads.each(lambda key: self._work(key, queues[key], strict), queues)
        answers: list[list[BlockResult]] = [[] for _ in requests]
        for results in solved:  # a lane's blocks were queued in order
            for at, result in results.items():
                answers[at].append(result)
        return answers

    def placed(self, node: int, cut: Cut) -> Cut:
        """Restate a model's cut for the tree's master, with the node's parameters put in."""
        place, program = self.problem.places[node], self.problem.master.program
        weight = self.problem.tree.nodes[node].weight if len(cut.costs_to_go) else 1.0
        columns = place.columns[cut.columns]
        fixed = program.lower[columns] == program.upper[columns]
        return replace(
            cut,
            costs_to_go=place.first_cost_to_go + cut.costs_to_go,
            columns=columns[~fixed],
            slopes=weight * cut.slopes[~fixed],
            intercept=weight * (cut.intercept + cut.slopes[fixed] @ program.lower[columns[fixed]]),
        )

    def _work(
        self, key: tuple[int, int, int], queue: dict[int, Request], strict: bool
    ) -> dict[int, BlockResult]:
        tree, split = self.problem.tree, self.problem.models[key[0]]
        model, block = tree.models[key[0]], split.blocks[key[1]]
        if key not in self._solvers:
            self._solvers[key] = SharedSolver(block, model, split.master.price, self._backend)
        solver, results = self._solvers[key], {}
        for at, (node, point) in queue.items():
            solver.reprice(tree.nodes[node].costs)
            results[at] = replace(solver.solve(point[block.linking], strict), dispatch=np.empty(0))
        return results
