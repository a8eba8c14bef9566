"""Solves the oracles' nodes by the interior point, which suits long years."""

import math
from dataclasses import replace

import numpy as np

from gridbend.benders.oracles.nodes import NodeSolution, SimplexNodes
from gridbend.core.run import Run
from gridbend.ipm.certificate import lower_bound
from gridbend.methods import barrier
from gridbend.methods.barrier.continuous import solve_continuous
from gridbend.problem.blocks import BlockProblem
from gridbend.problem.program import Floats
from gridbend.problem.tree import OperatingModel, TreeProblem


class InteriorNodes:
    """A node that the interior point cannot prove goes to the simplex, and the summary says so."""

    def __init__(self, model: OperatingModel, split: BlockProblem, run: Run[TreeProblem]) -> None:
        self._model, self._run = model, run
        self._simplex = SimplexNodes(model, split, run)
        run.details.setdefault("simplex_nodes", 0)

    @property
    def gap(self) -> float:
        return self._run.target / 5

    def solve(self, inputs: Floats, prices: Floats) -> NodeSolution:
        if (found := self._attempt(inputs, prices)) is not None:
            return found
        self._run.details["simplex_nodes"] += 1
        return self._simplex.solve(inputs, prices)

    def _attempt(self, inputs: Floats, prices: Floats) -> NodeSolution | None:
        model, year = self._model, self._model.problem.program
        lower, upper = year.lower.copy(), year.upper.copy()
        lower[model.inputs] = upper[model.inputs] = inputs
        program = replace(year, cost=model.cost(prices), lower=lower, upper=upper)
        node = self._run.subrun(replace(model.problem, program=program), self.gap / 2)
        node.wants_prices = True
        barrier.prepare(node)
        solve_continuous(node, program, "main")
        if (x := node.solution) is None or node.duals is None:
            return None
        duals = program.proving(node.duals)
        least = lower_bound(program, x, duals, float(np.abs(program.cost).max()))
        excess = max(node.upper_bound - least, 0.0)
        if not (math.isfinite(excess) and excess <= self.gap * abs(node.upper_bound)):
            return None
        slopes = (program.cost - duals @ program.matrix)[model.inputs]
        return NodeSolution(node.upper_bound, excess, slopes, x * model.problem.operating)
