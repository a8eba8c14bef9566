"""Random plans, and random moves from a plan."""

import numpy as np

from gridbend.benders.projection import nearest
from gridbend.core.clock import Stop
from gridbend.integer.state import SearchState
from gridbend.problem.program import Floats

_FEWEST_LEVELS = 4  # to draw from, in a corridor without a limit


class Moves:
    def __init__(self, state: SearchState) -> None:
        self._state, self._plans = state, state.plans
        plans, program = self._plans, self._plans.program
        # The rows that the integers decide alone.
        rows = np.flatnonzero(abs(program.matrix) @ (~program.integer).astype(float) == 0)
        self._matrix = program.matrix[rows][:, plans.integers]
        self._limits = program.row_lower[rows, None] - 1e-9, program.row_upper[rows, None] + 1e-9

        # Without a limit, a corridor is drawn up to the units that would carry the peak demand.
        problem = state.run.problem
        demand = np.nan_to_num(problem.program.row_lower[problem.balance], neginf=0)
        steps = problem.rows.step[problem.balance]
        peak = np.bincount(steps + 1, np.abs(demand)).max(initial=0) / len(problem.scenarios or [0])
        units = np.zeros(len(program.cost))
        units[plans.ties.integer] = np.ceil(peak / np.abs(plans.ties.factor))
        reach = np.maximum(plans.levels(units), _FEWEST_LEVELS)
        low = np.where(
            np.isfinite(plans.lowest), plans.lowest, np.minimum(plans.highest, 0) - reach
        )
        self._range = (
            low,
            np.where(np.isfinite(plans.highest), plans.highest, np.maximum(low, 0) + reach),
        )

    def random_plan(self, random: np.random.Generator) -> Floats:
        """Draw uniformly in each corridor, and take the nearest plan that the master allows."""
        plans, (low, high) = self._plans, self._range
        integers = plans.integers_at(low + np.floor(random.random(len(low)) * (high - low + 1)))
        point = self.with_integers(np.zeros(len(plans.program.cost)), integers)
        if self._allowed(integers[None])[0]:
            return point
        weights = plans.program.integer.astype(float)
        mended = nearest(plans.program, point, weights, "l1", self._state.run.clock)
        if mended is None:
            raise Stop("infeasible")
        return plans.completed(mended)

    def steps(self, point: Floats, ngh: int, count: int, random: np.random.Generator) -> Floats:
        """Draw up to `count` changes of the integer columns, each of 1 to `ngh` units.

        All of a move's changes to one corridor go the same way.
        """
        plans = self._plans
        levels, movable = plans.levels(point), np.flatnonzero(plans.lowest < plans.highest)
        if not len(movable):
            return np.empty((0, len(plans.integers)))
        move = np.repeat(np.arange(count), random.integers(1, ngh + 1, count))
        picks = move * len(levels) + random.choice(movable, len(move))
        picks, units = np.unique(picks, return_counts=True)
        corridor = picks % len(levels)
        up = (random.random(len(picks)) < 0.5) | (levels == plans.lowest)[corridor]
        up &= (levels < plans.highest)[corridor]
        moved = np.tile(levels, (count, 1))
        moved.flat[picks] += np.where(up, units, -units)
        return self.allowed_steps(point, moved)

    def allowed_steps(self, point: Floats, levels: Floats) -> Floats:
        """Give the changes of the integers that lead to those rows of levels that are plans."""
        integers = self._plans.integers_at(levels)
        return integers[self._allowed(integers)] - point[self._plans.integers]

    def most_promising(self, point: Floats, steps: Floats, to_beat: float) -> Floats | None:
        """Claim the untried plan that the cuts price lowest, if below `to_beat` (Algorithm 2.3)."""
        state, plans = self._state, self._plans
        investment = state.blocks.master.program.cost @ point
        investment += steps @ plans.program.cost[plans.integers]
        fitness = investment + state.cuts.estimates(point, steps, to_beat - investment)
        for at in np.argsort(fitness, kind="stable")[: (fitness < np.inf).sum()]:
            found = self.with_integers(point, point[plans.integers] + steps[at])
            if state.claim(found):
                return found
        return None

    def with_integers(self, point: Floats, integers: Floats) -> Floats:
        point = point.copy()
        point[self._plans.integers] = integers
        return self._plans.completed(point)

    def _allowed(self, integers: Floats) -> np.ndarray:
        activity = self._matrix @ integers.T
        return np.all((activity >= self._limits[0]) & (activity <= self._limits[1]), axis=0)
