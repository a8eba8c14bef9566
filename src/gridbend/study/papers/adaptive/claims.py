"""The claims of Zhang et al.: stabilised oracles save solves, and a dynamic gamma is robust."""

from gridbend.study.papers.adaptive import Options
from gridbend.study.papers.adaptive.speed import as_published, gap_after, work_to
from gridbend.study.report.judging import (
    NOISE,
    Claim,
    Span,
    Verdict,
    by_the_clock,
    judge_ratio,
    least,
    less_work,
    most,
    smaller_gap,
    solved_size,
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
    "The verdicts are for the algorithm as published, and count exact solves. These take nearly "
    "all of the paper's time, so its speed-ups are close to its ratios of solves.",
)
# Its Table 3, by tolerance and by the nodes of the tree.
_SPEED_UPS = {
    0.01: {3: 1.4, 13: 7.2, 91: 18.4, 757: 113.7},
    0.001: {3: 1.4, 13: 8.6, 91: 15.7, 757: 45.5},
}
_HEADLINE = 757
_OURS = "These runs have our value of the option accuracy, not the paper's."
# Against the oracles without a stabiliser, by tolerance and nodes. 10.4 is 3,737 solves to 360.
_UNSTABILISED = {
    (0.01, 757): (2.14, "2.14 times faster (Table 3)"),
    (0.001, 757): (
        10.4,
        "the unstabilised oracles do not reach it in 10 times the solves (Table 3)",
    ),
    (0.001, 91): (1.6, "1.6 times faster (Table 3)"),
}


def claims(results: Results, options: Options) -> list[Claim]:
    cases = {
        results[case, options.standard].summary["details"].get("nodes"): case
        for case in options.cases
    }
    return [
        *(claim for gap in _SPEED_UPS for claim in _against_benders(results, options, cases, gap)),
        *(
            _against_unstabilised(results, options, cases.get(nodes), gap, nodes)
            for gap, nodes in _UNSTABILISED
        ),
        *(_robustness(results, options, case) for case in options.swept),
        solved_size(
            "The stabilised oracles solve a model of the paper's size",
            "1 billion variables (abstract)",
            [_stabilised(results, options, case) for case in options.cases],
            1e9,
        ),
    ]


def _against_benders(
    results: Results, options: Options, cases: dict[int, str], gap: float
) -> list[Claim]:
    """Judge the headline tree, and the largest that we have if that is smaller."""
    published = _SPEED_UPS[gap]
    largest = max(published.keys() & cases.keys(), default=_HEADLINE)
    made = []
    for nodes in dict.fromkeys([_HEADLINE, largest]):
        text = (
            f"Stabilised oracles reach {100 * gap:g}% in fewer exact solves than Benders "
            f"on {nodes} nodes"
        )
        paper = f"{published[nodes]} times faster (Table 3)"
        if nodes not in cases:
            made.append(untested(text, paper, "This scale has no tree of that size."))
            continue
        case = cases[nodes]
        slow, theirs = results[case, options.standard], _stabilised(results, options, case)
        claim = _fewer_solves(text, paper, slow, theirs, gap, published[nodes])
        for run in (results[case, v] for v in (*options.compared, options.stabilised)):
            if run is not theirs and run.options.get("stabilisation") != "none":
                saving = _solves(slow, gap).over(_solves(run, gap))
                claim = claim.adding(f"{run.label}: {saving.times()}.")
        made.append(claim)
    return made


def _against_unstabilised(
    results: Results, options: Options, case: str | None, gap: float, nodes: int
) -> Claim:
    text = f"The stabiliser saves exact solves to {100 * gap:g}% on {nodes} nodes"
    published, paper = _UNSTABILISED[gap, nodes]
    if case is None:
        return untested(text, paper, "This scale has no tree of that size.")
    for run in (results[case, variant] for variant in options.compared):
        if run.options.get("stabilisation") == "none":
            stabilised = _stabilised(results, options, case)
            return _fewer_solves(text, paper, run, stabilised, gap, published)
    return untested(text, paper, "The study does not run the oracles without a stabiliser.")


def _fewer_solves(
    text: str, paper: str, slow: SavedRun, fast: SavedRun, gap: float, published: float
) -> Claim:
    claim = less_work(
        text, paper, _solves(slow, gap), _solves(fast, gap), "exact solves", published
    )
    works = work_to(fast, gap), work_to(slow, gap)
    if claim.verdict is Verdict.UNTESTED:
        solves = min(work.solves or 0 for work in works)
        own, other = gap_after(fast, solves), gap_after(slow, solves)
        claim = smaller_gap(claim, own, other, f"{solves:,} solves")
    claim = claim.adding(by_the_clock(*(Span.measured(work.time, work.reached) for work in works)))
    return (claim if as_published(fast) else claim.adding(_OURS)).resting_on([slow, fast])


def _robustness(results: Results, options: Options, case: str) -> Claim:
    text = f"A dynamic gamma depends less on its first value: {results.label(case)}"
    paper, gap = "more robust (Tables 4 and 5)", min(options.gaps)
    fixed, dynamic = ([results[case, v] for v in vs] for vs in (options.fixed, options.dynamic))
    published = [[*filter(as_published, runs)] for runs in (fixed, dynamic)]
    if all(published):
        fixed, dynamic = published
    gammas = {run.options.get("gamma") for run in fixed}
    gammas &= {run.options.get("gamma") for run in dynamic}
    if len(gammas) < 2:
        return untested(text, paper, "It needs two values of gamma, both fixed and dynamic.")

    def spread(runs: list[SavedRun]) -> Span:
        solves = [_solves(run, gap) for run in runs if run.options.get("gamma") in gammas]
        ratio = most(solves).over(least(solves))
        return ratio._replace(low=max(ratio.low, 1.0))

    before, after = spread(fixed), spread(dynamic)
    verdict = judge_ratio(before.over(after))
    remark = f"Most over fewest exact solves to {100 * gap:g}%, across {len(gammas)} first values."
    if max(before.high, after.high) <= NOISE:
        verdict, remark = Verdict.UNTESTED, f"{remark} Gamma hardly matters here."
    claim = Claim(
        text, paper, f"dynamic: {after.times()}; fixed: {before.times()}", verdict, remark
    )
    return (claim if all(published) else claim.adding(_OURS)).resting_on([*fixed, *dynamic])


def _stabilised(results: Results, options: Options, case: str) -> SavedRun:
    """Return the stabilised run as published, or else the study's own."""
    for run in (results[case, variant] for variant in options.compared):
        if run.options.get("stabilisation") == "fixed" and as_published(run):
            return run
    return results[case, options.stabilised]


def _solves(run: SavedRun, gap: float) -> Span:
    work = work_to(run, gap)
    return Span.measured(work.solves or 0, work.reached)
