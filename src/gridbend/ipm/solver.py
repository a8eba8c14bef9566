"""The loop of the primal-dual method.

Mehrotra, "On the implementation of a primal-dual interior point method", SIAM J. Optim. 2 (1992).
Gondzio, "Multiple centrality corrections in a primal-dual method for linear programming",
Comput. Optim. Appl. 6 (1996).
"""

from collections.abc import Callable

from gridbend.ipm.iterate import AFFINE
from gridbend.ipm.newton import Newton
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
    predictor = newton.solve(AFFINE)
    newton.accept()

    centred = rule.corrector(predictor)
    direction = newton.solve(centred)
    newton.accept()

    for _ in range(rule.centrality_correctors):
        if (further := rule.centrality_corrector(centred, direction)) is None:
            break
        trial = newton.solve(further)
        if not rule.is_longer(trial, direction):
            break
        newton.accept()
        direction = trial

    lengths = rule.lengths(direction)
    newton.advance(direction, lengths)
    return lengths
