"""A model of an iteration's time on a cluster, from a run on one machine's threads."""

import math
from typing import NamedTuple

from measure import Run

WORKERS = (16, 64, 256)  # of one thread each
_BYTES_A_SECOND = 1.25e9  # into the machine that holds the border: 10 Gbit/s
_ROUND_TRIP = 0.009  # seconds that Dask adds to a call, as measured on loopback


class Iteration(NamedTuple):
    """In seconds."""

    blocks: float
    border: float  # with the checks, and all else that the solve's own process does
    sending: float
    waiting: float


def modelled(run: Run, seconds: float, workers: int) -> Iteration:
    """`seconds` is an iteration's measured time. Blocks count as equal, and none can be split."""
    barrier = run["details"]["barrier"]
    count, iterations = barrier["blocks"], barrier["iterations"]
    in_blocks, calls = (barrier["in_blocks"][key] / iterations for key in ("seconds", "calls"))
    each = in_blocks * min(run["cores"], count) / count
    sent = 8 * (barrier["schur_entries"] + calls * barrier["ghosts"])
    return Iteration(
        blocks=each * math.ceil(count / workers),
        border=seconds - in_blocks,
        sending=sent / _BYTES_A_SECOND,
        waiting=calls * _ROUND_TRIP,
    )
