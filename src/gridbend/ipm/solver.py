"""The loop of the primal-dual method.

Mehrotra, "On the implementation of a primal-dual interior point method", SIAM J. Optim. 2 (1992).
Lions and Mercier, "Splitting algorithms for the sum of two nonlinear operators", SIAM J. Numer.
Anal. 16 (1979), for the correctors.
"""

from collections.abc import Callable

from gridbend.ipm.newton import Newton
from gridbend.ipm.point import AFFINE
from gridbend.ipm.progress import Progress, Report
from gridbend.ipm.step_rule import StepRule
from gridbend.ipm.termination import Termination


def follow_central_path(
    newton: Newton,
    rule: StepRule,
    termination: Termination,
    progress: Progress,
    report: Report,
    after_step: Callable[[], None],
) -> bool:
    """Step until the gap is proved or the caller has enough. Return False if the steps stall."""
    while progress.wants_step():
        with report.timed("factorisation"):
            newton.factorise()
        progress.factorised(newton.flops, begins_step=True)
        report.add(iterations=1)

        if termination.is_optimal():
            progress.stepped(termination.step())
            return True

        with report.timed("solves"):
            rule.prepare(termination.standing())
            lengths = _predict_and_correct(newton, rule)

        if not newton.is_finite:
            return termination.is_proved
        after_step()
        progress.stepped(termination.step())
        if termination.has_stalled(lengths):
            return termination.is_proved
    return True


def _predict_and_correct(newton: Newton, rule: StepRule) -> tuple[float, float]:
    """Take one step, and return its primal and dual lengths."""
    corrector = rule.first_corrector(newton.solve(AFFINE))
    direction = newton.solve(corrector)
    for _ in range(rule.most_correctors - 1):
        if (further := rule.next_corrector(corrector, direction)) is None:
            break
        direction = newton.solve(further)

    lengths = rule.lengths(direction)
    newton.advance(direction, lengths)
    return lengths
