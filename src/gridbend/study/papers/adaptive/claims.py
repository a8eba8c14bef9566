"""Zhang et al.: the speed-up of stabilised oracles, and the robustness of a dynamic gamma."""

from gridbend.study.papers.adaptive import Options
from gridbend.study.papers.adaptive.speed import work_to
from gridbend.study.report.judging import (
    NOISE,
    Claim,
    Span,
    Verdict,
    judge_ratio,
    least,
    most,
    speed_up,
    untested,
)
from gridbend.study.report.results import Results, SavedRun

PAPER = (
    "Zhang, Mazzi, McKinnon, Garcia Nava and Tomasgard: A stabilised Benders decomposition with "
    "adaptive oracles applied to investment planning of multi-region power systems with "
    "short-term and long-term uncertainty"
)
DIFFERENCES = (
    "The paper's five British regions are not available. Ours are a reconstruction from Mazzi et "
    "al. and UK-Calliope, and the default scale has RTS-GMLC's three areas "
    "(docs/study/cases/uk.md).",
    "The trees have the paper's shapes, but below the paper scale a node has far fewer snapshots. "
    "An exact solve is then cheap, and the oracles have less time to save.",
    "The verdicts on speed are for the algorithm as published. The other stabilised variants "
    "have our own default for the option accuracy.",
)
# Its Table 3, by tolerance and by the nodes of the tree.
_SPEED_UPS = {
    0.01: {3: 1.4, 13: 7.2, 91: 18.4, 757: 113.7},
    0.001: {3: 1.4, 13: 8.6, 91: 15.7, 757: 45.5},
}
_HEADLINE = 757


def claims(results: Results, options: Options) -> list[Claim]:
    speeds = [claim for gap in _SPEED_UPS for claim in _speed(results, options, gap)]
    return [*speeds, *(_robustness(results, options, case) for case in options.swept)]


def _speed(results: Results, options: Options, gap: float) -> list[Claim]:
    """The headline tree, and the largest that we have if that is smaller."""
    published = _SPEED_UPS[gap]
    cases = {
        results[case, options.standard].summary["details"].get("nodes"): case
        for case in options.cases
    }
    largest = max(published.keys() & cases.keys(), default=_HEADLINE)
    made = []
    for nodes in dict.fromkeys([_HEADLINE, largest]):
        text = f"Stabilised oracles reach {100 * gap:g}% sooner than Benders on {nodes} nodes"
        paper = f"{published[nodes]} times (Table 3)"
        if nodes not in cases:
            made.append(untested(text, paper, "This scale has no tree of that size."))
            continue
        case = cases[nodes]
        slow, ours = _time(results[case, options.standard], gap), results[case, options.stabilised]
        others = (results[case, variant] for variant in options.compared)
        theirs = next(filter(_as_published, others), ours)
        claim = speed_up(text, paper, slow, _time(theirs, gap), published[nodes])
        if theirs is not ours:
            remark = f"{claim.remark} {ours.label}: {slow.over(_time(ours, gap)).times()}."
            claim = claim._replace(remark=remark)
        made.append(claim)
    return made


def _robustness(results: Results, options: Options, case: str) -> Claim:
    text = f"A dynamic gamma depends less on its first value: {results.label(case)}"
    paper, gap = "more robust (Tables 4 and 5)", min(options.gaps)
    fixed, dynamic = ([results[case, v] for v in vs] for vs in (options.fixed, options.dynamic))
    gammas = {run.options.get("gamma") for run in fixed}
    gammas &= {run.options.get("gamma") for run in dynamic}
    if len(gammas) < 2:
        return untested(text, paper, "It needs two values of gamma, both fixed and dynamic.")

    def spread(runs: list[SavedRun]) -> Span:
        works = [work_to(run, gap) for run in runs if run.options.get("gamma") in gammas]
        solves = [Span.measured(work.solves or 0, work.reached) for work in works]
        ratio = most(solves).over(least(solves))
        return ratio._replace(low=max(ratio.low, 1.0))

    before, after = spread(fixed), spread(dynamic)
    verdict = judge_ratio(before.over(after))
    remark = f"Most over fewest exact solves to {100 * gap:g}%, across {len(gammas)} first values."
    if max(before.high, after.high) <= NOISE:
        verdict, remark = Verdict.UNTESTED, f"{remark} Gamma hardly matters here."
    return Claim(text, paper, f"dynamic: {after.times()}; fixed: {before.times()}", verdict, remark)


def _as_published(run: SavedRun) -> bool:
    return run.options.get("stabilisation") == "fixed" and run.options.get("accuracy") == 1


def _time(run: SavedRun, gap: float) -> Span:
    work = work_to(run, gap)
    return Span.measured(work.time, work.reached)
