"""The whole iterate, which is split over the blocks and the border.

Only Schur complements and values on the interfaces pass between them. Sums are taken in the blocks'
order, so neither threads nor a cluster change a result.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from gridbend.ipm import face
from gridbend.ipm.iterate import PartIterate, Proximal, Sums
from gridbend.ipm.kkt import Effort
from gridbend.ipm.point import PROJECTION, Move, RightHandSide, Variables
from gridbend.ipm.standard_form import Estimate
from gridbend.ipm.structure.parts import Placement
from gridbend.problem.program import Floats

_NOTHING = np.zeros(0)

Answer = TypeVar("Answer")
Vectors = TypeVar("Vectors", bound=Variables | Estimate)


class Blocks(Protocol):
    """The parts, wherever the runtime keeps them."""

    border: PartIterate
    updates: Floats  # the Schur complements
    effort: Effort  # of all parts together

    def each(
        self,
        function: Callable[..., Answer],
        *shared: Any,
        own: Sequence[Any] | None = None,
        in_turn: bool = False,
    ) -> list[Answer]:
        """Call `function(block, *shared, own[block])` on each block. `in_turn` takes no threads."""

    def factorise(
        self, regularisation: float, right: RightHandSide
    ) -> tuple[list[Floats], list[Floats]]:
        """Fill `updates`, and go forward while each factor is at hand. Return both answers."""


class Direction(NamedTuple):
    """How far a direction can go in the primal and in the dual, and what it does to the gap."""

    largest_fall: Floats  # of an `s`, and of a `z`, as a share of it in a full step
    overshoot: Floats  # of those that it takes past zero: the sum of the cubes of such shares
    gap_terms: Floats  # by the primal length, the dual one, and their product

    def gap_change(self, primal: float, dual: float) -> float:
        return float(self.gap_terms @ [primal, dual, primal * dual])


class SplitIterate:
    """Call `start.begin` or `load` first, and then `linearise`."""

    def __init__(self, blocks: Blocks, placements: Sequence[Placement]) -> None:
        self.blocks, self._border, self._placements = blocks, blocks.border, placements
        self._interfaces = [placement.interface for placement in placements[:-1]]
        self._all_interfaces = np.concatenate(self._interfaces)
        self._begun: dict[RightHandSide, list[Floats]] = {}  # what the blocks' `forward` gave
        self._moving = threading.Lock()  # the point may be saved from another thread
        self.gap = self.cost = self.investment = 0.0
        self.infeasibility = np.zeros(2)  # the largest primal residual, and the largest dual one
        self.crossed = 0  # slacks and duals that the last step took past zero

    def load(self, point: Variables) -> None:
        shares = [_share(point, placement) for placement in self._placements]
        _load(self._border, (shares.pop(), _NOTHING))
        self.blocks.each(_load, own=list(zip(shares, self.spread(self._border.point), strict=True)))
        self.gap = float(np.vdot(point.s, point.z))

    def point(self) -> Variables:
        with self._moving:
            return self._gathered([*self.blocks.each(_point, in_turn=True), self._border.point])

    def estimate(self, refined: bool = False) -> Estimate:
        shares = self.blocks.each(PartIterate.estimate, refined)
        return self._gathered([*shares, self._border.estimate(refined)])

    def linearise(self, proximal: Proximal) -> None:
        """Update the residuals, the scaling matrix and the sums."""
        sums = self.blocks.each(PartIterate.linearise, proximal)
        self._add([*sums, self._border.linearise(proximal)])

    def factorise(self, regularisation: float, expected: RightHandSide) -> None:
        """If the next solve is the `expected` one, it saves a pass over the blocks."""
        diagonals, rights = self.blocks.factorise(regularisation, expected)
        self._border.factorise(regularisation, self.blocks.updates, self._summed(diagonals))
        self._begun = {expected: rights}

    def solve(self, right: RightHandSide) -> Direction:
        border, blocks = self._border, self.blocks
        below = self._begun.get(right) or blocks.each(PartIterate.forward, right)
        self._begun.clear()
        border.forward(right, self._summed(below))
        own = border.backward(_NOTHING)
        table = np.array([own, *blocks.each(PartIterate.backward, own=self.spread(border.move))])
        return Direction(table[:, :2].max(axis=0), *np.split(table[:, 2:].sum(axis=0), [2]))

    def solve_residual(self, regularisation: float) -> float:
        """Give the move's largest error in an equation, relative to that equation's terms."""
        found = self.blocks.each(PartIterate.solve_residuals, regularisation)
        below = np.array([self._summed([part.interface[at] for part in found]) for at in (0, 1)])
        found.append(self._border.solve_residuals(regularisation, below))
        return float(np.max([part.worst for part in found]))

    def advance(self, lengths: tuple[float, float], proximal: Proximal) -> None:
        """Step along the move, and linearise there."""
        given = lengths, proximal
        with self._moving:
            found = [*self.blocks.each(PartIterate.advance, *given), self._border.advance(*given)]
        sums, largest, crossed = map(list, zip(*found, strict=True))
        self._add(sums)
        self.infeasibility = np.max([*largest[:-1], self._border.infeasibility()], axis=0)
        self.crossed = sum(crossed)

    def refine(self, times: int, proximal: Proximal) -> float:
        """Project the point onto the equations, for `estimate`. Return the least bound slack."""
        for done in range(times):
            self.solve(PROJECTION)
            given = done == 0, done == times - 1, proximal
            found = [*self.blocks.each(PartIterate.refine, *given), self._border.refine(*given)]
            self._add([sums for sums, _ in found])
        return min(slack for _, slack in found)

    def classify(self) -> face.Undecided:
        """Read off the move, which must be the affine direction, where each pair is heading."""
        counts = [*self.blocks.each(face.classify), face.classify(self._border)]
        return face.Undecided(*np.sum(counts, axis=0).tolist())

    @contextmanager
    def on_face(self, is_whole: bool, size: float, proximal: Proximal) -> Iterator[None]:
        """Put the classified variables on their bounds for a while. The factor is lost."""
        border, limits = self._border, face.limits_reached(self._border, is_whole)
        above = np.append(np.zeros(border.own_rows), limits)
        with self._moving:
            try:
                own = [above[interface] for interface in self._interfaces]
                self.blocks.each(face.enter, is_whole, size, own=own)
                face.enter(border, is_whole, size, _NOTHING)
                yield
            finally:
                self.blocks.each(face.leave)
                face.leave(border)
        self.linearise(proximal)

    def project(self, is_whole: bool, regularisation: float, proximal: Proximal) -> float:
        """Move the values onto the equations. Return how far that leaves them outside a bound."""
        sums = self.blocks.each(face.linearise, proximal)
        self._add([*sums, face.linearise(self._border, proximal)])
        self.factorise(regularisation, PROJECTION)
        self.solve(PROJECTION)
        return max(*self.blocks.each(face.advance, is_whole), face.advance(self._border, is_whole))

    def ray_sums(self) -> Floats:
        return np.sum([*self.blocks.each(PartIterate.ray_sums), self._border.ray_sums()], axis=0)

    def spread(self, of: Variables | Move) -> list[Floats]:
        """Give each block the border's values on its interface."""
        values = self._border.vertex_values(of)
        return [values[interface] for interface in self._interfaces]

    def _add(self, sums: list[Sums]) -> None:
        self._border.add_residuals(self._summed([part.interface for part in sums[:-1]]))
        self.gap, self.cost, self.investment = np.sum([part[:3] for part in sums], axis=0).tolist()

    def _summed(self, by_block: list[Floats]) -> Floats:
        vertices = self._border.own_rows + self._border.own_columns
        return np.bincount(self._all_interfaces, np.concatenate(by_block), vertices).astype(float)

    def _gathered(self, shares: list[Vectors]) -> Vectors:
        height = sum(len(placement.rows) for placement in self._placements)
        width = self._placements[-1].operating.stop + sum(len(p.linking) for p in self._placements)
        shapes = [(*vector.shape[:-1], width) for vector in shares[0]]
        shapes[1] = (height,)  # of `y`
        whole: Any = type(shares[0])(*map(np.empty, shapes))
        for share, (rows, operating, linking, _) in zip(shares, self._placements, strict=True):
            count = operating.stop - operating.start
            whole.y[rows] = share.y[: len(rows)]
            for out, values in zip(whole, share, strict=True):
                if out is not whole.y:
                    out[..., operating] = values[..., :count]
                    out[..., linking] = values[..., count : count + len(linking)]
        return whole


def _share(point: Variables, placement: Placement) -> Variables:
    x, s, z = (
        np.concatenate([values[..., placement.operating], values[..., placement.linking]], axis=-1)
        for values in (point.x, point.s, point.z)
    )
    return Variables(x, point.y[placement.rows], s, z)


def _load(iterate: PartIterate, given: tuple[Variables, Floats]) -> None:
    (x, y, s, z), (own, above) = iterate.point, given
    interface_rows, width = len(y) - iterate.own_rows, iterate.own_columns
    x[:], y[:] = np.append(own.x, above[interface_rows:]), np.append(own.y, above[:interface_rows])
    s[:], z[:] = 1, 0
    s[:, :width], z[:, :width] = own.s, own.z


def _point(iterate: PartIterate) -> Variables:
    return iterate.point
