"""The master problem as a branch-and-cut tree sees it."""

import numpy as np

from gridbend.backends.lazy_cuts import LazyCutTree
from gridbend.benders.cuts import Cut
from gridbend.integer.state import SearchState
from gridbend.problem.program import Floats, Ints, Program, from_rows


class TreeMaster:
    """Scales variables and costs as `Master` does. All arguments are in the problem's units."""

    def __init__(self, state: SearchState, bound: float, seed: int) -> None:
        master_problem, plans = state.blocks.master, state.plans
        self._unit, self._cost_unit, self._untied = (
            master_problem.unit,
            state.cost_unit,
            plans.untied,
        )
        self._offset = float(master_problem.program.cost[plans.ties.column] @ plans.ties.offset)

        scaled, kept = plans.program.in_units(self._unit, self._cost_unit), self._untied
        program = Program(
            cost=scaled.cost[kept],
            matrix=scaled.matrix[:, kept],
            row_lower=scaled.row_lower,
            row_upper=scaled.row_upper,
            lower=scaled.lower[kept],
            upper=scaled.upper[kept],
            integer=scaled.integer[kept],
        ).with_columns(np.ones(master_problem.cost_to_go_count), lower=-np.inf)
        # The last row keeps the LP bounded before it has its cuts, and is too low to bind after.
        low, width = self._scaled(bound), len(program.cost)
        rows = [
            *map(self._row, state.lower_bounds),
            (np.arange(width), program.cost, low - abs(low) - 1),
        ]
        columns, values, lower = zip(*rows, strict=True)
        program = program.with_rows(
            from_rows(columns, values, width), np.array(lower), np.full(len(rows), np.inf)
        )
        self.tree = LazyCutTree(program, state.run.clock, seed)

    def values(self) -> tuple[Floats, Floats]:
        """Give the planning variables and the costs-to-go in the node's LP."""
        values, x = self.tree.values(), np.zeros(len(self._unit))
        x[self._untied] = values[: len(self._untied)]
        return x * self._unit, values[len(self._untied) :] * self._cost_unit

    def cost(self, scaled: float) -> float:
        return scaled * self._cost_unit + self._offset

    def prune_from(self, cost: float) -> None:
        self.tree.prune_from(self._scaled(cost))

    def add_cut(self, cut: Cut) -> bool:
        """Put a cut in the node's LP. Returns whether that alone makes the node infeasible."""
        return self.tree.add_cut(*self._row(cut))

    def _scaled(self, cost: float) -> float:
        return (cost - self._offset) / self._cost_unit

    def _row(self, cut: Cut) -> tuple[Ints, Floats, float]:
        # Feasibility cuts keep their own units, so that their tolerance is that of the blocks.
        factor = 1 / self._cost_unit if len(cut.costs_to_go) else 1.0
        columns = np.append(
            np.searchsorted(self._untied, cut.columns), len(self._untied) + cut.costs_to_go
        )
        values = np.append(
            -factor * cut.slopes * self._unit[cut.columns], np.ones(len(cut.costs_to_go))
        )
        return columns, values, factor * cut.intercept
