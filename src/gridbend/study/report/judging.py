"""Verdicts that stay true when a run is cut off: its work is then only a lower bound.

A verdict rests on counted work, never on the clock.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from enum import StrEnum
from typing import NamedTuple

from gridbend._util.errors import some
from gridbend.study.report.bounds import TOLERANCE
from gridbend.study.report.results import SavedRun

NOISE = 1.1  # results closer than this factor count as equal
NEAR = 1.5  # a figure within this factor of the paper's reproduces it


class Verdict(StrEnum):
    HOLDS = "holds"
    DIRECTION = "holds in direction only"
    FAILS = "does not hold"
    UNTESTED = "not testable at this scale"


class Claim(NamedTuple):
    text: str
    paper: str
    ours: str
    verdict: Verdict
    remark: str = ""

    def adding(self, remark: str) -> Claim:
        return self._replace(remark=f"{self.remark} {remark}".strip())

    def resting_on(self, runs: Iterable[SavedRun]) -> Claim:
        """Withhold the verdict if the clock ended one of the runs, as a rerun might differ."""
        if not (guarded := sorted({run.cell.name for run in runs if run.hit_guard})):
            return self
        return untested(self.text, self.paper, f"The time limit ended {some(guarded)}.")


class Span(NamedTuple):
    """A quantity that is known to lie between two values, neither of them negative."""

    low: float
    high: float

    @classmethod
    def measured(cls, value: float, finished: bool) -> Span:
        return cls(value, value if finished else math.inf)

    def over(self, other: Span) -> Span:
        low = self.low / other.high if other.high else 0.0
        return Span(low, self.high / other.low if other.low else math.inf)

    def times(self) -> str:
        if self.low == self.high:
            return f"{_short(self.low)} times"
        if self.high == math.inf:
            return f"at least {_short(self.low)} times" if self.low else "unknown"
        if self.low == 0:
            return f"at most {_short(self.high)} times"
        return f"{_short(self.low)} to {_short(self.high)} times"


def least(spans: Iterable[Span]) -> Span:
    return Span(*map(min, zip(*spans, strict=True)))


def most(spans: Iterable[Span]) -> Span:
    return Span(*map(max, zip(*spans, strict=True)))


def time_to_gap(run: SavedRun) -> Span:
    return Span.measured(run.summary["times"]["solve"], run.summary["status"] == "optimal")


def iterations_to_gap(run: SavedRun) -> Span:
    return Span.measured(run.summary["iterations"], run.summary["status"] == "optimal")


def judge_ratio(ratio: Span, published: float = 0.0) -> Verdict:
    """Judge whether a ratio exceeds 1, and reaches the `published` figure if there is one."""
    if ratio.low > NOISE:
        return Verdict.HOLDS if ratio.low * NEAR >= published else Verdict.DIRECTION
    return Verdict.FAILS if ratio.high <= NOISE else Verdict.UNTESTED


def less_work(
    text: str, paper: str, more: Span, less: Span, unit: str, published: float = 0.0
) -> Claim:
    """Judge the claim that one count of `unit` is less than the other."""
    ratio = more.over(less)
    verdict = judge_ratio(ratio, published)
    remark = f"{unit.capitalize()}: {_amount(less, ',.0f')} against {_amount(more, ',.0f')}."
    if verdict is Verdict.DIRECTION and ratio.high == math.inf:
        remark += " With a higher limit the unfinished run might confirm the figure too."
    return Claim(text, paper, ratio.times(), verdict, remark)


def smaller_gap(claim: Claim, own: float, other: float, work: str) -> Claim:
    """Judge by the gaps after equal work, where limits leave the counts open."""
    if own == other == math.inf:
        return claim
    return claim._replace(
        ours=f"a gap of {_percent(own)} against {_percent(other)}, after {work}",
        verdict=Verdict.DIRECTION if other > NOISE * own else Verdict.FAILS,
    )


def same_optimum(text: str, paper: str, pairs: Iterable[tuple[SavedRun, SavedRun]]) -> Claim:
    """Judge whether the two runs of each pair prove the same cost, to within their gaps."""
    agree = [
        max(run.summary["lower_bound"] for run in pair)
        <= min(cost + TOLERANCE * abs(cost) for cost in (run.summary["objective"] for run in pair))
        for pair in pairs
        if all(run.summary["status"] == "optimal" for run in pair)
    ]
    if not agree:
        return untested(text, paper, "No instance was solved to its gap by both methods.")
    ours = f"{sum(agree)} of {len(agree)} pairs of finished runs agree"
    return Claim(text, paper, ours, Verdict.HOLDS if all(agree) else Verdict.FAILS)


def solved_size(text: str, paper: str, runs: Sequence[SavedRun], published: float) -> Claim:
    """Judge whether a problem with about the paper's number of variables was solved."""
    sizes = [run.summary["sizes"]["whole"] for run in runs if run.summary["status"] == "optimal"]
    largest = max((size["continuous"] + size["integer"] for size in sizes), default=0)
    ours = f"{largest:,} variables" if sizes else "-"
    if largest * NEAR >= published:
        return Claim(text, paper, ours, Verdict.HOLDS)
    return Claim(text, paper, ours, Verdict.UNTESTED, "No problem of that size was solved.")


def untested(text: str, paper: str, reason: str) -> Claim:
    return Claim(text, paper, "-", Verdict.UNTESTED, reason)


def by_the_clock(fast: Span, slow: Span) -> str:
    return f"By the clock: {_amount(fast, ',.1f', ' s')} against {_amount(slow, ',.1f', ' s')}."


def _amount(span: Span, form: str, unit: str = "") -> str:
    known = f"{span.low:{form}}{unit}"
    return known if span.low == span.high else f"over {known} (unfinished)"


def _percent(gap: float) -> str:
    if gap == math.inf:
        return "none"
    return f"{gap:.2%}" if gap < 0.01 else f"{gap:.1%}"


def _short(value: float) -> str:
    return f"{value:,.1f}" if value >= 2 else f"{value:.2f}"
