"""The default back end: normal equations with the linking variables kept, and their Cholesky."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridbend.ipm.kkt import Effort
from gridbend.ipm.kkt.multifrontal.cholesky import scratch_sizes
from gridbend.ipm.kkt.multifrontal.schur import SchurSystem
from gridbend.ipm.kkt.multifrontal.symbolic import AssemblyTree, analyse
from gridbend.ipm.runtime import Runtime
from gridbend.ipm.structure.ordering import Ordering, graph_of, order
from gridbend.ipm.structure.parts import INTERFACE, Part
from gridbend.ipm.structure.patterns import ordering_of, pattern_of
from gridbend.problem.program import Ints


def order_blocks(parts: Sequence[Part], runtime: Runtime) -> list["Analysis"]:
    """Order each pattern once."""
    patterns = runtime.each(pattern_of, parts)
    distinct = dict(zip(patterns, parts, strict=True))
    found = runtime.each(
        lambda key: runtime.spill(ordering_of(distinct[key], runtime, key)), [*distinct]
    )
    orderings = dict(zip(distinct, found, strict=True))
    return [Analysis(part, orderings[key]) for part, key in zip(parts, patterns, strict=True)]


def order_border(part: Part, imported: Sequence[Ints], runtime: Runtime) -> "Analysis":
    return Analysis(part, order(graph_of(part), imported, runtime.check))


class Analysis:
    def __init__(self, part: Part, ordering: Ordering) -> None:
        self._part, self._ordering = part, ordering
        place = np.cumsum(part.stage == INTERFACE) - 1
        self.exported = [place[members] for members in ordering.exported]

    def finish(self, interface_positions: Ints) -> "Plan":
        tree = analyse(graph_of(self._part), self._ordering, interface_positions)
        entries = int(tree.fronts.panel_start[-1])
        return Plan(tree, Effort(tree.flops, entries, tree.exported_size, scratch_sizes(tree)))


class Plan(NamedTuple):
    tree: AssemblyTree
    effort: Effort

    @property
    def position(self) -> Ints:
        return self.tree.position

    def system(self, part: Part, runtime: Runtime, keeps_factor: bool) -> SchurSystem:
        return SchurSystem(part, self.tree, runtime, keeps_factor)
