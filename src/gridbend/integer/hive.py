"""The worker bees of the hybrid (MacRae et al., Algorithms 2.2 and 2.3).

Workers take their tasks one at a time, so none waits for the others at the end of a round.
"""

from collections import Counter

import numpy as np

from gridbend.integer.evaluator import PlanCost, PlanEvaluator
from gridbend.integer.moves import Moves
from gridbend.integer.options import BeeOptions
from gridbend.integer.state import SearchState

_LONGEST_REST = 256


class Hive:
    def __init__(self, state: SearchState, options: BeeOptions, candidates: int) -> None:
        self.state, self._options, self._candidates = state, options, candidates
        self._moves = Moves(state)
        self._sites: list[PlanCost] = []
        self._tasks: list[PlanCost | None] = [None] * (options.nre + options.nrb)  # random plans
        self._improved = True
        self._distances: Counter[int] = Counter()
        # Doubles with each round that improves no site, so that the tree gets the time.
        self.rest = 1

    def work(self, evaluator: PlanEvaluator, random: np.random.Generator) -> None:
        """Fly one worker to one plan."""
        state, site = self.state, self._next_task()
        if site is None:
            point = self._moves.random_plan(random)
            if state.claim(point):
                self._report(evaluator.evaluate_plan(point, state.run.upper_bound), None)
            return
        steps = self._moves.steps(site.point, self._options.ngh, self._candidates, random)
        if (candidate := self._moves.most_promising(site.point, steps, site.to_beat)) is not None:
            self._report(evaluator.evaluate_plan(candidate, site.to_beat), site)

    def _next_task(self) -> PlanCost | None:
        state, options = self.state, self._options
        with state.lock:
            state.check()
            if not self._tasks:
                self._choose_sites()
                ranked = reversed([*enumerate(self._sites)])
                self._tasks = [site for rank, site in ranked for _ in range(options.recruits(rank))]
                self.rest = 1 if self._improved else min(2 * self.rest, _LONGEST_REST)
                self._improved = False
                state.record("bees")
            return self._tasks.pop() if self._tasks else None

    def _choose_sites(self) -> None:
        state, key = self.state, self.state.plans.key
        found = self._sites
        if state.best is not None:
            self._improved |= key(state.best) not in (key(site.point) for site in found)
            found = [PlanCost(state.best, state.run.upper_bound, True, -np.inf), *found]
        distinct: dict[int, PlanCost] = {}
        for site in sorted(found, key=lambda site: site.rank):
            distinct.setdefault(key(site.point), site)
        self._sites = list(distinct.values())[: self._options.nb]

    def _report(self, found: PlanCost, site: PlanCost | None) -> None:
        if found.cost == np.inf or (site is not None and found.rank >= site.rank):
            return
        with self.state.lock:
            self._sites.append(found)
            self._improved = True
            if site is not None:
                change = (found.point - site.point)[self.state.plans.integers]
                self._distances[int(np.abs(change).sum())] += 1
                counts = sorted(self._distances.items())
                self.state.run.details["improving_moves"] = {str(d): n for d, n in counts}
