"""Telling a name that was mistyped from one that is simply another."""

import re
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches


def letters(name: str) -> str:
    """A name without the case, width and separators in which retyping differs."""
    return re.sub(r"[\s_.\-\u200b\ufeff]", "", unicodedata.normalize("NFKC", name).casefold())


def is_typo(given: str, meant: str) -> bool:
    """Whether the two differ only in form, in the order of their words, or by one slip of a key."""
    words = [sorted(re.findall(r"[^\W_]+", name.casefold())) for name in (given, meant)]
    given, meant = letters(given), letters(meant)
    if given == meant or words[0] == words[1]:
        return True
    if len(meant) < 6 or given.rstrip("0123456789") == meant:  # too short to tell, or numbered
        return False
    at = next((at for at, letter in enumerate(given) if letter != meant[at : at + 1]), len(given))
    given, meant = given[at:], meant[at:]
    swapped = given[1::-1] + given[2:]
    return meant in (given[1:], swapped) or meant[1:] in (given, given[1:])


def hint_at(name: str, names: Iterable[str]) -> str:
    """The end of a message about a name that is not among `names`, if one is like it."""
    names = list(names)
    for other in names:
        if letters(other) == letters(name):
            return f"; the nearest is {other!r}"
        if name.isdecimal() and other.lstrip("0") == name.lstrip("0"):
            return f"; the nearest is {other!r}, and spreadsheets drop leading zeros"
    near = get_close_matches(name[:200], names, n=1)
    return f"; the nearest is {near[0]!r}" if near else ""
