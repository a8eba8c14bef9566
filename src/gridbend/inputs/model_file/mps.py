"""The MPS format, free or fixed."""

import logging
import re
from collections import Counter
from itertools import chain, pairwise

from gridbend._util.errors import InputError, some
from gridbend.backends.highs_file import Parsed, parse
from gridbend.inputs.model_file.faults import fault_at, unsupported
from gridbend.inputs.model_file.shapes import stretches

logger = logging.getLogger(__name__)

_WITHOUT_VALUE = "FR", "MI", "PL", "BV"
_LIMIT_SECTIONS = {"RHS", "RANGES", "BOUNDS"}
_NUMBER = r"[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdD][+-]?\d+)?|(?i:inf|infinity))"
_ENTRIES = rf"\S+ {_NUMBER}(?: \S+ {_NUMBER})?"
_LIMITS = rf"(?:\S+ )?{_ENTRIES}"
# Each section's lines. A space stands for any number of spaces and tabs.
_LINES = {
    "NAME": "",
    "OBJSENSE": r"(?i:(?:max|min)(?:imi[sz]e)?)",
    "OBJNAME": r"\S+",
    "ROWS": r"[NLGE] \S+",
    "COLUMNS": rf"\S+ (?:{_ENTRIES}|'MARKER' 'INT(?:ORG|END)')",
    "RHS": _LIMITS,
    "RANGES": _LIMITS,
    "BOUNDS": rf"(?:UP|LO|FX|LI|UI|SC|SI)(?: \S+){{1,2}} {_NUMBER}"
    rf"|(?:{'|'.join(_WITHOUT_VALUE)})(?: \S+){{1,2}}(?: {_NUMBER})?",
    **dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION"), rf"\S+ {_ENTRIES}"),
}
_REFUSED = {
    **dict.fromkeys(("SOS", "SETS"), "special ordered sets"),
    "INDICATORS": "indicator constraints",
    **dict.fromkeys(("QCMATRIX", "CSECTION"), "quadratic constraints"),
    **dict.fromkeys(("LAZYCONS", "USERCUTS", "DELAYEDROWS", "MODELCUTS"), "lazy constraints"),
    **dict.fromkeys(("GENCONS", "PWLOBJ"), "general constraints and piecewise costs"),
}
_WITH_WORDS = "NAME|OBJSENSE|OBJNAME|QSECTION|QCMATRIX|CSECTION"
_HEADER = re.compile(
    rf"(?am)\n(?:(?i:({_WITH_WORDS}))(?!\S)|(?=[ \t]*[A-Za-z]+[ \t]*$)"
    rf"[ \t]*(?i:({'|'.join([*_LINES, *_REFUSED])}|ENDATA))[ \t]*$)"
)
_ENTRY = re.compile(r"(?a)\n[ \t]*(\S+)[ \t]+(\S+)[ \t]+\S+[ \t]*(\S*)")
_FIXED = re.compile(r" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.{12})(?: {11}.*| *)$")
Sections = dict[str, slice]


def read_mps(text: str) -> tuple[Parsed, int]:
    """Give the model and its sense."""
    is_pulps_maximum = text[:15].lower() == "*sense:maximize"  # PuLP says so in a comment only
    text = re.sub(r"\n\*.*", "\n", "\n" + text)
    sections = _sections(text)
    if as_free := _first_fault(text, sections):
        text = "\n".join(map(_freed, text.split("\n")))
        if as_fixed := _first_fault(text, sections := _sections(text)):
            raise max(as_free, as_fixed, key=lambda fault: fault[0])[1]  # the format that fits best
    parts = {name: text[part] for name, part in sections.items() if name != "NAME"}
    sense = parts.pop("OBJSENSE", "").strip().upper() or ("MAX" if is_pulps_maximum else "MIN")
    unlimited = re.findall(r"(?a)\n[ \t]*N[ \t]+(\S+)", parts["ROWS"])
    if parts.pop("OBJNAME", "").split() not in ([], unlimited[:1]):
        raise InputError("OBJNAME must name the first row of type N: move that row up")
    for name in parts.keys() & _LIMIT_SECTIONS:
        # HiGHS would take the right-hand side of any row of type N for the objective's constant.
        parts[name] = _limits(name, parts[name], ignored={*unlimited[1:]})
    columns = _listed_columns(parts["COLUMNS"], {*parts["ROWS"].split()[1::2]})
    pieces = (each for name, lines in parts.items() for each in (name, lines, "\n"))
    parsed = parse(["NAME\n", *pieces, "ENDATA\n"], ".mps")
    if added := parsed.columns[columns:]:  # HiGHS makes a new variable of a misspelt name
        raise InputError(f"the section COLUMNS lacks {some(map(repr, added))}")
    return parsed, -1 if sense.startswith("MAX") else 1


def _sections(text: str) -> Sections:
    """Find what follows each section's keyword. The text starts with a line break."""
    headers = list(_HEADER.finditer(text))
    names = [(header[1] or header[2]).upper() for header in headers]
    if not headers or text[: headers[0].start()].strip():
        start = len(text) - len(text.lstrip())
        raise fault_at(text, start, "an MPS file starts with NAME or ROWS")
    if "ENDATA" not in names:
        raise InputError("the file ends before ENDATA, so it has been cut short")
    sections: Sections = {}
    for name, (header, following) in zip(names, pairwise(headers), strict=False):
        sections[name] = slice(header.end(), following.start())
        if name in _REFUSED and text[sections[name]].strip():
            raise fault_at(text, header.start(), unsupported(_REFUSED[name]))
        if name == "ENDATA" or names.count(name) > 1:
            raise fault_at(text, header.start(), "the file goes on after this, or repeats it")
    for name in sorted({"ROWS", "COLUMNS"} - sections.keys()):
        raise InputError(f"the section {name} is missing")
    return {name: part for name, part in sections.items() if name not in _REFUSED}


def _first_fault(text: str, sections: Sections) -> tuple[int, InputError] | None:
    """Find a line that the free format does not allow, and count the lines before it."""
    for name, part in sections.items():
        line = _LINES[name].replace(" ", r"[ \t]+")
        other = re.compile(rf"(?am)\n(?![ \t]*(?:(?:{line})[ \t]*)?$)")
        if found := other.search(text, part.start, part.stop):
            is_set = "'SOS" in text[found.end() : found.end() + 200].partition("\n")[0]
            reason = unsupported(_REFUSED["SOS"]) if is_set else f"this is no line of {name}"
            return text.count("\n", 0, found.start()), fault_at(text, found.start(), reason)
    return None


def _freed(line: str) -> str:
    """Write a line of the fixed format, whose names may have spaces, in the free one."""
    found = _FIXED.match(line.ljust(61))
    if found is None:
        return line
    return " " + " ".join(field.strip().replace(" ", "_") for field in found.groups())


def _listed_columns(lines: str, rows: set[str]) -> int:
    """Count the variables, and check that each names only known rows, and each of them once."""
    count, last, seen = 0, None, set[str]()
    for column, first, second in chain.from_iterable(map(_ENTRY.findall, stretches(lines))):
        if first == "'MARKER'":
            continue
        if column != last:
            count, last, seen = count + 1, column, set()
        for row in (first, second) if second else (first,):
            if row in seen or row not in rows:
                fault = "twice" if row in seen else "that ROWS lacks"
                raise InputError(f"the column {column!r} names the row {row!r} {fault}")
            seen.add(row)
    return count


def _limits(section: str, lines: str, ignored: set[str]) -> str:
    """Keep one value for each limit. Of several sets that give the same one, the first counts."""
    entries: list[tuple[str, str, str, str]] = []  # the kind, set, name and value
    for words in filter(None, map(str.split, lines.split("\n"))):
        if section != "BOUNDS":
            group = words.pop(0) if len(words) % 2 else ""
            pairs = zip(words[::2], words[1::2], strict=True)
            entries += [("", group, row, value) for row, value in pairs if row not in ignored]
            continue
        kind = words.pop(0)
        value = words.pop() if kind not in _WITHOUT_VALUE or len(words) == 3 else ""
        entries.append((kind, " ".join(words[:-1]), words[-1], value))
    if len({(kind, name) for kind, _, name, _ in entries}) < len(entries):
        first = entries[0][1]
        entries = [entry for entry in entries if entry[1] == first]
        counts = Counter((kind, name) for kind, _, name, _ in dict.fromkeys(entries))
        if twice := [repr(name) for (_, name), count in counts.items() if count > 1]:
            raise InputError(f"the section {section} has two values for {some(twice)}")
        logger.warning("%s gives some limits twice: only its first set, %r, counts", section, first)
    unique = dict.fromkeys(entries)
    return "".join(f"\n {kind} gridbend.set {name} {value}" for kind, _, name, value in unique)
