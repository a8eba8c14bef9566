"""The cuts that the tree and the bees share, in pages that any thread can read without a lock.

A search adds cuts one at a time, by the thousand, which a sparse matrix would copy each time.
"""

from itertools import count

import numpy as np
from scipy import sparse

from gridbend.benders.cuts import Cut, CutPool
from gridbend.integer.plans import Plans
from gridbend.problem.program import Floats

_PAGE = 256
_MOST_PAGES = 16  # where the plan is its integers alone


class Page:
    """Cuts numbered from `first`. Slopes on the integers are dense; a pool holds any others."""

    def __init__(self, plans: Plans, first: int) -> None:
        self.first, self._plans = first, plans
        self.cuts: list[Cut] = []
        self.used: set[int] = set()  # by the tree
        self.cost_to_go = np.zeros(_PAGE, int)  # a feasibility cut has one beyond the last
        self.slopes = np.zeros((len(plans.integers), _PAGE))
        self._intercepts = np.zeros(_PAGE)
        self._pool = CutPool(len(plans.program.cost), len(plans.lower_bounds))

    def extend(self, cuts: list[Cut]) -> None:
        plans = self._plans
        for at, cut in enumerate(cuts, len(self.cuts)):
            slopes = np.zeros(len(plans.program.cost))
            slopes[cut.columns] = cut.slopes
            self.slopes[:, at], self._intercepts[at] = slopes[plans.integers], cut.intercept
            self.cost_to_go[at] = (
                cut.costs_to_go[0] if len(cut.costs_to_go) else len(plans.lower_bounds)
            )
        self.cuts = self.cuts + cuts  # last, so that a reader sees whole cuts only

    def at(self, x: Floats) -> Floats:
        cuts, plans = self.cuts, self._plans
        if plans.is_pure:
            built = np.flatnonzero(x[plans.integers])
            return (self._intercepts + x[plans.integers[built]] @ self.slopes[built])[: len(cuts)]
        if len(pool := self._pool) < len(cuts):
            pool = CutPool(len(x), len(plans.lower_bounds))
            pool.add(cuts)
            self._pool = pool
        return pool.at(x)


class SharedCuts:
    """One writer at a time. Old cuts that the tree has not used give way to new ones."""

    def __init__(self, plans: Plans) -> None:
        self._plans, self._firsts = plans, count(step=_PAGE)
        self.pages: tuple[Page, ...] = ()

    def __len__(self) -> int:
        return sum(len(page.cuts) for page in self.pages)

    def all(self) -> list[Cut]:
        return [cut for page in self.pages for cut in page.cuts]

    def add(self, cuts: list[Cut]) -> None:
        pages = list(self.pages)
        while cuts:
            if not pages or len(pages[-1].cuts) == _PAGE:
                pages.append(Page(self._plans, next(self._firsts)))
            room = _PAGE - len(pages[-1].cuts)
            pages[-1].extend(cuts[:room])
            cuts = cuts[room:]
            if self._plans.is_pure and len(pages) > _MOST_PAGES + len(self._plans.lower_bounds):
                oldest = pages.pop(0)
                cuts = cuts + [oldest.cuts[at] for at in sorted(oldest.used.copy())]
        self.pages = tuple(pages)

    def estimates(self, origin: Floats, steps: Floats, room: Floats) -> Floats:
        """Estimate the operating cost after each row of `steps`, a change of the integers.

        It is infinite where a feasibility cut is broken, or where it reaches that row's `room`.
        """
        moves, rows = sparse.csr_array(steps), np.arange(len(steps))
        highest = np.tile(np.append(self._plans.lower_bounds, 0.0), (len(steps), 1))
        hopeful = highest[:, :-1].sum(axis=1) < room
        for page in reversed(self.pages):  # new cuts are near the search, and rule out the most
            if not hopeful.any():
                break
            if hopeful.mean() < 0.3:
                kept = np.flatnonzero(hopeful)
                moves, rows, highest = moves[kept], rows[kept], highest[kept]
            here = page.at(origin)
            order = np.argsort(page.cost_to_go[: len(here)], kind="stable")
            costs_to_go, starts = np.unique(page.cost_to_go[order], return_index=True)
            values = (moves @ page.slopes)[:, order] + here[order]
            found = np.maximum.reduceat(values, starts, axis=1)
            highest[:, costs_to_go] = np.maximum(highest[:, costs_to_go], found)
            hopeful = (highest[:, :-1].sum(axis=1) < room[rows]) & (highest[:, -1] <= 1e-6)
        estimates = np.full(len(steps), np.inf)
        estimates[rows[hopeful]] = highest[hopeful, :-1].sum(axis=1)
        return estimates
