"""The claims of MacRae et al.: the hybrid against its parts, and its proof of optimality."""

import math
from collections import Counter
from collections.abc import Sequence
from statistics import fmean

from gridbend.study.papers.bees import Options, comparison
from gridbend.study.papers.bees.incumbents import cost_after, solves_made
from gridbend.study.report.judging import NOISE, Claim, Verdict, same_optimum, untested
from gridbend.study.report.results import Results, SavedRun

PAPER = (
    "MacRae, Ozlen and Ernst: A hybrid Benders decomposition and bees algorithm matheuristic "
    "approach to transmission expansion planning considering energy storage"
)
DIFFERENCES = (
    "The paper plans the 46-bus Brazilian and 93-bus Colombian systems. The default scale has a "
    "grown IEEE 24-bus grid in their place (docs/study/cases/tep.md).",
    "The paper's load profiles and 25-bus tuning system are not available. Ours are stand-ins, "
    "and the price of shed load is our assumption, so costs with storage are not comparable.",
    "Below the paper scale, a day has fewer snapshots and a run takes far less than hours.",
)
_PAPER = "at least as good in equal time (abstract)"
_NO_RACE = "No instance needs branching, and has solutions to compare after enough solves."
_FEW_NODES = 10

Race = tuple[list[SavedRun], list[SavedRun], list[SavedRun]]  # hybrid, Benders and bees alone


def claims(results: Results, options: Options) -> list[Claim]:
    races: list[Race] = [
        (
            results.runs(name, hybrid),
            results.runs(name, options.tree),
            results.runs(name, options.pairs[hybrid]),
        )
        for name in options.instances
        for hybrid in options.compared
    ]
    raced = [run for race in races for runs in race for run in runs]
    pairs = [
        (run, results[run.cell.instance, options.monolith]) for race in races for run in race[0]
    ]
    races = [race for race in races if _needs_branching(race[1][0])]
    judged = [
        _against("Benders", [(hybrid, tree) for hybrid, tree, _ in races], options.solves),
        _against("the bees", [(hybrid, bees) for hybrid, _, bees in races], options.solves),
        _against_both(races, options.solves),
    ]
    return [
        *(claim.resting_on(raced) for claim in judged),
        same_optimum("Given time, the hybrid proves the optimum", "guaranteed (abstract)", pairs),
    ]


def _needs_branching(tree: SavedRun) -> bool:
    """Tell whether an instance can set the searches apart."""
    nodes = tree.work.get("branch_nodes", math.inf)
    return tree.summary["status"] != "optimal" or nodes > _FEW_NODES


def _against(
    part: str, races: list[tuple[list[SavedRun], list[SavedRun]]], solves: int | None
) -> Claim:
    text = f"For equal work, the hybrid's solutions are at least as good as those of {part} alone"
    tally = Counter(
        comparison.outcome(costs[0], costs[1], race[0][0])
        for race in races
        if (costs := _mean_costs(race, solves))
    )
    if not tally:
        return untested(text, _PAPER, _NO_RACE)
    verdict = Verdict.DIRECTION if tally["wins"] > tally["loses"] else Verdict.FAILS
    remark = (
        f"{_budget(solves)} It holds with no loss, and in direction with more wins than losses."
    )
    return Claim(text, _PAPER, _listed(tally), verdict if tally["loses"] else Verdict.HOLDS, remark)


def _against_both(races: list[Race], solves: int | None) -> Claim:
    text = "Where neither part is much better than the other, the hybrid beats both"
    paper = "significantly better (abstract)"
    tally: Counter[str] = Counter()
    for race in races:
        # Nothing can beat a proved optimum.
        if race[1][0].summary["status"] != "optimal" and (costs := _mean_costs(race, solves)):
            hybrid, better, worse = costs[0], min(costs[1:]), max(costs[1:])
            if worse <= NOISE * better:
                tally[comparison.outcome(hybrid, better, race[0][0])] += 1
    if not tally:
        return untested(text, paper, "On no unsolved instance are the parts within 10%.")
    verdict = Verdict.DIRECTION if tally["wins"] > tally["loses"] else Verdict.FAILS
    if tally["wins"] == tally.total():
        verdict = Verdict.HOLDS
    return Claim(text, paper, _listed(tally), verdict, _budget(solves))


def _mean_costs(groups: Sequence[list[SavedRun]], solves: int | None) -> list[float] | None:
    """Return each group's mean cost after equally many solves, if the limits let all get there."""
    cut_off = [run for runs in groups for run in runs if run.summary["status"].endswith("limit")]
    reached = min(map(solves_made, cut_off), default=math.inf)
    if solves is not None and reached < solves:
        return None
    costs = [fmean(cost_after(run, solves or reached) for run in runs) for runs in groups]
    return costs if min(costs) < math.inf else None


def _budget(solves: int | None) -> str:
    count = f"{solves:,} subproblem solves" if solves else "as many solves as every run made"
    return f"By mean cost over the seeds, after {count}."


def _listed(tally: Counter[str]) -> str:
    return ", ".join(f"{word} {tally[word]}" for word in comparison.OUTCOMES)
