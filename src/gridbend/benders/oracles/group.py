"""The nodes that share a model: their exact solves, and their oracles."""

import numpy as np

from gridbend._util.errors import InputError
from gridbend.benders.cuts import Cut
from gridbend.benders.oracles.directions import find_directions
from gridbend.benders.oracles.sample import Sample
from gridbend.benders.oracles.store import Store
from gridbend.benders.tree_workers import SharedSolver
from gridbend.core.run import Run
from gridbend.problem.program import Floats
from gridbend.problem.tree import TreeProblem
from gridbend.problem.tree.blocks import TreeBlocks


class NodeGroup:
    """The oracles see only the inputs and prices that vary, each with its sign."""

    def __init__(
        self, blocks: TreeBlocks, number: int, run: Run[TreeProblem], saved: Sample | None
    ) -> None:
        tree, split = blocks.tree, blocks.models[number]
        self._run, self._model, self._blocks = run, tree.models[number], split.blocks
        self.nodes = [at for at, node in enumerate(tree.nodes) if node.model == number]
        self.weights = np.array([tree.nodes[at].weight for at in self.nodes])
        self._columns = np.array([blocks.places[at].columns for at in self.nodes])
        self._inputs = np.empty(0)  # of each node, at the last point
        self._prices = np.array([tree.nodes[at].costs for at in self.nodes])
        self._solvers = [
            SharedSolver(block, self._model, split.master.price, run.clock)
            for block in split.blocks
        ]
        signs = find_directions(self._model, self._prices)
        self._to_x, self._to_c = (np.diag(sign)[:, sign != 0] for sign in signs)
        program, inputs = self._model.problem.program, self._model.inputs
        if saved is None:
            tightest = np.where(signs.inputs < 0, program.upper[inputs], program.lower[inputs])
            cheapest = np.where(
                signs.prices < 0, self._prices.max(axis=0), self._prices.min(axis=0)
            )
            saved = Sample(*(np.array([part]) for part in self._solve(tightest, cheapest)))
        unit = split.master.unit[signs.inputs != 0]
        self.store = Store(saved, self._prices @ self._to_c, unit, run.clock)

    def move(self, point: Floats) -> None:
        inputs = point[self._columns]
        if not np.array_equal(inputs, self._inputs):
            self._inputs = inputs
            with self._run.timed("oracles"):
                self.store.move(inputs @ self._to_x)

    def solve(self, member: int) -> None:
        """Solve one node exactly, at the last point."""
        sample = self._solve(self._inputs[member], self._prices[member])
        with self._run.timed("oracles"):
            self.store.add(sample)

    def cuts(self) -> list[Cut]:
        """The lower oracle's cut for each node, in the model's own columns."""
        slopes = self.store.lower.slopes @ self._to_x.T
        intercepts = self.store.lower.values - (slopes * self._inputs).sum(axis=1)
        cells, columns = np.arange(len(self._blocks)), np.arange(slopes.shape[1])
        return [
            Cut(cells, columns, slope, intercept)
            for slope, intercept in zip(slopes, intercepts, strict=True)
        ]

    def _solve(self, inputs: Floats, prices: Floats) -> Sample:
        run = self._run
        for solver in self._solvers:
            solver.reprice(prices)
        with run.timed("blocks"):
            results = list(run.threads.map(lambda own: own.solve(inputs, True), self._solvers))
        run.block_solves += len(results)
        if not all(result.feasible for result in results):
            raise InputError(
                "adaptive needs every node to be feasible whatever is built, but operation fails "
                "with the least capacity, the tightest cap and the most demand. Add generators "
                "that stand for unserved demand, or use --method level"
            )
        slopes, dispatch = np.zeros(len(inputs)), np.zeros(len(self._model.problem.operating))
        for block, result in zip(self._blocks, results, strict=True):
            slopes[block.linking] += result.cuts[0].slopes
            dispatch[block.columns] = result.dispatch
        return Sample(
            x=inputs @ self._to_x,
            c=prices @ self._to_c,
            value=np.array(sum(result.value for result in results)),
            x_slopes=slopes @ self._to_x,
            c_slopes=self._model.cost_slopes @ dispatch @ self._to_c,
        )
