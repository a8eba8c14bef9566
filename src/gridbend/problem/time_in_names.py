"""Finds time in the names of variables: a date, or a number that runs through most of them."""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from gridbend.problem.program import Ints

FEWEST_STEPS = 24
_TIMED = 0.9  # of the variables, at least
_DIGITS = b"0123456789"
# What is left are the numbers, and a -1 between two names.
_TO_NUMBERS = bytes(byte if byte in _DIGITS + b"\n" else ord(" ") for byte in range(256))
_DATE = np.array([(1900, 2300), (1, 12), (1, 31), (0, 24), (0, 59), (0, 59)]).T
_DATE_TEXT = re.compile(r"^(\d{4})(..)(..)(..)(..)..$")


def steps_in_names(names: list[str]) -> tuple[Ints, list[str]]:
    """Give each variable's step, or -1, and name the steps. There are none if no time shows."""
    step = np.full(len(names), -1, np.int32)
    series = [(members, *_clock(numbers)) for members, numbers in _families(names)]
    votes: Counter[int] = Counter()
    for members, _, length in series:
        votes[length] += len(members)
    usual = max(votes, key=votes.__getitem__, default=0)
    series = [each for each in series if usual / 2 < each[2] < 2 * usual]
    if usual < FEWEST_STEPS:
        return step, []
    timed, times = (np.concatenate([each[at] for each in series]) for at in (0, 1))
    times, position = np.unique(times, return_inverse=True)
    is_serial = len(timed) < 2 * len(times)  # as in c1, c2, c3
    is_code = times[0] < _DATE[0, 0] * 100**5 and np.ptp(np.diff(times)) > 0  # as in 101, 102, 201
    if is_serial or is_code or len(timed) < _TIMED * len(names):
        return step, []
    step[timed] = position
    return step, [_DATE_TEXT.sub(r"\1-\2-\3 \4:\5", str(time)) for time in times]


def _families(names: list[str]) -> Iterator[tuple[Ints, Ints]]:
    """Group the names that differ in their numbers alone, and give a row of those for each."""
    text = "\n".join(names).encode(errors="replace")
    words = text.translate(None, _DIGITS).split(b"\n")
    if len(names) < FEWEST_STEPS or len(words) != len(names):
        return
    spaced = text.translate(_TO_NUMBERS).replace(b"\n", b" -1 ") + b" -1"
    numbers = np.fromstring(spaced, np.int64, sep=" ")
    ends = np.flatnonzero(numbers < 0)
    counts = np.diff(ends, prepend=-1) - 1
    codes = {word: code for code, word in enumerate(dict.fromkeys(words))}
    family = np.fromiter(map(codes.__getitem__, words), np.int64) * (counts.max() + 1) + counts
    order = np.argsort(family, kind="stable")
    _, starts, sizes = np.unique(family[order], return_index=True, return_counts=True)
    is_series = (sizes >= FEWEST_STEPS) & (counts[order[starts]] > 0)
    for start, size in zip(starts[is_series], sizes[is_series], strict=True):
        members = order[start : start + size]
        yield members, numbers[ends[members, None] + np.arange(-counts[members[0]], 0)]


def _clock(numbers: Ints) -> tuple[Ints, int]:
    """Give a family's dates, or else the number that varies most, and count the distinct ones."""
    low, high, fields = numbers.min(axis=0), numbers.max(axis=0), list(numbers.T)
    for year in range(len(fields) - 2):
        at = slice(year, year + _DATE.shape[1])
        least, most = _DATE[:, : len(low[at])]
        parts = int(np.cumprod((least <= low[at]) & (high[at] <= most)).sum())
        # An hour that runs beyond 24 is no date's: these are a year, a period and a step.
        if parts >= 4 or (parts == 3 and year + parts == len(fields)):
            fields = [numbers[:, year : year + parts] @ 100 ** np.arange(5, 5 - parts, -1)]
            break
    lengths = [np.count_nonzero(np.diff(np.sort(field))) + 1 for field in fields]
    return fields[np.argmax(lengths)], int(max(lengths))
