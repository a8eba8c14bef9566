"""From a file's bytes to its text, in whichever encoding it was saved."""

import codecs
import logging
import re
import unicodedata
from collections.abc import Callable, Iterable
from pathlib import Path

from gridbend._util.errors import InputError

logger = logging.getLogger(__name__)

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WESTERN = "cp1252"
_CODE_PAGES = (
    *(_WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("mac_roman", "cp850", "cp932", "gb18030", "cp949", "cp950"),
)
_WORD = re.compile(r"[A-Za-z\x80-\U0010ffff]+")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
# Signs of another code page: a run of accents, a symbol inside a word, a capital after lower case.
_NOT_WESTERN = re.compile(
    r"[^A-Za-z]{4}|^[À-ÿ]{3}$|[a-zß-ÿ][À-ÞŠŒŽŸ]|[ƒ†‡‰¤¦¨¬¯\u02c6\xb8]"
    r"|[^\W\d_][¡-¬®-³µ¶¹»-¿\u201a\u201e]+[^\W\d_²³]|[£¥¼½¾][a-zß-ÿ]"
)


def read_bytes(path: Path, most: int) -> bytes:
    """Read a file of at most `most` bytes."""
    try:
        if not path.exists():
            raise InputError(f"{path}: there is no such file")
        if not path.is_file():
            raise InputError(f"{path}: this is not a file")
        size = path.stat().st_size
        if size > most:
            raise InputError(f"{path}: {size:,} bytes is over the limit of {most:,}")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def decode(path: Path, data: bytes, neighbours: Callable[[], Iterable[bytes]] = tuple) -> str:
    """Decode a file and end its lines with LF. Words in `neighbours` settle a code page."""
    text = _as_unicode(data)
    if text is None and data.startswith(tuple(_MARKS)):
        raise InputError(
            f"{path}: the text breaks the encoding that its byte-order mark declares; "
            "the file is cut short or damaged"
        )
    opening = data[:4096].decode("latin-1") if text is None else text[:4096]
    if control := _CONTROL.search(opening):
        line = opening.count("\n", 0, control.start()) + 1
        raise InputError(
            f"{path}, line {line}: the control character {control[0]!r} is not plain text; "
            "remove it, or save the file as text in UTF-8"
        )
    if text is None:
        text = data.decode(_code_page(path, data, neighbours()))
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path}, line {line}: zero bytes in the text; the file is damaged")
    if "\r" in text:
        text = re.sub(r"(?<!\r)\r+\n", "\n", text).replace("\r", "\n")
    # macOS may store an accent apart from its letter, which makes two names of one.
    return unicodedata.normalize("NFC", text.lstrip("\ufeff"))


def _as_unicode(data: bytes) -> str | None:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None:
        # Unmarked UTF-16 shows in the zero byte beside each ASCII character.
        even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
        wide = abs(even - odd) > min(len(data), 4096) / 8
        encoding = ("utf-16-le" if odd > even else "utf-16-be") if wide else "utf-8"
    return _attempt(data, encoding)


def _attempt(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None


def _foreign_words(text: str | None) -> list[str]:
    lines = [line for line in (text or "").split("\n") if not line.isascii()]
    return [word for line in lines for word in _WORD.findall(line) if not word.isascii()]


def _code_page(path: Path, data: bytes, neighbours: Iterable[bytes]) -> str:
    lines = [(at, line) for at, line in enumerate(data.splitlines(), 1) if not line.isascii()]
    sample = b"\n".join(line for _, line in lines)
    known = {word for other in neighbours for word in _foreign_words(_as_unicode(other))}
    votes = {
        page: len(known.intersection(_foreign_words(_attempt(sample, page))))
        for page in _CODE_PAGES
    }
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)

    words = _foreign_words(sample.decode(_WESTERN, "replace"))
    doubtful = [
        word for word in words if "\ufffd" in word or _NOT_WESTERN.search(word) or _holds_utf8(word)
    ]
    if not doubtful:
        logger.warning(
            "%s is not UTF-8 and was read as Windows-1252. If '%s' is misspelt, save it as UTF-8.",
            path,
            words[0],
        )
        return _WESTERN
    at = next(at for at, line in lines if doubtful[0] in line.decode(_WESTERN, "replace"))
    from charset_normalizer import from_bytes  # slow to import, and seldom needed

    # From a few names the detector often picks a wrong page, so it gives only a hint.
    guess = from_bytes(sample, cp_isolation=list(_CODE_PAGES[1:])).best()
    hint = f" (it may be {guess.encoding})" if guess and guess.coherence else ""
    raise InputError(
        f"{path}, line {at}: the encoding is not UTF-8, and Windows-1252 would give "
        f"'{doubtful[0]}'{hint}; save the file as UTF-8"
    )


def _holds_utf8(word: str) -> bool:
    """Whether a word read as Windows-1252 is really UTF-8, as in a file that mixes the two."""
    return bool(re.search(rb"[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\xbf]{2}", word.encode(_WESTERN)))
