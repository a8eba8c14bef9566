"""Keeps the iterate alive: in checkpoints, and when a cluster loses or gains workers."""

from contextlib import suppress
from typing import Any

from gridbend.core.clock import Stop
from gridbend.core.executor import MemberLost
from gridbend.core.run import Run
from gridbend.core.spill import DiskFailure
from gridbend.ipm.blocks import Blocks
from gridbend.ipm.dissection import Dissection
from gridbend.ipm.footprint import bytes_to_check
from gridbend.ipm.iterate import Variables
from gridbend.ipm.split_iterate import SplitIterate
from gridbend.ipm.start import Scale
from gridbend.ipm.team import Team

_KEYS = "values", "duals", "bound_slacks", "bound_duals"  # of a checkpoint
_COPY_EVERY = 20  # iterations on a cluster, also where no checkpoint is written
_GROWTH = 1.5  # in a cluster's threads, for which the blocks are shared out anew


class ClusterGrew(Exception):
    """The point is saved, so that the blocks can be shared out anew."""


class Keeper:
    """`saved` is the last point that was gathered from the blocks or read from a checkpoint."""

    def __init__(self, run: Run[Any], layout: str, dissection: Dissection, team: Team) -> None:
        self.layout, self._run, self._dissection, self._team = layout, run, dissection, team
        self.saved: Variables | None = None
        self._iterate: SplitIterate | None = None
        self._has_point = False  # whether the blocks hold a point that is worth saving
        self.saves = 0  # counts the points that were gathered
        self._age = 0  # iterations since the last of them

    def iterate(self) -> SplitIterate:
        """Set the blocks up, unless they are in place."""
        if self._iterate is None:
            run = self._run
            check = bytes_to_check(run.monolithic.size)
            blocks = Blocks(self._dissection, self._team, run.cluster, run.clock, check)
            self._iterate = SplitIterate(blocks, self._dissection.placements)
        return self._iterate

    def start(self, scale: Scale) -> None:
        """Give the blocks the saved point, or else a first one."""
        self._has_point = False
        if self.saved is None:
            self.iterate().begin(scale)
            return
        self.iterate().load(self.saved)
        self._has_point = True
        if self._run.cluster is None:
            self.saved = None

    def note_step(self) -> None:
        self._age, self._has_point = self._age + 1, True
        if (cluster := self._run.cluster) is not None:
            blocks = self.iterate().blocks
            threads = sum(cluster.threads_by_worker(self._run.clock)[: blocks.count])
            has_grown = threads >= _GROWTH * blocks.threads
            if has_grown or self._age >= _COPY_EVERY:
                self._save()
            if has_grown:
                raise ClusterGrew

    def release(self) -> None:
        if self._iterate is not None:
            self._iterate.blocks.release()
        self._iterate, self._age, self._has_point = None, 0, False

    def close(self) -> None:
        """Keep the point if the blocks still answer, and free them."""
        with suppress(Stop, MemberLost):
            self._save()
        self.release()
        self._dissection.parts.clear()
        with suppress(DiskFailure):
            self.saved = self._dissection.stow(self.saved)

    def export(self) -> dict[str, Any]:
        with suppress(Stop, MemberLost):  # the next call to the blocks meets it again
            self._save()
        point = self.saved
        if self._iterate is not None and self._run.cluster is None:
            self.saved = None  # no block is lost here, so that memory can be spared
        return {} if point is None else dict(zip(_KEYS, point, strict=True))

    def restore(self, saved: dict[str, Any]) -> None:
        self.saved = Variables(*(saved[key] for key in _KEYS)) if _KEYS[0] in saved else None

    def _save(self) -> None:
        is_held = self.saved is not None and not self._age
        if self._iterate is not None and self._has_point and not is_held:
            self.saved, self._age, self.saves = self._iterate.point(), 0, self.saves + 1
