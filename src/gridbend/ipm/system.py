"""Newton's equations for the whole problem, solved block by block around the master."""

from collections.abc import Callable, Sequence
from concurrent.futures import wait
from itertools import count
from typing import NamedTuple, TypeVar

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridbend.core.run import Run
from gridbend.ipm.form import block_form, master_form
from gridbend.ipm.kernels import Aim
from gridbend.ipm.part import BlockPart, Part
from gridbend.ipm.pattern import Patterns
from gridbend.problem.blocks import BlockProblem
from gridbend.problem.program import Floats, Ints
from gridbend.problem.variable_bounds import VariableBounds

Answer = TypeVar("Answer")
NO_LINKS = np.empty(0)
_FIRST_REACH, _FIRST_PRICE = 16.0, 10.0  # in typical values; a start that is too large costs least


class Reach(NamedTuple):
    """How far a step can go before a distance or a price is zero, and what it does to products."""

    primal: float
    dual: float
    by_distance: float
    by_price: float
    by_both: float

    def change(self, primal: float, dual: float) -> float:
        return primal * self.by_distance + dual * self.by_price + primal * dual * self.by_both


class System:
    """Sums are taken in the blocks' order, so the number of threads changes no result."""

    def __init__(self, problem: BlockProblem, run: Run) -> None:
        self.problem, self._run = problem, run
        master_problem, patterns = problem.master, Patterns()
        self.unit = master_problem.demand
        form, self._master_rows = master_form(master_problem)
        self.master = Part(form, self.unit)

        self.blocks: list[BlockPart] = []
        self._links: list[Ints] = []
        for block in problem.blocks:
            run.clock.check()
            form = block_form(block, master_problem)
            self.blocks.append(BlockPart(form, patterns.of(form.matrix), self.unit))
            self._links.append(block.linking[form.links])
        self.parts: list[Part] = [self.master, *self.blocks]
        self.pairs = max(sum(int(part.form.bounded.sum()) for part in self.parts), 1)
        self._all_links = np.concatenate(self._links)
        self._width = len(master_problem.unit)
        places = [np.searchsorted(self.master.form.columns, links) for links in self._links]
        self._places = tuple(  # of the blocks' curvatures in the master's
            np.concatenate([spread(at, len(at)) for at in places]).astype(np.int32)
            for spread in (np.repeat, np.tile)
        )
        largest = max(int(np.prod(block.form.coupling.shape)) for block in self.blocks)
        self._scratch = np.empty((run.workers, largest))
        self.centre = self.cost = self.row_error = 0.0
        self._start()

    @property
    def x(self) -> Floats:
        return self.master.form.program_values(self.master.point.values, NO_LINKS)

    def factorise(self) -> bool:
        """Linearise at the point, and update `centre`, `cost` and `row_error`. False on failure."""
        x, master, centre = self.x, self.master, self.centre

        def model(at: int, worker: int) -> tuple[float, float, Floats, Floats]:
            block, links = self.blocks[at], x[self._links[at]]
            form, point = block.form, block.point
            products, gradient, curvature = block.linearise(form.cost, links, centre)
            gradient += form.link_cost - point.duals @ form.coupling
            hessian = block.factorise(centre, self._scratch[worker]) + np.diag(curvature)
            cost = form.cost @ point.values + form.link_cost @ links + form.pinned_cost
            return products, float(cost), gradient, hessian

        products, costs, gradients, hessians = zip(*self._each(model), strict=True)
        form = master.form
        own = master.linearise(form.cost + self._gathered(gradients), NO_LINKS, centre)[0]
        self.centre = (sum(products) + own) / self.pairs or centre
        self.cost = sum(costs) + float(form.cost @ master.point.values) + form.pinned_cost
        self.row_error = max(np.abs(part.at.row_error).max(initial=0) for part in self.parts)
        try:
            with self._run.timed("master"):
                self._factorise_master(hessians)
        except RuntimeError:  # SuperLU's word for a singular matrix
            return False
        return bool(np.isfinite([self.centre, self.cost, self.row_error]).all())

    def try_step(self, aim: Aim) -> Reach:
        master, width = self.master, len(self.master.form.cost)
        pulls = self._each(lambda at, _: self.blocks[at].reduce(aim))
        master.reduce(aim)
        forces = master.trial.values / master.at.weight + self._gathered(pulls)
        right = np.concatenate([forces, master.at.row_error])
        moves, duals = np.split(self._scale * self._lu.solve(self._scale * right), [width])
        master.trial.values[:], master.trial.duals[:] = moves, 0
        measures = [master.expand(NO_LINKS)]
        master.trial.duals[:] = -duals

        dx = np.zeros(self._width)
        dx[master.form.columns] = moves[: len(master.form.columns)]
        measures += self._each(lambda at, _: self.blocks[at].expand(dx[self._links[at]]))
        table = np.array(measures)
        return Reach(*1 / np.maximum(table[:, :2].max(axis=0), 1e-3), *table[:, 2:].sum(axis=0))

    def accept(self) -> None:
        for part in self.parts:
            part.accept()

    def advance(self, primal: float, dual: float) -> None:
        self.master.advance(primal, dual)
        self._each(lambda at, _: self.blocks[at].advance(primal, dual))

    def solution(self) -> Floats:
        x = self.x
        dispatch = [
            part.form.program_values(part.point.values, x[links])[: len(block.columns)]
            for part, links, block in zip(
                self.blocks, self._links, self.problem.blocks, strict=True
            )
        ]
        return self.problem.assemble(x, dispatch)

    def duals(self, variable_bounds: VariableBounds) -> Floats:
        """Of the whole problem's rows; zero for those that are bounds here."""
        duals = np.zeros(len(variable_bounds.is_bound))
        duals[self._master_rows[self.master.form.rows]] = self.master.point.duals
        for part, block in zip(self.blocks, self.problem.blocks, strict=True):
            height, (sides, columns) = len(block.program.row_lower), part.form.limited
            in_order = np.zeros(height + len(columns))
            in_order[part.form.rows] = part.point.duals
            duals[block.rows] = in_order[: len(block.rows)]
            for side, bounds in enumerate((variable_bounds.lower, variable_bounds.upper)):
                chosen = sides == side
                origins = block.columns[columns[chosen]]
                duals[bounds.row[origins]] = in_order[height:][chosen] / bounds.coefficient[origins]
        return duals

    def _start(self) -> None:
        master_problem, master = self.problem.master, self.master
        self.centre = _FIRST_PRICE * master_problem.price * self.unit
        units = np.full(len(master.form.cost), self.unit)
        units[: len(master.form.columns)] = master_problem.unit[master.form.columns]
        master.start(NO_LINKS, _FIRST_REACH * units, self.centre)
        x = self.x
        for block, links in zip(self.blocks, self._links, strict=True):
            block.start(x[links], self.unit, self.centre)

    def _each(self, work: Callable[[int, int], Answer]) -> list[Answer]:
        """Call `work(block, worker)` for every block. A free worker takes the next block."""
        answers: dict[int, Answer] = {}
        run, numbers = self._run, count()

        def serve(worker: int) -> None:
            while (at := next(numbers)) < len(self.blocks):
                run.clock.check()
                answers[at] = work(at, worker)

        with run.timed("blocks"):
            others = range(1, min(run.workers, len(self.blocks)))
            jobs = [run.threads.submit(serve, worker) for worker in others]
            try:
                serve(0)
            finally:
                wait(jobs)
        for job in jobs:
            job.result()
        return [answers[at] for at in range(len(self.blocks))]

    def _gathered(self, by_block: Sequence[Floats]) -> Floats:
        """The blocks' values for their links, summed for each of the master's columns."""
        form = self.master.form
        total = np.bincount(self._all_links, np.concatenate(by_block), self._width)
        return np.pad(total[form.columns], (0, len(form.cost) - len(form.columns)))

    def _factorise_master(self, hessians: Sequence[Floats]) -> None:
        form = self.master.form
        width = len(form.cost)
        entries = np.concatenate([hessian.ravel() for hessian in hessians])
        hessian = sparse.coo_array((entries, self._places), (width, width)).tocsr()
        hessian = hessian + sparse.diags_array(1 / self.master.at.weight)
        columns = 1 / np.sqrt(hessian.diagonal())
        rows = 1 / np.sqrt(form.matrix.power(2) @ columns**2)
        self._scale = np.concatenate([columns, rows])
        scale = sparse.diags_array(self._scale)
        whole = scale @ sparse.block_array([[hessian, form.matrix.T], [form.matrix, None]]) @ scale
        steadying = np.concatenate([np.full(width, 1e-14), np.full(len(rows), -1e-14)])
        whole = (whole + sparse.diags_array(steadying)).tocsc()
        self._lu = splu(whole, "MMD_AT_PLUS_A", diag_pivot_thresh=0.01)
