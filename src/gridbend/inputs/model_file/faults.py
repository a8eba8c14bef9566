"""Words what is wrong at a place in a model's file."""

import re

from gridbend._util.errors import InputError

_NAN = re.compile(r"(?i)(?<![^\s+=-])nan(?!\S)")


def fault_at(text: str, position: int, reason: str) -> InputError:
    """Quote the line at this position, or the next at a line break. A NaN there is the reason.

    The text has a line break before its first line, as before every other.
    """
    start = text.rfind("\n", 0, position + 1) + 1
    line = text[start : start + 2000].partition("\n")[0]
    if _NAN.search(line):
        reason = "NaN is not a number that a model can have"
    number = text.count("\n", 0, start)
    return InputError(f"line {number}: {reason}: {' '.join(line.split())[:120]!r}")


def unsupported(kind: str) -> str:
    return f"{kind} are not supported; write them as linear constraints, with binaries if need be"
