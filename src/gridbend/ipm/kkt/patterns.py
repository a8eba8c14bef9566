"""Orders each block's pattern once. A tree's nodes, and the solves of a search, often share it."""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable

import numpy as np

from gridbend.ipm.kkt.ordering import Ordering, graph_of, order
from gridbend.ipm.parts import GHOST, KINDS, Part

_MOST_VERTICES = 2_000_000  # in the orderings that are remembered, at about 25 bytes each
_MOST_PATTERNS = 512

_recent: OrderedDict[bytes, Ordering] = OrderedDict()
_lock = threading.Lock()


def pattern_of(part: Part) -> bytes:
    """Hash all that a block's ordering depends on."""
    form, digest = part.form, hashlib.sha256(str(part.form.operating).encode())
    stages, turn = np.unique(part.stage, return_inverse=True)
    kinds = np.where(stages == GHOST, KINDS, stages % KINDS)
    for values in (form.matrix.indptr, form.matrix.indices, form.link, turn, kinds):
        digest.update(b"%d" % len(values))
        digest.update(np.ascontiguousarray(values).data)
    return digest.digest()


def ordering_of(part: Part, check: Callable[[], None]) -> Ordering:
    pattern = pattern_of(part)
    with _lock:
        if pattern in _recent:
            _recent.move_to_end(pattern)
            return _recent[pattern]
    found = order(graph_of(part), [], check)
    with _lock:
        _recent[pattern] = found
        held = sum(len(ordering.front) for ordering in _recent.values())
        while held > _MOST_VERTICES or len(_recent) > _MOST_PATTERNS:
            held -= len(_recent.popitem(last=False)[1].front)
    return found
