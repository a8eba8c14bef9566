"""Sets up the blocks, here or on a cluster's workers, and the border here."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain, pairwise
from typing import Any, TypeVar

import numpy as np

from gridbend.core.executor import Hosted
from gridbend.core.spill import Spilled
from gridbend.ipm.iterate import PartIterate
from gridbend.ipm.kkt import Effort, Plan, load_backend
from gridbend.ipm.point import RightHandSide
from gridbend.ipm.progress import Report
from gridbend.ipm.runtime import Runtime
from gridbend.ipm.runtime.block_group import BlockGroup, Fit, Reserve
from gridbend.ipm.runtime.memory import TooLarge, free_for, part_bytes, scratch_bytes
from gridbend.ipm.structure.dissection import Dissection
from gridbend.ipm.structure.parts import Part
from gridbend.problem.program import Floats

Answer = TypeVar("Answer")


class Blocks:
    """A call raises `MemberLost` if a worker has gone. New `Blocks` must then take their place."""

    def __init__(
        self, dissection: Dissection, kkt: str, runtime: Runtime, check: int, report: Report
    ) -> None:
        """`check` is the bytes that this process needs to check a solution."""
        *parts, border = dissection.parts
        self.count, self._cuts, self._report = len(parts), [0, len(parts)], report
        self._hosted: Hosted[BlockGroup] | None = None
        if (cluster := runtime.cluster) is None:
            dissection.parts.clear()  # so that a block that goes to disk leaves no copy
            self._local = BlockGroup(parts, kkt, runtime)
        else:
            threads = cluster.threads_by_worker(runtime.clock)[: len(parts)]
            self.threads = sum(threads)
            self._cuts = shares([len(part.stage) + part.form.matrix.nnz for part in parts], threads)
            groups = zip(pairwise(self._cuts), threads, strict=True)
            makers = [partial(BlockGroup.on_worker, parts[a:b], kkt, n) for (a, b), n in groups]
            self._hosted = cluster.host(makers, runtime.clock, remake=False)

        interfaces = [placement.interface for placement in dissection.placements[:-1]]
        exported = zip(interfaces, self._call(BlockGroup.order), strict=True)
        imported = [vertices[members] for vertices, updates in exported for members in updates]
        plan = load_backend(kkt).order_border(border, imported, runtime).finish(np.zeros(0, int))
        efforts = self._call(BlockGroup.analyse, own=[plan.position[at] for at in interfaces])
        self._ends = np.cumsum([0, *(effort.updates for effort in efforts)]).tolist()
        self.effort = Effort(
            flops=plan.effort.flops + sum(effort.flops for effort in efforts),
            entries=plan.effort.entries + sum(effort.entries for effort in efforts),
            updates=self._ends[-1],
        )
        self.updates, self.border = self._allocate(border, plan, runtime, check)
        report.note(
            blocks=self.count,
            flops=self.effort.flops,
            border_flops=plan.effort.flops,
            factor_entries=self.effort.entries,
            schur_entries=self.effort.updates,
            ghosts=sum(map(len, interfaces)),  # the summary's word for the interfaces' vertices
        )

    def _allocate(
        self, border: Part, plan: Plan, runtime: Runtime, check: int
    ) -> tuple[Floats, PartIterate]:
        """Return the border, and room for the updates: the blocks', and then its own."""
        own = plan.effort
        reserve = Reserve(check, part_bytes(border.form.matrix, own) + 8 * own.updates, own)
        fits = [self._fit_of_client(reserve, runtime)] if self.is_remote else []
        fits += self._call(BlockGroup.allocate, None if self.is_remote else reserve)
        if (worst := max(fits, key=lambda fit: fit.needed - fit.free)).needed > worst.free:
            raise TooLarge(worst.needed, worst.free, " on a worker" * self.is_remote)
        held = np.empty(own.updates), PartIterate(border, plan.system(border, runtime, True))
        on_disk = sum(fit.spilled for fit in fits)
        if not fits[0].holds_border:
            spilled = Spilled(held, runtime)
            held, on_disk = spilled.value, on_disk + spilled.size
        recomputed = sum(fit.recomputed for fit in fits)
        self._report.note(bytes_on_disk=on_disk, blocks_without_factor=recomputed)
        return held

    def _fit_of_client(self, reserve: Reserve, runtime: Runtime) -> Fit:
        """The Schur complements that arrive are copied twice."""
        arriving = 16 * self._ends[-1]
        needed = scratch_bytes(runtime.threads.count, [reserve.effort]) + max(
            reserve.check, arriving
        )
        free = free_for(needed + reserve.border)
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
        start = time.monotonic()
        found = self._call(BlockGroup.each, function, shared, in_turn, own=own)
        self._report.add("in_blocks", calls=1, seconds=time.monotonic() - start)
        return found

    def factorise(
        self, regularisation: float, right: RightHandSide
    ) -> tuple[list[Floats], list[Floats]]:
        places = [self.updates[first:end] for first, end in pairwise(self._ends)]
        own = [*map(len, places)] if self.is_remote else places
        found = self.each(_factorise, regularisation, right, own=own)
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
        if self._hosted is None:
            return method(self._local, *arguments[0])
        return [*chain.from_iterable(self._hosted.call(partial(_apply, method), arguments))]


def _apply(method: Callable[..., Answer], group: BlockGroup, arguments: tuple[Any, ...]) -> Answer:
    return method(group, *arguments)


def _factorise(
    block: PartIterate, regularisation: float, right: RightHandSide, place: Floats | int
) -> tuple[Floats, Floats, Floats]:
    """`place` is for the block's updates, or is their length."""
    updates = np.empty(place) if isinstance(place, int) else place
    return updates, block.factorise(regularisation, updates), block.forward(right)


def shares(sizes: Sequence[int], threads: Sequence[int]) -> list[int]:
    """Give each worker consecutive blocks, by its threads. Return where the shares begin."""
    before, cuts = np.cumsum([0, *sizes]), [0]
    for at in range(len(threads)):
        fair = before[cuts[-1]] + (before[-1] - before[cuts[-1]]) * threads[at] / sum(threads[at:])
        most = len(sizes) - len(threads) + at + 1  # which leaves one for each worker after it
        cuts.append(int(np.clip(np.abs(before - fair).argmin(), cuts[-1] + 1, most)))
    return cuts
