"""Falugi et al.: nested Benders' growth with the tree, and the gap that it leaves."""

import math

from gridbend.study.papers.nested import Options
from gridbend.study.report.judging import Claim, Verdict, untested
from gridbend.study.report.results import Results, SavedRun

PAPER = (
    "Falugi, Konstantelos and Strbac: Application of Novel Nested Decomposition Techniques to "
    "Long-Term Planning Problems"
)
DIFFERENCES = (
    "The grid, the options and their costs are the paper's. The tree of wind growth, the five "
    "days and their series are our assumptions, so costs differ (docs/study/cases/nested.md).",
    "The paper's trees have 15 to 255 nodes, and its runs last up to three weeks.",
    "Our nested Benders solves equal nodes once, and these trees have many. That favours it.",
)
_LINEAR = 1.25  # the highest power of the nodes that counts as about linear
_LEAST_GROWTH = 4  # of the nodes, to estimate a power from
_GAP = 0.023


def claims(results: Results, options: Options) -> list[Claim]:
    runs = sorted((results[tree, options.nested] for tree in options.trees), key=_nodes)
    return [_growth(runs), _final_gap(runs)]


def _growth(runs: list[SavedRun]) -> Claim:
    text = "Nested Benders' time grows no faster than about linearly with the tree"
    paper = "nodes to the power 0.94, from 15 to 255 nodes (Table II)"
    first = runs[0]
    for last in reversed(runs):
        growth = _nodes(last) / _nodes(first)
        if growth < _LEAST_GROWTH or not _ended(first):
            break
        times = [run.core_seconds for run in (first, last)]
        power = math.log(times[1] / times[0], growth)
        # A run that was cut off can refute the claim, but cannot confirm it.
        if _ended(last) or power > _LINEAR:
            ours = (
                f"nodes to the power {power:.2f}{'' if _ended(last) else ' at least'}, "
                f"from {_nodes(first)} to {_nodes(last)} nodes"
            )
            remark = f"{times[0]:,.1f} and {times[1]:,.1f} core-seconds. Linear is up to {_LINEAR}."
            if last is not runs[-1]:
                remark += " Larger trees were cut off."
            verdict = Verdict.HOLDS if power <= _LINEAR else Verdict.FAILS
            return Claim(text, paper, ours, verdict, remark)
    reason = f"It needs finished runs on two trees, one {_LEAST_GROWTH} times the other's size."
    return untested(text, paper, reason)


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
        f"{'no gap' if gap is None else format(gap, '.2%')} on {_nodes(run)} nodes"
        + ("" if _ended(run) else " (cut off)")
        for run, gap in zip(runs, gaps, strict=True)
    )
    return Claim(text, paper, ours, verdict, remark)


def _nodes(run: SavedRun) -> int:
    return int(run.summary["details"].get("nodes", 1))


def _ended(run: SavedRun) -> bool:
    """As published, the method ends where its bound stops rising."""
    return run.summary["status"] in ("optimal", "stalled")
