"""Sets up the blocks, here or on a cluster's workers, and the border here."""

import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain, pairwise
from typing import Any, TypeVar

import numpy as np

from gridbend._util.memory import available_memory
from gridbend.core.clock import Clock
from gridbend.core.executor import Hosted, RemoteExecutor
from gridbend.core.spill import Spilled, give_back_memory
from gridbend.ipm import TooLarge
from gridbend.ipm.block_group import BlockGroup, Fit, Reserve, bytes_to_allocate, scratch_bytes
from gridbend.ipm.dissection import Dissection
from gridbend.ipm.iterate import PartIterate, RightHandSide
from gridbend.ipm.kkt.ordering import graph_of, order
from gridbend.ipm.kkt.schur import Analysis, Effort, SchurSystem
from gridbend.ipm.team import Team
from gridbend.problem.program import Floats

Answer = TypeVar("Answer")


class Blocks:
    """A call raises `MemberLost` if a worker has gone. New `Blocks` must then take their place."""

    def __init__(
        self,
        dissection: Dissection,
        team: Team,
        cluster: RemoteExecutor | None,
        clock: Clock,
        check: int,
    ) -> None:
        """`check` is the bytes that this process needs to check a solution."""
        *parts, border = dissection.parts
        self.count, self._cuts = len(parts), [0, len(parts)]
        self.spent: defaultdict[str, float] = defaultdict(float)  # calls to blocks, and seconds
        self._hosted: Hosted[BlockGroup] | None = None
        if cluster is None:
            dissection.parts.clear()  # so that a block that goes to disk leaves no copy
            self._local = BlockGroup(parts, team, dissection.stow)
        else:
            threads = cluster.threads_by_worker(clock)[: len(parts)]
            self.threads = sum(threads)
            self._cuts = shares([len(part.stage) + part.form.matrix.nnz for part in parts], threads)
            groups = zip(pairwise(self._cuts), threads, strict=True)
            makers = [partial(BlockGroup.on_worker, parts[a:b], n) for (a, b), n in groups]
            self._hosted = cluster.host(makers, clock, remake=False)

        ghosts = [placement.ghosts for placement in dissection.placements[:-1]]
        exported = zip(ghosts, self._call(BlockGroup.order), strict=True)
        imported = [vertices[members] for vertices, updates in exported for members in updates]
        ordering = order(graph_of(border), imported, team.check)
        tree = Analysis(border, ordering).finish(np.zeros(0, int))
        efforts = self._call(BlockGroup.analyse, own=[tree.position[at] for at in ghosts])
        self._ends = np.cumsum([0, *(effort.updates for effort in efforts)]).tolist()
        own = Effort.of(tree)
        self.figures = {
            "blocks": self.count,
            "flops": own.flops + sum(effort.flops for effort in efforts),
            "border_flops": own.flops,
            "factor_entries": own.entries + sum(effort.entries for effort in efforts),
            "schur_entries": self._ends[-1],
            "ghosts": sum(map(len, ghosts)),
        }

        reserve = Reserve(check, bytes_to_allocate(border, own) + 8 * own.updates, own)
        fits = [self._fit_of_client(reserve, team)] if self.is_remote else []
        fits += self._call(BlockGroup.allocate, None if self.is_remote else reserve)
        if (worst := max(fits, key=lambda fit: fit.needed - fit.free)).needed > worst.free:
            raise TooLarge(worst.needed, worst.free, " on a worker" * self.is_remote)
        self.figures["bytes_on_disk"] = sum(fit.spilled for fit in fits)
        self.figures["blocks_without_factor"] = sum(fit.recomputed for fit in fits)
        self.spent.clear()
        # The updates are the blocks', and then the border's own.
        held = np.empty(own.updates), PartIterate(border, SchurSystem(border, tree, team))
        if not fits[0].holds_border:
            spilled = Spilled(held, team)
            held = spilled.value
            self.figures["bytes_on_disk"] += spilled.size
        self.updates, self.border = held

    def _fit_of_client(self, reserve: Reserve, team: Team) -> Fit:
        """The Schur complements that arrive are copied twice."""
        arriving = 16 * self._ends[-1]
        needed = scratch_bytes(team.count, [reserve.effort]) + max(reserve.check, arriving)
        if needed + reserve.border > (free := available_memory()):
            give_back_memory()
            free = available_memory()
        if needed > free:
            raise TooLarge(needed, free)
        return Fit(needed, free, holds_border=needed + reserve.border <= free)

    @property
    def is_remote(self) -> bool:
        return self._hosted is not None

    def each(
        self,
        function: Callable[..., Answer],
        *shared: Any,
        own: Sequence[Any] | None = None,
        in_turn: bool = False,
    ) -> list[Answer]:
        """Call `function(block, *shared, own[block])` on each block. `in_turn` takes no threads."""
        return self._call(BlockGroup.each, function, shared, in_turn, own=own)

    def factorise(
        self, regularisation: float, right: RightHandSide, last: int
    ) -> tuple[list[Floats], list[Floats]]:
        """Fill `updates` with the Schur complements, and go forward while each factor is at hand.

        Return the ghosts' diagonals, and their right-hand sides.
        """
        places = [self.updates[first:end] for first, end in pairwise(self._ends)]
        own = [*map(len, places)] if self.is_remote else places
        found = self.each(_factorise, regularisation, right, last, own=own)
        updates, diagonals, rights = map(list, zip(*found, strict=True))
        if self.is_remote:
            for place, values in zip(places, updates, strict=True):
                place[:] = values
        return diagonals, rights

    def release(self) -> None:
        if self._hosted is not None:
            self._hosted.release()

    def _call(
        self, method: Callable[..., list[Answer]], *shared: Any, own: Sequence[Any] | None = None
    ) -> list[Answer]:
        arguments = [
            shared if own is None else (*shared, own[first:end])
            for first, end in pairwise(self._cuts)
        ]
        start = time.monotonic()
        if self._hosted is None:
            found = method(self._local, *arguments[0])
        else:
            found = [*chain.from_iterable(self._hosted.call(partial(_apply, method), arguments))]
        self.spent["calls"] += 1
        self.spent["seconds"] += time.monotonic() - start
        return found


def _apply(method: Callable[..., Answer], group: BlockGroup, arguments: tuple[Any, ...]) -> Answer:
    return method(group, *arguments)


def _factorise(
    block: PartIterate, regularisation: float, right: RightHandSide, last: int, place: Floats | int
) -> tuple[Floats, Floats, Floats]:
    """`place` is for the block's updates, or is their length."""
    updates = np.empty(place) if isinstance(place, int) else place
    return updates, block.factorise(regularisation, updates), block.forward(right, last)


def shares(sizes: Sequence[int], threads: Sequence[int]) -> list[int]:
    """Give each worker consecutive blocks, by its threads. Return where the shares begin."""
    before, cuts = np.cumsum([0, *sizes]), [0]
    for at in range(len(threads)):
        fair = before[cuts[-1]] + (before[-1] - before[cuts[-1]]) * threads[at] / sum(threads[at:])
        most = len(sizes) - len(threads) + at + 1  # which leaves one for each worker after it
        cuts.append(int(np.clip(np.abs(before - fair).argmin(), cuts[-1] + 1, most)))
    return cuts
