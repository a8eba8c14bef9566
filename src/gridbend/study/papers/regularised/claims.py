"""The claims of Pecci and Jenkins: the interior level set, short subproblems and two stages."""

import math

from gridbend.study.papers.regularised import Options, solar_ranges
from gridbend.study.papers.regularised.plans import SOLAR, read_plans
from gridbend.study.papers.regularised.sub_periods import blocks_of, in_sequence, least_gap
from gridbend.study.report.judging import (
    NEAR,
    Claim,
    Span,
    Verdict,
    by_the_clock,
    iterations_to_gap,
    least,
    less_work,
    smaller_gap,
    solved_size,
    time_to_gap,
    untested,
)
from gridbend.study.report.results import Results, SavedRun

PAPER = (
    "Pecci and Jenkins: Regularized Benders Decomposition for High Performance Capacity "
    "Expansion Models"
)
DIFFERENCES = (
    "The paper plans 26 zones of the United States over 52 weeks of hours in each of three "
    "periods. The default scale has RTS-GMLC's three areas, and only the paper scale has all "
    "weeks (docs/study/cases/conus.md).",
    "On the 26 zones, the corridors and CO2 caps are the paper's, but wind and solar follow "
    "regional stand-in series. Costs and capacities are not comparable figure for figure.",
    "HiGHS and Clarabel take Gurobi's place.",
)
_OVERBUILD = 0.15
_NO_DIFFERENCE = 0.01
_INTEGER_ITERATIONS = 4


def claims(results: Results, options: Options) -> list[Claim]:
    runs = [results[options.continuous, variant] for variant in options.methods]

    def of(method: str) -> list[SavedRun]:
        return [run for run in runs if _method(run) == method and _as_published(run)]

    interior = [run for run in of("level") if run.options["norm"] == "interior"]
    others = [run for run in of("level") if run not in interior] + of("trust-region")
    two_stage = [results[cell] for cell in options.in_two_stages()]
    return [
        _fewer_iterations(
            "The interior level set needs fewer iterations than the other stabilisers",
            "49 iterations; no other ends within a day (Table I)",
            interior,
            others,
        ),
        _fewer_iterations(
            "The interior level set needs fewer iterations than Benders without a stabiliser",
            "49 iterations; the other is at a gap of 118% after a day (Table I)",
            interior,
            of("multicut"),
        ),
        _fewer_iterations(
            "Subproblems of a week need fewer iterations than subproblems of a year",
            "a gap of 118% after 17 iterations, against 887% after 62 (Table I)",
            of("multicut"),
            of("benders"),
        ),
        _against_ddp(interior, of("nested"), of("benders")),
        _integer_stage([run for run in two_stage if _as_published(run)]).resting_on(two_stage),
        solved_size(
            "The interior level set solves a model of the paper's size",
            "over 70 million variables, in about 6 hours on 156 cores (conclusions)",
            interior,
            70e6,
        ),
        _solar(results, options).resting_on(results[cell] for cell in options.planned().values()),
    ]


def _fewer_iterations(text: str, paper: str, ours: list[SavedRun], rivals: list[SavedRun]) -> Claim:
    """Compare two groups of runs, each at its best setting."""
    if not (ours and rivals):
        return untested(text, paper, "The study's methods do not include both.")
    more, less = (least(map(iterations_to_gap, group)) for group in (rivals, ours))
    claim = less_work(text, paper, more, less, "iterations")
    if all(run.summary["status"] == "iteration_limit" for run in (*ours, *rivals)):
        claim = _smaller_gap(claim, ours, rivals)
    claim = claim.adding(f"{_best(ours)} against {_best(rivals)}.")
    times = (least(map(time_to_gap, group)) for group in (ours, rivals))
    return claim.adding(by_the_clock(*times)).resting_on([*ours, *rivals])


def _smaller_gap(claim: Claim, ours: list[SavedRun], rivals: list[SavedRun]) -> Claim:
    """Compare the gaps after equally many iterations, where no run reached its own."""
    count = min(run.summary["iterations"] for run in (*ours, *rivals))
    own, other = (min(least_gap(run, count) for run in group) for group in (ours, rivals))
    return smaller_gap(claim, own, other, f"{count} iterations")


def _against_ddp(interior: list[SavedRun], ddp: list[SavedRun], yearly: list[SavedRun]) -> Claim:
    """The count leaves out the level set's master, so it can confirm the direction only."""
    text = "The interior level set is faster than dual dynamic programming"
    paper = "49 iterations in 14 hours on 52 cores, against 3 in 20 hours on 32 (Table I)"
    if not (interior and ddp and yearly):
        return untested(text, paper, "It needs both, and Benders by year to count the years.")
    years = blocks_of(yearly[0])
    shape = years, blocks_of(interior[0]) // years
    more, less = (least(in_sequence(run, *shape) for run in group) for group in (ddp, interior))
    claim = less_work(text, paper, more, less, "sub-periods in sequence", math.inf)
    claim = claim.adding(f"That gives a core to each of a year's {shape[1]}, and omits the master.")
    times = (least(map(time_to_gap, group)) for group in (interior, ddp))
    return claim.adding(by_the_clock(*times)).resting_on([*interior, *ddp])


def _integer_stage(runs: list[SavedRun]) -> Claim:
    text = "With the relaxation's cuts, the integer stage needs only a few more iterations"
    paper = f"{_INTEGER_ITERATIONS} iterations (Figure 2)"
    if not runs:
        return untested(text, paper, "The study has no two-stage run as published.")
    run = runs[0]
    first, second = (run.steps[run.steps["phase"] == phase] for phase in ("relaxed", "integer"))
    # As in the paper, the cost may include penalised slack.
    relaxed, integer = (
        stage[["gap", "estimate_gap"]].min(axis=1) <= run.summary["settings"]["gap"]
        for stage in (first, second)
    )
    if not relaxed.any():
        return untested(text, paper, "The relaxation did not reach its gap.")
    if integer.any():
        second = second.loc[: integer.idxmax()]
    finished = integer.any() or run.summary["status"] == "optimal"
    verdict = Verdict.UNTESTED
    if finished and len(second) <= _INTEGER_ITERATIONS * NEAR:
        verdict = Verdict.HOLDS
    elif len(second) >= len(first):
        verdict = Verdict.FAILS
    elif finished:
        verdict = Verdict.DIRECTION
    ours = f"{'' if finished else 'over '}{len(second):,} iterations"
    remark = f"The relaxation took {len(first):,}. The claim fails if the integers take as many."
    return Claim(text, paper, ours, verdict, remark)


def _solar(results: Results, options: Options) -> Claim:
    text, paper = "Representative days overbuild solar", "+15% in 2050, on 41 days (Figure 4)"
    plans = read_plans(results)
    full, few = plans["full"], plans["representative"]
    if any(plan.summary["status"] != "optimal" for plan in (full, few)):
        return untested(text, paper, "One of the two solves did not reach its gap.")
    base, built = (plan.total("capacity", SOLAR).iloc[-1] for plan in (full, few))
    if not base > 0:
        return untested(text, paper, "The solution at full resolution has no solar.")
    excess = built / base - 1
    ours = f"{excess:+.1%} in {full.periods.index[-1]}, on {few.days:,.0f} days"
    remark = f"Our full resolution is {full.days:,.0f} days, and the paper's 364."
    if options.ranges is None:
        remark += " Without ranges, near-equal solutions might explain any difference."
        return Claim(text, paper, ours, Verdict.UNTESTED, remark)
    ranges = solar_ranges.read(results)
    ratio = ranges["representative"].over(ranges["full"])
    ours += f"; {ratio.low - 1:+.1%} to {ratio.high - 1:+.1%} among solutions within the gap"
    verdict = _judge_overbuild(ratio)
    if verdict is Verdict.UNTESTED:
        remark += " Near-equal solutions differ by more than the two resolutions do."
    return Claim(text, paper, ours, verdict, remark).resting_on(solar_ranges.runs(results))


def _judge_overbuild(ratio: Span) -> Verdict:
    """Judge by what is true of every pair of near-optimal solutions."""
    low, high = ratio.low - 1, ratio.high - 1
    if low <= _NO_DIFFERENCE:
        return Verdict.FAILS if high <= _NO_DIFFERENCE else Verdict.UNTESTED
    is_near = low <= _OVERBUILD * NEAR and high >= _OVERBUILD / NEAR
    return Verdict.HOLDS if is_near else Verdict.DIRECTION


def _method(run: SavedRun) -> str:
    return str(run.summary["settings"]["method"])


def _as_published(run: SavedRun) -> bool:
    if _method(run) != "level":
        return True
    return not run.options["scaled"] and run.options["integer_step"] == "plain"


def _best(runs: list[SavedRun]) -> str:
    finished = [run for run in runs if run.summary["status"] == "optimal"]
    if not finished:
        return runs[0].label if len(runs) == 1 else f"{len(runs)} unfinished runs"
    return min(finished, key=iterations_to_gap).label
