"""The claims of Falugi et al.: small problems, work that grows with the tree, and a small gap."""

import math

from gridbend.study.papers.nested import Options
from gridbend.study.report.judging import NEAR, Claim, Span, Verdict, speed_up, untested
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
_SPEED_UPS = {63: 516, 127: 1386, 255: 1077}  # over Benders, by nodes: its Table II


def claims(results: Results, options: Options) -> list[Claim]:
    runs = sorted((results[tree, options.nested] for tree in options.trees), key=_nodes)
    return [
        _against_benders(results, options, runs),
        _growth(runs),
        _problem_size(runs),
        _final_gap(runs),
        _excess(results, runs),
    ]


def _against_benders(results: Results, options: Options, runs: list[SavedRun]) -> Claim:
    """Judge by the clock, as Benders spends its time in one integer master that nested lacks."""
    text = "Nested Benders is much faster than Benders on a large tree"
    paper = "over 500 times, from 63 nodes on (Table II)"
    compared = [run for run in runs if run.cell.instance not in options.nested_only]
    if not compared:
        return untested(text, paper, "Benders is not run on any tree.")
    nested = compared[-1]
    slow, fast = (
        Span.measured(run.core_seconds, _ended(run))
        for run in (results[nested.cell.instance, options.benders], nested)
    )
    published = [ratio for nodes, ratio in _SPEED_UPS.items() if nodes <= _nodes(nested)]
    claim = speed_up(text, paper, slow, fast, published[-1] if published else 0.0)
    claim = claim._replace(ours=f"{claim.ours} on {_nodes(nested)} nodes")
    if not published:
        reason = "On trees this small the paper shows no gain either."
        return claim._replace(verdict=Verdict.UNTESTED).adding(reason)
    return claim.adding("As in the paper, each method stops by its own rule.")


def _growth(runs: list[SavedRun]) -> Claim:
    """Count one visit to each node in each iteration, whether or not a solve was shared."""
    text = "Nested Benders' work grows no faster than about linearly with the tree"
    paper = "nodes to the power 0.97 in visits and 0.94 in time, from 15 to 255 nodes (Table II)"
    first = runs[0]
    for last in reversed(runs):
        growth = _nodes(last) / _nodes(first)
        if growth < _LEAST_GROWTH or not _ended(first):
            break
        visits = [_nodes(run) * run.summary["iterations"] for run in (first, last)]
        if not all(visits):
            continue
        power = math.log(visits[1] / visits[0], growth)
        # A run that was cut off can refute the claim, but cannot confirm it.
        if _ended(last) or power > _LINEAR:
            ours = (
                f"nodes to the power {power:.2f}{'' if _ended(last) else ' at least'}, "
                f"from {_nodes(first)} to {_nodes(last)} nodes"
            )
            remark = (
                f"Visits to nodes: {visits[0]:,} and {visits[1]:,}. Linear is up to {_LINEAR}. "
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
        f"{'no gap' if gap is None else format(gap, '.2%')} on {_nodes(run)} nodes"
        + ("" if _ended(run) else " (cut off)")
        for run, gap in zip(runs, gaps, strict=True)
    )
    return Claim(text, paper, ours, verdict, remark)


def _nodes(run: SavedRun) -> int:
    return int(run.summary["details"].get("nodes", 1))


def _ended(run: SavedRun) -> bool:
    """Say whether the run came to its own end. Nested Benders' is where its bound stops rising."""
    return run.summary["status"] in ("optimal", "stalled")
