"""A large model repeats a few statements with other digits, so its grammar is checked on those."""

import re
from collections.abc import Iterable, Iterator

_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)
_STRETCH = 2**19  # characters, which stay in the processor's cache


def stretches(text: str, mark: str = "", start: int = 0, end: int | None = None) -> Iterator[str]:
    """Cut a part of a text, only at the ends of lines that hold the mark."""
    end = len(text) if end is None else end
    while start < end:
        marked = text.find(mark, start + _STRETCH, end)
        cut = end if marked < 0 else text.find("\n", marked, end)
        yield text[start : (start := end if cut < 0 else cut)]


def shapes(parts: Iterable[str]) -> Iterator[str]:
    """Cut after each line that holds "=", and give the distinct pieces with zeros for digits."""
    found: set[bytes] = set()
    for part in parts:
        found.update(re.findall(rb"[^=]*.*", part.encode().translate(_ZEROS)))
    return map(bytes.decode, found)
