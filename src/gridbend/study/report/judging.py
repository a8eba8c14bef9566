"""Verdicts that stay true when a run is cut off: its time is then only a lower bound."""

from __future__ import annotations

import math
from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple

from gridbend.study.report.results import SavedRun

NOISE = 1.1  # results closer than this factor count as equal
NEAR = 1.5  # a figure within this factor of the paper's reproduces it
SHORTEST = 1.0  # seconds; a race that is over sooner measures start-up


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


def judge_ratio(ratio: Span, published: float = 0.0) -> Verdict:
    """For a claim that a ratio exceeds 1, and reaches the `published` figure if there is one."""
    if ratio.low > NOISE:
        return Verdict.HOLDS if ratio.low * NEAR >= published else Verdict.DIRECTION
    return Verdict.FAILS if ratio.high <= NOISE else Verdict.UNTESTED


def speed_up(text: str, paper: str, slow: Span, fast: Span, published: float = 0.0) -> Claim:
    """The claim that `fast` takes less time than `slow`."""
    ratio = slow.over(fast)
    verdict, remark = judge_ratio(ratio, published), f"{_seconds(fast)} against {_seconds(slow)}."
    if max(slow.high, fast.high) < SHORTEST:
        verdict, remark = Verdict.UNTESTED, f"{remark} That is too short to compare."
    elif verdict is Verdict.DIRECTION and ratio.high == math.inf:
        remark += " With more time the slower run might confirm the figure too."
    return Claim(text, paper, ratio.times(), verdict, remark[0].upper() + remark[1:])


def untested(text: str, paper: str, reason: str) -> Claim:
    return Claim(text, paper, "-", Verdict.UNTESTED, reason)


def _seconds(time: Span) -> str:
    return f"{time.low:,.1f} s" if time.low == time.high else f"over {time.low:,.1f} s (unfinished)"


def _short(value: float) -> str:
    return f"{value:,.1f}" if value >= 2 else f"{value:.2f}"
