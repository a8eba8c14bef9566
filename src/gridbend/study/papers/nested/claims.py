"""The claims of Falugi et al.: small problems, work that grows with the tree, and a small gap."""

import math

from gridbend.study.papers.nested import Options
from gridbend.study.report.judging import (
    NEAR,
    Claim,
    Span,
    Verdict,
    by_the_clock,
    less_work,
    untested,
)
from gridbend.study.report.results import Results, SavedRun

PAPER = (
    "Falugi, Konstantelos and Strbac: Application of Novel Nested Decomposition Techniques to "
    "Long-Term Planning Problems"
)
DIFFERENCES = (
    "The grid, the options and their costs are the paper's. The tree of wind growth, the five "
    "days and their series are our assumptions, so costs differ (docs/study/cases/nested.md).",
    "The paper's trees have 15 to 255 nodes, and its runs last up to three weeks.",
    "Variants marked (ours) solve equal nodes once, and these trees have many of those.",
)
_LINEAR = 1.25  # the highest power of the nodes that counts as about linear
_LEAST_GROWTH = 4  # of the nodes, to estimate a power from
_GAP = 0.023
_EXCESS = 0.0008  # of its cost over the optimum, on 31 nodes
_SPEED_UPS = {31: 1.3, 63: 516, 127: 1386, 255: 1077}  # over Benders, by nodes: its Table II
_LARGE = 63  # nodes


def claims(results: Results, options: Options) -> list[Claim]:
    runs = sorted((results[tree, options.nested] for tree in options.trees), key=_nodes)
    return [
        *_against_benders(results, options, runs),
        _growth(runs).resting_on(runs),
        _problem_size(runs),
        _final_gap(runs).resting_on(runs),
        _excess(results, runs).resting_on(runs),
    ]


def _against_benders(results: Results, options: Options, runs: list[SavedRun]) -> list[Claim]:
    """Judge each of the paper's trees on which it shows a gain. Pivots count masters too."""
    text = "Nested Benders needs less work than Benders on {} nodes"
    made, largest = [], 0
    for nested in runs:
        nodes, instance = _nodes(nested), nested.cell.instance
        if nodes not in _SPEED_UPS or instance in options.nested_only or not nested.work:
            continue
        pair, largest = (results[instance, options.benders], nested), nodes
        more, less = (Span.measured(_pivots(run), _ended(run)) for run in pair)
        slow, fast = (Span.measured(run.core_seconds, _ended(run)) for run in pair)
        paper = f"{_SPEED_UPS[nodes]:,} times faster (Table II)"
        claim = less_work(text.format(nodes), paper, more, less, "pivots", _SPEED_UPS[nodes])
        gaps = " and ".join(_percent(run.summary["gap"]) for run in reversed(pair))
        claim = claim.adding(f"As in the paper, each stops by its own rule: at {gaps}.")
        made.append(claim.adding(by_the_clock(fast, slow)).resting_on(pair))
    if largest < _LARGE:
        paper, reason = "over 500 times faster (Table II)", "No such tree has counts of both."
        made.append(untested(text.format(f"{_LARGE} or more"), paper, reason))
    return made


def _growth(runs: list[SavedRun]) -> Claim:
    """Count each evaluation of a node. Pivots would leave out those that repeat an earlier one."""
    text = "Nested Benders' work grows no faster than about linearly with the tree"
    paper = "time as nodes to the power 0.94 on 15 to 255 nodes, and 1.18 up to 63 (Table II)"
    first = runs[0]
    for last in reversed(runs):
        growth = _nodes(last) / _nodes(first)
        if growth < _LEAST_GROWTH or not _ended(first):
            break
        work = [run.summary["details"].get("evaluations") for run in (first, last)]
        if not all(work):
            continue
        power = math.log(work[1] / work[0], growth)
        # A run that was cut off can refute the claim, but cannot confirm it.
        if _ended(last) or power > _LINEAR:
            ours = (
                f"evaluations as nodes to the power {power:.2f}"
                f"{'' if _ended(last) else ' at least'}, "
                f"from {_nodes(first)} to {_nodes(last)} nodes"
            )
            counts = [run.summary["iterations"] for run in (first, last)]
            remark = (
                f"Evaluations: {work[0]:,} and {work[1]:,}, in {counts[0]} and {counts[1]} "
                f"iterations. Linear is up to {_LINEAR}. "
                f"Pivots: {_pivots(first):,} and {_pivots(last):,}. "
                f"By the clock: {first.core_seconds:,.1f} and {last.core_seconds:,.1f} core-s."
            )
            if last is not runs[-1]:
                remark += " Larger trees were cut off."
            verdict = Verdict.HOLDS if power <= _LINEAR else Verdict.FAILS
            return Claim(text, paper, ours, verdict, remark)
    reason = f"It needs finished runs on two trees, one {_LEAST_GROWTH} times the other's size."
    return untested(text, paper, reason)


def _problem_size(runs: list[SavedRun]) -> Claim:
    text = "A node's problem keeps its size, while Benders' master grows with the tree"
    paper = "uniform, against linear growth in binary variables (conclusions)"
    sized = [run for run in runs if run.summary["sizes"].get("node", {}).get("integer")]
    if not sized or _nodes(sized[-1]) < _LEAST_GROWTH * _nodes(sized[0]):
        return untested(text, paper, f"It needs two trees, one {_LEAST_GROWTH} times the other.")
    # All of a tree's integer variables are in Benders' master.
    node, master = (
        [run.summary["sizes"][part]["integer"] for run in (sized[0], sized[-1])]
        for part in ("node", "whole")
    )
    ours = f"{node[0]:,} to {node[1]:,} integer variables, against {master[0]:,} to {master[1]:,}"
    growth = node[1] / node[0]
    verdict = Verdict.FAILS
    if master[1] / master[0] > NEAR * growth:
        verdict = Verdict.HOLDS if growth <= NEAR else Verdict.DIRECTION
    return Claim(
        text, paper, ours, verdict, f"On {_nodes(sized[0])} and {_nodes(sized[-1])} nodes."
    )


def _excess(results: Results, runs: list[SavedRun]) -> Claim:
    text = "Nested Benders' solution costs about as much as the optimum"
    paper = "at most 0.08% more, where the optimum is known (Table II)"
    excess = {}
    for run in runs:
        others = [other.summary for other in results.runs(run.cell.instance) if other is not run]
        proved = [other["lower_bound"] for other in others if other["status"] == "optimal"]
        if proved and max(proved) > 0 and _ended(run) and run.summary["objective"] is not None:
            excess[_nodes(run)] = max(run.summary["objective"] / max(proved) - 1, 0)
    if not excess:
        return untested(text, paper, "No other method proves an optimum to compare with.")
    verdict = Verdict.DIRECTION if max(excess.values()) <= _GAP else Verdict.FAILS
    if max(excess.values()) <= _EXCESS * NEAR:
        verdict = Verdict.HOLDS
    ours = "; ".join(f"{share:.3%} on {nodes} nodes" for nodes, share in excess.items())
    return Claim(text, paper, ours, verdict, "Over the best lower bound of a finished run.")


def _final_gap(runs: list[SavedRun]) -> Claim:
    text, paper = "Nested Benders ends within 2.3% of its bound", "0.7% to 2.3% (Table II)"
    gaps = [run.summary["gap"] for run in runs]
    # A gap never widens, so a run that was cut off within 2.3% would also end within it.
    wide = [run for run, gap in zip(runs, gaps, strict=True) if gap is None or gap > _GAP]
    verdict, remark = Verdict.HOLDS, ""
    if any(map(_ended, wide)):
        verdict = Verdict.FAILS
    elif wide:
        verdict, remark = Verdict.UNTESTED, "The runs with a wider gap were cut off."
    ours = "; ".join(
        f"{_percent(gap)} on {_nodes(run)} nodes" + ("" if _ended(run) else " (cut off)")
        for run, gap in zip(runs, gaps, strict=True)
    )
    return Claim(text, paper, ours, verdict, remark)


def _percent(gap: float | None) -> str:
    return "no gap" if gap is None else f"{gap:.2%}"


def _pivots(run: SavedRun) -> int:
    return run.work.get("simplex_pivots", 0)


def _nodes(run: SavedRun) -> int:
    return int(run.summary["details"].get("nodes", 1))


def _ended(run: SavedRun) -> bool:
    """Say whether the run came to its own end. Nested Benders' is where its bound stops rising."""
    return run.summary["status"] in ("optimal", "stalled")
