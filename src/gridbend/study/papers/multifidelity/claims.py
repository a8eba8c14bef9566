"""The claims of Mitchell et al.: few solves of the whole horizon, and the optimum all the same."""

import math

from gridbend.study.papers.multifidelity import Options
from gridbend.study.report.judging import (
    Claim,
    Span,
    by_the_clock,
    iterations_to_gap,
    judge_ratio,
    less_work,
    same_optimum,
    time_to_gap,
    untested,
)
from gridbend.study.report.outputs import grid
from gridbend.study.report.results import Results, SavedRun

PAPER = (
    "Mitchell, Liebman, Ernst, Le Bodic and Dunstall: Multi-Fidelity Benders Decomposition for "
    "Generation, Storage, and Transmission Expansion Planning"
)
DIFFERENCES = (
    "The IEEE cases are reconstructions with the paper's numbers of candidates. Their sites, "
    "costs and demand growth are our assumptions, and their series are RTS-GMLC's "
    "(docs/study/cases/ieee.md).",
    "The paper plans every hour of a year. A case with fewer snapshots keeps some days only.",
    "The Australian cases, which the default scale leaves out, come from the 2024 Integrated "
    "System Plan and traces of 2010, where the paper has the 2020 plan (docs/study/cases/nem.md).",
    "Storage ends the horizon at its first level, and the solver is HiGHS in place of Gurobi.",
)
# By buses, from its Tables 4, 5 and B.8: the speed-up, and classic Benders' iterations.
# Multi-fidelity solves the whole year once on each of these grids.
_PUBLISHED = {6: (8.5, 56), 14: (10.7, 97), 24: (19.4, 27)}
_YEAR = 8760
_NEM_ITERATIONS = 7  # the most that its classic Benders makes on the NEM
_NEM_RATIO = 4.6  # the least by which multi-fidelity's bound is higher there


def claims(results: Results, options: Options) -> list[Claim]:
    def racing(instances: list[str]) -> list[SavedRun]:
        return [results[cell] for cell in grid(instances, [options.classic, options.adaptive])]

    grids = [name for name in options.ieee if results.description(name)["buses"] in _PUBLISHED]
    pairs = [
        (results[name, options.adaptive], results[name, other])
        for name in (*options.ieee, *options.nem)
        for other in (options.classic, options.monolith)
    ]
    return [
        *(_full_solves(results, options, name).resting_on(racing([name])) for name in grids),
        _nem_bounds(results, options).resting_on(racing(options.nem)),
        same_optimum("Multi-fidelity ends at the true optimum", "proved (abstract)", pairs),
    ]


def _full_solves(results: Results, options: Options, instance: str) -> Claim:
    network = results.description(instance)
    speed_up, solves = _PUBLISHED[network["buses"]]
    text = (
        "Multi-fidelity needs fewer solves of the whole horizon than classic Benders "
        f"on {network['buses']} buses"
    )
    paper = f"{solves} times fewer, and {speed_up} times faster (Tables 4, 5 and B.8)"
    classic, adaptive = results[instance, options.classic], results[instance, options.adaptive]
    is_full = adaptive.steps["phase"] == "yearly"
    if is_full.all():
        return untested(text, paper, "No shorter subproblem was solved.")
    full = Span.measured(int(is_full.sum()), adaptive.summary["status"] == "optimal")
    claim = less_work(text, paper, iterations_to_gap(classic), full, "full solves", solves)
    claim = claim.adding(by_the_clock(time_to_gap(adaptive), time_to_gap(classic)))
    if network["snapshots"] < _YEAR:
        return claim.adding(
            f"With {network['snapshots']:,} snapshots in place of {_YEAR:,}, a full solve is "
            "quick, so fewer of them need not save time."
        )
    return claim


def _nem_bounds(results: Results, options: Options) -> Claim:
    """The paper's time limit lets classic Benders solve the year at most seven times."""
    text = (
        "On the Australian market, short subproblems give a higher lower bound "
        f"than {_NEM_ITERATIONS} solves of the year"
    )
    paper = "4.6 to 7.1 times as high in equal time (Tables 4 and 5)"
    ratios, remarks = [], []
    for name in options.nem:
        short, classic = results[name, options.adaptive].trace, results[name, options.classic]
        short = short[short["phase"] != "yearly"]
        early = classic.trace[classic.trace["iteration"] <= _NEM_ITERATIONS]
        has_enough = classic.summary["iterations"] >= _NEM_ITERATIONS
        if len(short) and (has_enough or classic.summary["status"] == "optimal"):
            ours, theirs = (rows["lower_bound"].max() for rows in (short, early))
            ratios.append(max(ours, 0) / theirs if theirs > 0 else math.inf if ours > 0 else 1.0)
            clock = by_the_clock(*(Span.measured(t["time"].max(), True) for t in (short, early)))
            remarks.append(f"{results.label(name)}: {ratios[-1]:.2f} times. {clock}")
    if not ratios:
        return untested(text, paper, f"It needs {_NEM_ITERATIONS} iterations on the NEM.")
    ratio = Span(min(ratios), max(ratios))
    verdict = judge_ratio(Span(ratio.low, ratio.low), _NEM_RATIO)
    return Claim(text, paper, ratio.times(), verdict, " ".join(remarks))
