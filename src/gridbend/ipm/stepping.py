"""One step along the central path: Mehrotra's predictor and corrector, then Gondzio's.

Each function needs the system factorised at its point.
"""

from gridbend.ipm.kernels import CENTRE, HOLD, RECENTRE, ZERO, Aim
from gridbend.ipm.system import Reach, System

_SHARE = 0.95  # of the way to the nearest bound
_MOST_CORRECTORS = 2


def take_step(system: System, gain: bool = True) -> None:
    """Without `gain` it leaves the gap as it is, which allows a longer step towards the rows."""
    affine = system.try_step(Aim(ZERO if gain else HOLD))
    system.accept()
    left = 1 + affine.change(*_lengths(affine)) / (system.centre * system.pairs)
    centre = system.centre * (min(max(left**3, 1e-3), 1) if gain else 1)
    best = system.try_step(Aim(CENTRE, centre))
    system.accept()
    for _ in range(_MOST_CORRECTORS):
        primal, dual = _lengths(best)
        if min(primal, dual) > 0.9:
            break
        hoped = (min(1.0, 1.3 * length + 0.15) for length in (primal, dual))
        trial = system.try_step(Aim(RECENTRE, centre, *hoped))
        if min(trial.primal, 1) * min(trial.dual, 1) < 1.02 * primal * dual:
            break
        system.accept()
        best = trial
    system.advance(*_lengths(best, _SHARE))


def mend_rows(system: System) -> bool:
    """Step straight to a point that meets the rows, if the bounds allow that."""
    primal, dual = _lengths(system.try_step(Aim(HOLD)), _SHARE)
    if primal < 1:
        return False
    system.accept()
    system.advance(primal, dual)
    return True


def _lengths(reach: Reach, share: float = 1.0) -> tuple[float, float]:
    return min(share * reach.primal, 1.0), min(share * reach.dual, 1.0)
