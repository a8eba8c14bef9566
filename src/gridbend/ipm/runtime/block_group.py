"""The blocks that one process holds, in memory or on disk, and the threads that work on them."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from gridbend._util.memory import address_space_left
from gridbend.core.clock import Clock
from gridbend.core.executor import Threads
from gridbend.core.spill import DiskFailure, Spilled, free_disk, give_back_memory, spill_for
from gridbend.ipm.iterate import PartIterate
from gridbend.ipm.kkt import Analysis, Effort, Plan, load_backend
from gridbend.ipm.runtime import Runtime
from gridbend.ipm.runtime.memory import analysis_bytes, free_for, part_bytes, scratch_bytes
from gridbend.ipm.structure.parts import Part
from gridbend.problem.program import Ints

Answer = TypeVar("Answer")
_GOLDEN_RATIO = (1 + 5**0.5) / 2
_DISK_SHARE = 0.8  # of what is free: checkpoints and results need room too


class Fit(NamedTuple):
    """Bytes that a process must still allocate at the least, has free, and has put on disk."""

    needed: int
    free: int
    spilled: int = 0
    recomputed: int = 0  # blocks whose factor is not kept
    holds_border: bool = True  # in memory


class Reserve(NamedTuple):
    """What the process that runs the solve needs besides its blocks."""

    check: int  # bytes, while no block is in use
    border: int  # bytes, which can go to disk
    effort: Effort  # the border's


class BlockGroup:
    """Call `order`, `analyse` and `allocate` once, in this order."""

    def __init__(self, parts: list[Part], kkt: str, runtime: Runtime) -> None:
        self._parts, self._kkt, self._runtime = parts, kkt, runtime
        self._analyses: dict[int, Analysis] = {}
        self._plans: list[Plan] = []
        self._efforts: list[Effort] = []
        self._blocks: list[PartIterate] = []
        self._spilled: dict[int, Spilled[PartIterate]] = {}
        self._way = 1  # in which the last pass went through the blocks

    @classmethod
    def on_worker(cls, parts: list[Part], kkt: str, threads: int, clock: Clock) -> "BlockGroup":
        threadpool_limits(1, "blas")
        spill = spill_for(sum(analysis_bytes(part.form.matrix) for part in parts))
        return cls([*map(spill, parts)], kkt, Runtime(Threads(threads), clock, spill=spill))

    def order(self) -> list[list[Ints]]:
        """Return for each block where each of its updates lies in its interface."""
        found = load_backend(self._kkt).order_blocks(self._parts, self._runtime)
        self._analyses = dict(enumerate(found))
        return [analysis.exported for analysis in found]

    def analyse(self, own: Sequence[Ints]) -> list[Effort]:
        """Take the positions of each block's interface in the border's order."""

        def finish(at: int) -> Plan:
            self._runtime.check()
            return self._runtime.spill(self._analyses.pop(at).finish(own[at]))

        self._plans = self._runtime.each(finish, range(len(own)))
        self._efforts = [plan.effort for plan in self._plans]
        return self._efforts

    def allocate(self, reserve: Reserve | None) -> list[Fit]:
        """Put as few blocks on disk as leave the reserve free. A worker keeps its updates."""
        runtime, efforts = self._runtime, self._efforts
        sizes = [part_bytes(p.form.matrix, e) for p, e in zip(self._parts, efforts, strict=True)]
        threads = min(runtime.threads.count, len(sizes))
        if reserve is None:
            sent = 3 * 8 * sum(effort.updates for effort in efforts)  # sending copies them
            held, check, border = sent + scratch_bytes(threads, efforts), 0, 0
        else:
            held = scratch_bytes(threads, [*efforts, reserve.effort])
            check, border = reserve.check, reserve.border
        if (whole := held + check + border + sum(sizes)) > (mappable := address_space_left()):
            return [Fit(whole, int(mappable))]
        free = free_for(whole)
        in_use = threads * max(sizes)
        if (least := held + max(check, min(in_use, sum(sizes)))) > free:
            return [Fit(least, free)]

        excess, spilled = whole - free + in_use if whole > free else 0, 0
        recomputed = self._factors_to_drop(excess)
        excess -= sum(8 * efforts[at].entries for at in recomputed)
        for at in range(len(sizes)):
            runtime.check()
            part, plan = self._parts.pop(0), self._plans.pop(0)
            block = PartIterate(part, plan.system(part, runtime, at not in recomputed))
            if spilled < excess:
                self._spilled[at] = kept = Spilled(block, runtime)
                block, spilled = kept.value, spilled + kept.size  # its matrix has left memory too
            self._blocks.append(block)
        if spilled:
            give_back_memory()
        return [Fit(least, free, spilled, len(recomputed), least + border <= free)]

    def _factors_to_drop(self, excess: int) -> set[int]:
        """Choose blocks that must factorise anew for each solve, as the disk is short too.

        They lie evenly among the others, so that one thread computes while another waits for disk.
        """
        if not excess or (lacking := excess - _DISK_SHARE * free_disk()) <= 0:
            return set()
        order = np.argsort(np.arange(len(self._efforts)) * _GOLDEN_RATIO % 1)
        saved = 8 * np.cumsum([self._efforts[at].entries for at in order])
        if saved[-1] < lacking:
            raise DiskFailure(f"it needs {(lacking - saved[-1]) / _DISK_SHARE / 1e9:,.2f} GB more")
        return set(order[: np.searchsorted(saved, lacking) + 1].tolist())

    def each(
        self,
        function: Callable[..., Answer],
        shared: tuple[Any, ...],
        in_turn: bool,
        own: Sequence[Any] | None = None,
    ) -> list[Answer]:
        """Call `function(block, *shared)`, and add the block's own argument if there is one."""

        def call(at: int) -> Answer:
            with np.errstate(all="ignore"):
                answer = function(self._blocks[at], *shared, *(() if own is None else [own[at]]))
            if at in self._spilled:
                self._spilled[at].release()
            return answer

        # To and fro, so that a pass begins with the blocks that are still in a cache.
        self._way = way = -self._way
        numbers = range(len(self._blocks))[::way]
        return ([*map(call, numbers)] if in_turn else self._runtime.each(call, numbers))[::way]
