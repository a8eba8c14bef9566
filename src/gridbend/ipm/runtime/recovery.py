"""Keeps the iterate alive: for a later solve, and when a cluster loses or gains workers."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from gridbend.core.clock import Stop
from gridbend.core.cluster import MOST_LOSSES, workers_keep_dying
from gridbend.core.executor import MemberLost
from gridbend.core.spill import DiskFailure
from gridbend.ipm.options import Options
from gridbend.ipm.point import Variables
from gridbend.ipm.progress import Report
from gridbend.ipm.runtime import Runtime
from gridbend.ipm.runtime.blocks import Blocks
from gridbend.ipm.runtime.memory import Footprint
from gridbend.ipm.split_iterate import SplitIterate
from gridbend.ipm.structure.dissection import Dissection
from gridbend.problem.program import Size

Answer = TypeVar("Answer")
UNANSWERED = Stop, MemberLost  # what a call to the blocks may raise once a cluster is in trouble
_GROWTH = 1.5  # in a cluster's threads, for which the blocks are shared out anew


class _ClusterGrew(Exception):
    """The point is saved, so that the blocks can be shared out anew."""


class Recovery:
    """`saved` is the last point that was gathered from the blocks, or given as a start."""

    def __init__(
        self, dissection: Dissection, size: Size, options: Options, runtime: Runtime, report: Report
    ) -> None:
        self._dissection, self._options, self._runtime = dissection, options, runtime
        self._check_bytes, self._report = Footprint.of(size).check, report
        self.saved: Variables | None = None
        self._blocks: Blocks | None = None
        self._iterate: SplitIterate | None = None
        self._has_point = False  # whether the blocks hold a point that is worth saving
        self._saves = 0  # counts the points that were gathered
        self._age = 0  # iterations since the last of them

    def surviving(
        self, begin: Callable[[SplitIterate], None], work: Callable[[SplitIterate], Answer]
    ) -> Answer:
        """Work from the saved point, or else `begin` one. Go back to it if a worker is lost."""
        losses = 0
        while losses < MOST_LOSSES:
            saves = self._saves
            try:
                return work(self._started(begin))
            except _ClusterGrew:
                losses = 0
            except MemberLost:
                losses = 1 + losses * (self._saves == saves)
            self._release()
        raise workers_keep_dying()

    def note_step(self) -> None:
        self._age, self._has_point = self._age + 1, True
        if (cluster := self._runtime.cluster) is not None and (blocks := self._blocks) is not None:
            threads = sum(cluster.threads_by_worker(self._runtime.clock)[: blocks.count])
            has_grown = threads >= _GROWTH * blocks.threads
            if has_grown or self._age >= self._options.copy_every:
                self._save()
            if has_grown:
                raise _ClusterGrew

    def export(self) -> Variables | None:
        with suppress(*UNANSWERED):  # the next call to the blocks meets it again
            self._save()
        point = self.saved
        if self._blocks is not None and self._runtime.cluster is None:
            self.saved = None  # no block is lost here, so that memory can be spared
        return point

    def close(self) -> None:
        """Keep the point if the blocks still answer, and free them."""
        with suppress(*UNANSWERED):
            self._save()
        self._release()
        self._dissection.parts.clear()
        with suppress(DiskFailure):
            self.saved = self._runtime.spill(self.saved)

    def _started(self, begin: Callable[[SplitIterate], None]) -> SplitIterate:
        report, dissection, options = self._report, self._dissection, self._options
        if self._iterate is None:
            with report.timed("analysis"):
                blocks = Blocks(dissection, options.kkt, self._runtime, self._check_bytes, report)
            self._blocks, self._iterate = blocks, SplitIterate(blocks, dissection.placements)
        with report.timed("factorisation"):
            self._has_point = False
            if self.saved is None:
                report.add(starts=1)
                begin(self._iterate)
            else:
                self._iterate.load(self.saved)
                self._has_point = True
                if self._runtime.cluster is None:
                    self.saved = None
        return self._iterate

    def _release(self) -> None:
        if self._blocks is not None:
            self._blocks.release()
        self._blocks, self._iterate, self._age, self._has_point = None, None, 0, False

    def _save(self) -> None:
        is_held = self.saved is not None and not self._age
        if self._iterate is not None and self._has_point and not is_held:
            self.saved, self._age, self._saves = self._iterate.point(), 0, self._saves + 1
