"""Orders each block's pattern once. A tree's nodes, and the solves of a search, often share it."""

import hashlib

import numpy as np

from gridbend.ipm.runtime import Runtime
from gridbend.ipm.structure.ordering import Ordering, graph_of, order
from gridbend.ipm.structure.parts import INTERFACE, KINDS, Part


def pattern_of(part: Part) -> bytes:
    """Hash all that a block's ordering depends on."""
    form, digest = part.form, hashlib.sha256(str(part.form.operating).encode())
    stages, turn = np.unique(part.stage, return_inverse=True)
    kinds = np.where(stages == INTERFACE, KINDS, stages % KINDS)
    for values in (form.matrix.indptr, form.matrix.indices, form.link, turn, kinds):
        digest.update(b"%d" % len(values))
        digest.update(np.ascontiguousarray(values).data)
    return digest.digest()


def ordering_of(part: Part, runtime: Runtime, pattern: bytes = b"") -> Ordering:
    runtime.check()
    known = pattern or pattern_of(part), len(part.stage)
    return runtime.orderings.get(*known, lambda: order(graph_of(part), [], runtime.check))
