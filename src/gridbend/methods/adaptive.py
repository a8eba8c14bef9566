"""Benders with adaptive oracles, which solves few of a tree's nodes (Zhang et al., Algorithm 2)."""

import math
from typing import Any

import numpy as np

from gridbend._util.errors import InputError
from gridbend.benders.cuts import import_cuts
from gridbend.benders.master import Master, Proposal
from gridbend.benders.master_solves import solve_master
from gridbend.benders.oracles.directions import find_directions
from gridbend.benders.oracles.evaluator import Evaluator
from gridbend.benders.oracles.options import AdaptiveOptions
from gridbend.benders.oracles.working_cuts import LazyLevel, pruned
from gridbend.benders.search import check_layout
from gridbend.benders.stabilisers import Level, Position
from gridbend.benders.stepping import stabilised_point
from gridbend.core.clock import Stop
from gridbend.core.run import Run
from gridbend.core.trace import relative_gap
from gridbend.problem.conditions import require_linear_blocks
from gridbend.problem.model import Problem
from gridbend.problem.program import Floats
from gridbend.problem.tree import TreeProblem
from gridbend.problem.tree.blocks import split_tree
from gridbend.problem.tree.merging import merge_copies
from gridbend.problem.tree.root import root_builds

CONDITIONS = (
    "A scenario tree with linear, continuous operation that is feasible whatever is built, and "
    "whose cost moves one way with each capacity, cap, demand and price."
)
TREES = True
Options = AdaptiveOptions

_LAYOUT = "adaptive 1"
_MOST_IDLE_ITERATIONS = 5
_RESOLUTION = 1e-6  # the oracles' bounds need come no closer
_CUTS_A_CELL, _FEW_CUTS = 12, 2000  # a master beyond both is pruned


def check(problem: Problem | TreeProblem, options: Options) -> None:
    if not isinstance(problem, TreeProblem):
        raise InputError(
            "adaptive needs nodes that share their matrices, and the blocks of one network do "
            "not: give it a scenario tree, or use --method level"
        )
    require_linear_blocks(problem)
    for number, model in enumerate(problem.models):
        find_directions(model, np.array([n.costs for n in problem.nodes if n.model == number]))


def solve(run: Run[TreeProblem], options: Options) -> None:
    search = _Search(run, options)
    while run.gap > run.target:
        try:
            search.converge()
        except Stop as stop:
            if stop.status in ("time_limit", "iteration_limit", "stalled"):
                search.evaluate_best()
            raise
        search.evaluate_best()


class _Search:
    """`estimate` is the paper's upper bound. The run's own is the exact cost of a plan."""

    def __init__(self, run: Run[TreeProblem], options: Options) -> None:
        self.run, self.options, self.tree, saved = run, options, run.problem, run.saved_state
        if saved:
            check_layout(run, _LAYOUT)
        self.blocks = merge_copies(split_tree(self.tree, lambda model: model.period))
        self.master = Master(self.blocks.master, run.clock)
        self.integer = bool(self.blocks.master.program.integer.any())
        run.sizes["master"] = self.master.scaled().size
        run.sizes["block"] = max(block.program.size for block in self.blocks.blocks)
        self.nodes = Evaluator(self.blocks, run, saved.get("samples", {}))
        if saved:
            self.master.add(import_cuts(saved["cuts"]))
        else:
            self.master.add_floors()
        self.best: Floats | None = saved.get("best")
        self.last: Floats | None = saved.get("last")
        self.estimate = saved.get("estimate", math.inf)
        self.gamma = options.gamma
        if options.stabilisation == "dynamic":
            self.gamma = saved.get("gamma", options.gamma)
        self._last_value = math.nan  # the lower oracle's, at the last point
        self._evaluated: Floats | None = None
        self._idle, self._most_cuts = 0, max(_CUTS_A_CELL * len(self.blocks.cell_node), _FEW_CUTS)
        run.details |= {"final_solves": 0, **saved.get("details", {})}
        run.details["exact_solves"] = self.nodes.solves
        run.export_state = self._export

    def converge(self) -> None:
        run, earlier_bound = self.run, self.run.lower_bound
        proposal = self._solve_master()
        while proposal.boxed or relative_gap(self.estimate, run.lower_bound) > run.target:
            if proposal.boxed and relative_gap(self.estimate, proposal.bound) <= run.target:
                self.master.widen_box()
                proposal = self._solve_master()
                continue
            run.check_limits()
            if self.best is not None and self._must_finish():
                raise Stop("time_limit")
            if self._idle > _MOST_IDLE_ITERATIONS:
                raise Stop("stalled", "the oracles give no new cuts, within the solver's precision")
            earlier_gap, earlier_bound = self.estimate - earlier_bound, proposal.bound
            proposal = self._iterate(proposal, earlier_gap)

    def evaluate_best(self) -> None:
        run = self.run
        if self.best is None or self.best is self._evaluated:
            return
        run.clock.check()
        self.master.add(self.master.pool.new_among(self.nodes.offer_exactly(self.best), self.best))
        self._evaluated = self.best
        if run.solution is None:
            raise Stop("stalled", "the best plan is not feasible, within the solver's precision")
        self.estimate = run.upper_bound
        run.details["final_solves"] += self.nodes.node_count
        self._record("final", counts=False, exact=True)

    def _iterate(self, proposal: Proposal, earlier_gap: float) -> Proposal:
        run, gamma = self.run, self.gamma
        with run.timed("master"):
            point = self._next_point(proposal)
        investment = float(self.master.problem.program.cost @ point)
        lower, upper = self._bound_cost(point, investment, proposal.value, earlier_gap)
        if self.options.keep_path:
            self._extend_path(point)

        target = proposal.value + gamma * (self.estimate - proposal.value)
        gained, predicted = self._last_value - lower, self._last_value - target
        self.gamma = self.options.next_gamma(gamma, gained, predicted)
        self.last, self._last_value = point, lower
        with run.timed("master"):
            if len(self.master.pool) > self._most_cuts:
                self.master = pruned(self.master, [point, proposal.point], self._most_cuts // 3)
                self._most_cuts += self._most_cuts // 10  # so that dropped cuts cannot cycle
            cuts = self.master.pool.new_among(self.nodes.cuts(), point)
            self.master.add(cuts)
        learning = cuts or upper < self.estimate or relative_gap(upper, lower) > _RESOLUTION
        self._idle = 0 if learning else self._idle + 1
        if upper < self.estimate:
            self.best, self.estimate = point, upper
        try:
            return self._solve_master()
        finally:
            note = f"gamma {gamma:.3g}" if self.options.stabilisation == "dynamic" else ""
            self._record(
                "oracles", investment_cost=investment, operating_cost=upper - investment, note=note
            )

    def _bound_cost(
        self, point: Floats, investment: float, bound: float, gap: float
    ) -> tuple[float, float]:
        """Lines 10 to 27: solve nodes until the cost is known well enough, or is too high."""
        nodes, accuracy = self.nodes, self.options.accuracy
        too_high = bound + accuracy * (self.estimate - bound)
        nodes.move(point)
        for _ in range(1 if self.options.stabilisation == "none" else nodes.node_count):
            nodes.solve_least_known()
            self.run.details["exact_solves"] = nodes.solves
            lower, upper = (investment + cost for cost in nodes.bounds())
            if upper - lower <= accuracy * gap or lower >= too_high or self._must_finish():
                break
        return lower, upper

    def _next_point(self, proposal: Proposal) -> Floats:
        master, plain = self.master, self.options.stabilisation == "none" or not self.gamma
        if plain or self.last is None or self._idle > 1:
            return proposal.point
        last = master.as_solver_sees(self.last, proposal)
        at = Position(last, last, proposal.value, self.estimate - proposal.value)
        level = Level(alpha=self.gamma, scaled=False, centre="last")
        lazy = LazyLevel(level, proposal.point, self.blocks)
        return stabilised_point(master, proposal, lazy, at, self.integer)

    def _solve_master(self) -> Proposal:
        gap = self.run.target / 2 / 4**self._idle
        return solve_master(self.run, self.master, gap if self.integer else None)

    def _extend_path(self, point: Floats) -> None:
        tree, path = self.tree, self.run.details.setdefault("path", {})
        plan = point[self.blocks.merged_into]
        for (_, name), columns in root_builds(tree).items():
            path.setdefault(name, []).append(float(plan[columns].sum()))

    def _must_finish(self) -> bool:
        """Whether the time left is needed to solve all nodes for the best plan."""
        return self.run.clock.remaining < self.nodes.exact_time()

    def _record(self, phase: str, **fields: Any) -> None:
        gap = relative_gap(self.estimate, self.run.lower_bound)
        cuts = len(self.master.pool)
        self.run.record(phase, estimate=self.estimate, estimate_gap=gap, cuts=cuts, **fields)

    def _export(self) -> dict[str, Any]:
        state = {name: getattr(self, name) for name in ("best", "last", "estimate", "gamma")}
        state |= {"cuts": self.master.pool.export(), "samples": self.nodes.export()}
        return state | {"layout": _LAYOUT, "details": self.run.details}
