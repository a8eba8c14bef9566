"""MacRae et al.: the hybrid against each of its parts, in equal time."""

from collections import Counter

from gridbend.study.papers.bees import Options, comparison
from gridbend.study.report.judging import Claim, Verdict, untested
from gridbend.study.report.results import Results

PAPER = (
    "MacRae, Ozlen and Ernst: A hybrid Benders decomposition and bees algorithm matheuristic "
    "approach to transmission expansion planning considering energy storage"
)
DIFFERENCES = (
    "The paper plans the 46-bus Brazilian and 93-bus Colombian systems. The default scale has a "
    "grown IEEE 24-bus grid in their place (docs/study/cases/tep.md).",
    "The paper's load profiles and 25-bus tuning system are not available. Ours are stand-ins, "
    "and the price of shed load is our assumption, so costs with storage are not comparable.",
    "Below the paper scale, a day has fewer snapshots and a run lasts seconds, not hours.",
)
_PAPER = "at least as good (abstract)"


def claims(results: Results, options: Options) -> list[Claim]:
    return [
        _against(results, options, "Benders", dict.fromkeys(options.compared, options.tree)),
        _against(results, options, "the bees", options.pairs),
    ]


def _against(results: Results, options: Options, part: str, rivals: dict[str, str]) -> Claim:
    """The time limit is the experiment here, so a run that reaches it counts in full."""
    text = f"In equal time, the hybrid finds plans at least as good as {part} alone"
    tally: Counter[str] = Counter()
    for instance in options.instances:
        for hybrid in options.compared:
            ours, theirs = results.runs(instance, hybrid), results.runs(instance, rivals[hybrid])
            if all(any(run.summary["objective"] is None for run in s) for s in (ours, theirs)):
                continue  # neither has a mean cost
            tally[comparison.verdict(ours, theirs).partition(",")[0]] += 1
    if not tally:
        return untested(text, _PAPER, "No instance has plans to compare.")
    runs = [run for instance in options.instances for run in results.runs(instance, options.tree)]
    verdict = Verdict.DIRECTION if tally["wins"] > tally["loses"] else Verdict.FAILS
    return Claim(
        text,
        _PAPER,
        ", ".join(f"{word} {tally[word]}" for word in ("wins", "ties", "loses")),
        verdict if tally["loses"] else Verdict.HOLDS,
        "By mean cost over the seeds (Table 3). It holds with no loss, and in direction with "
        f"more wins than losses. {comparison.limits(runs)}",
    )
