"""Exact reductions of a program, and the postsolve that restores its values and duals.

Andersen and Andersen, "Presolving in linear programming", Math. Program. 71 (1995).
"""

from gridbend.ipm.options import Options
from gridbend.ipm.presolve.bounds import BoundReductions
from gridbend.ipm.presolve.parallel import ParallelColumns
from gridbend.ipm.presolve.reduction import Reduction
from gridbend.ipm.presolve.shared_sums import SharedSums
from gridbend.ipm.presolve.substitution import Substitution
from gridbend.ipm.runtime import Runtime
from gridbend.ipm.structure import Structure
from gridbend.problem.program import Floats, Program

_MOST_ROUNDS = 4


class Presolved:
    """Raises `Suspected` if a constraint cannot be met, or nothing limits a gainful variable."""

    def __init__(
        self, program: Program, structure: Structure, options: Options, runtime: Runtime
    ) -> None:
        self.program, self.constant = runtime.prepared(program), 0.0
        self.timeline, self._row_step = structure.timeline(), structure.row_snapshot
        self._steps: list[Reduction] = []
        self._runtime, self.slicer = runtime, self.program.slicer
        self._apply(BoundReductions(self.program))
        for _ in range(_MOST_ROUNDS):
            if options.merges_parallel_columns:
                self._apply(ParallelColumns(self.program, self.timeline.snapshot >= 0))
            if not options.substitutes:
                break
            step = Substitution(self.program, self.timeline.snapshot, self._row_step)
            if not self._apply(step):
                break
            if not (self._apply(BoundReductions(self.program)) or step.leaves_some):
                break
        if options.shares_sums and self.program.hessian is None:
            self._apply(SharedSums(self.program, self.timeline.snapshot >= 0))
        del self._row_step

    def reduced(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        for step in self._steps:
            x, y = step.reduced(x, y)
        return x, y

    def values(self, x: Floats) -> Floats:
        for step in reversed(self._steps):
            x = step.values(x, self.slicer)
        return x

    def postsolve(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        for step in reversed(self._steps):
            x = step.values(x, self.slicer)
            y = step.duals(y, x, self.slicer)
        return x, y

    def _apply(self, step: Reduction) -> bool:
        runtime, take = self._runtime, self.slicer.take
        runtime.check()
        if step.program is self.program:
            return False
        self.program = runtime.prepared(runtime.spill(step.program))
        self.constant += step.constant
        self._row_step = runtime.spill(take(self._row_step, step.rows))
        snapshot = runtime.spill(take(self.timeline.snapshot, step.columns))
        self.timeline = self.timeline._replace(snapshot=snapshot)
        del step.program  # its memory is freed once the next step has replaced it
        self._steps.append(runtime.spill(step))
        return True
