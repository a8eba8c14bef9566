"""Pecci and Jenkins: the interior level set, and solar on representative days."""

from gridbend.study.papers.regularised import Options
from gridbend.study.papers.regularised.plans import SOLAR, read_plans
from gridbend.study.report.judging import (
    NEAR,
    Claim,
    Verdict,
    least,
    speed_up,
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
    "regional stand-in series. Costs and plans are not comparable figure for figure.",
    "HiGHS and Clarabel take Gurobi's place. Below the paper scale, Table I stops at a wider gap.",
)
_OVERBUILD = 0.15
_NO_DIFFERENCE = 0.01


def claims(results: Results, options: Options) -> list[Claim]:
    runs = [results[options.continuous, variant] for variant in options.methods]
    return [_interior(runs), _solar(results)]


def _interior(runs: list[SavedRun]) -> Claim:
    text = "The interior level set is faster than the other stabilisers, each at its best setting"
    paper = "14 hours; no other ends within 24 (Table I)"
    levels = [run for run in runs if _method(run) == "level" and not run.options["scaled"]]
    interior = [run for run in levels if run.options["norm"] == "interior"]
    others = [run for run in levels if run not in interior]
    others += [run for run in runs if _method(run) == "trust-region"]
    if not (interior and others):
        return untested(text, paper, "It needs the interior level set and another stabiliser.")
    slow, fast = (least(map(time_to_gap, group)) for group in (others, interior))
    claim = speed_up(text, paper, slow, fast)
    return claim._replace(remark=f"{claim.remark} {_best(interior)} against {_best(others)}.")


def _solar(results: Results) -> Claim:
    text, paper = "Representative days overbuild solar", "+15% in 2050, on 41 days (Figure 4)"
    plans = read_plans(results)
    full, few = plans["full"], plans["representative"]
    if any(plan.summary["status"] != "optimal" for plan in (full, few)):
        return untested(text, paper, "One of the two plans did not reach its gap.")
    base, built = (plan.total("capacity", SOLAR).iloc[-1] for plan in (full, few))
    if not base > 0:
        return untested(text, paper, "The plan at full resolution has no solar.")
    excess = built / base - 1
    verdict = Verdict.DIRECTION if excess > _NO_DIFFERENCE else Verdict.FAILS
    if _OVERBUILD / NEAR <= excess <= _OVERBUILD * NEAR:
        verdict = Verdict.HOLDS
    ours = f"{excess:+.1%} in {full.periods.index[-1]}, on {few.days:,.0f} days"
    remark = (
        f"Our full resolution is {full.days:,.0f} days, and the paper's 364. "
        "Other plans within the gap may build other amounts."
    )
    return Claim(text, paper, ours, verdict, remark)


def _method(run: SavedRun) -> str:
    return str(run.summary["settings"]["method"])


def _best(runs: list[SavedRun]) -> str:
    finished = [run for run in runs if run.summary["status"] == "optimal"]
    if not finished:
        return f"{len(runs)} unfinished runs"
    run = min(finished, key=time_to_gap)
    return f"{run.label} ({run.summary['iterations']:,} iterations)"
