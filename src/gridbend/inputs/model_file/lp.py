"""CPLEX's LP format."""

import re
from collections import Counter
from itertools import pairwise

from gridbend._util.errors import InputError
from gridbend.backends.highs_file import Parsed, parse
from gridbend.inputs.model_file.faults import fault_at, unsupported
from gridbend.inputs.model_file.shapes import shapes, stretches

# Each piece takes the space that follows it, and matches in one way only: else a long sum with a
# fault would take for ever to refuse.
_LETTER = r"[^ \t\n+\-*^<>=:\[\]]"
_WORD_END = rf"(?!{_LETTER})"
_NAME = rf"(?![\d./]|(?i:nan|inf|infinity){_WORD_END}){_LETTER}+{_WORD_END}\s*"
_LABEL = rf"{_LETTER}+\s*:\s*"
_NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?(?![\d.]|[eE][+-]?\d)"
_SIGNS = r"(?:[+-]\s*)"
_LIMIT = rf"{_SIGNS}?(?:{_NUMBER}|(?i:inf|infinity)){_WORD_END}"
_RELATION = r"(?:[<>]=?|=[<>]?)\s*"
_TERM = rf"(?:{_NUMBER}\s*)?{_NAME}"
_PRODUCT = rf"{_TERM}(?:\^\s*2\s*|\*\s*{_NAME})"
_SQUARES = rf"\[\s*(?:{_SIGNS}*{_PRODUCT}(?:{_SIGNS}+{_PRODUCT})*)?\]\s*/\s*2\s*"
_COST = rf"(?:{_TERM}|{_NUMBER}{_WORD_END}\s*|{_SQUARES})"
_SUM = rf"(?:{_SIGNS}*{_TERM}(?:{_SIGNS}+{_TERM})*)?"
_RANGE = rf"(?P<far>{_LIMIT})\s*(?P<relation>[<>])=?\s*(?={_SUM}(?P=relation))"
_ROW = rf"(?:(?P<label>{_LABEL})(?:{_RANGE})?)?{_SUM}{_RELATION}{_LIMIT}(?=[ \t]*(?:$|{_LABEL}))\s*"
_BOUND = (
    rf"(?:{_LIMIT}\s*{_RELATION}{_NAME}(?:{_RELATION}{_LIMIT})?"
    rf"|{_NAME}(?:{_RELATION}{_LIMIT}|(?i:free){_WORD_END}))\s*"
)
# Each section's keywords, and what it is a list of.
_SECTIONS = {
    "objective": ("(?:max|min)(?:imi[sz]e|imum)?", rf"(?:{_LABEL})?(?:{_SIGNS}*{_COST})?"),
    "constraints": (r"subject +to|such +that|s\.t\.|st\.?", _ROW),
    "bounds": ("bounds?", _BOUND),
    "general": ("gen(?:erals?)?(?! +constraints)|integers?", _NAME),
    "binary": ("bin(?:ary|aries)?", _NAME),
    "semi": ("semi(?:s|-continuous)?", _NAME),
}
_REFUSED = {
    "special ordered sets": "sos",
    "lazy constraints": "lazy +constraints|user +cuts",
    "general constraints and piecewise costs": "general +constraints|pwlobj",
}
_KEYWORDS = {name: words for name, (words, _) in _SECTIONS.items()} | _REFUSED | {"end": "end"}
_HEADER = re.compile(
    r"\n[ \t]*(?=[bBeEgGiIlLmMpPsSuU])"
    rf"(?i:{'|'.join(f'({words})' for words in _KEYWORDS.values())})"
    r"(?!\S)(?![ \t]*(?:[:<>=]|(?i:free)\s))"
)
# Before release 1.16, HiGHS takes the name "gen" for a keyword, and "inflow" for a number.
_MISREAD = re.compile(
    rf"[\s+*\[:=-](?=[bBeEgGiImMnNsS])(?=(?i:(?:inf(?!inity{_WORD_END})|nan){_LETTER}"
    rf"|(?:{'|'.join(_KEYWORDS.values())}){_WORD_END}))"
)
_GUARD = "\N{WORD JOINER}"
_GUARDED = rf"\g<0>{_GUARD}"
_NEXT_COST = re.compile(rf"(?a)(?:{_SIGNS}+{_COST})")
_LINEAR_COST = re.compile(rf"(?a){_SQUARES}|({_SIGNS}*)(?:({_NUMBER})\s*)?({_NAME})|{_NUMBER}")
Ranges = dict[str, tuple[str, float]]  # by a row's name: the relation to its far limit, and that


def read_lp(text: str) -> tuple[Parsed, int]:
    """Give the model and its sense."""
    text = "".join(["\n", *(re.sub(r"\\.*", "", part) for part in stretches(text))])
    headers = list(_HEADER.finditer(text))
    names = [list(_KEYWORDS)[(header.lastindex or 1) - 1] for header in headers]
    if names[:1] != ["objective"] or text[: headers[0].start()].strip():
        start = len(text) - len(text.lstrip())
        raise fault_at(text, start, "an LP file starts with minimize or maximize")
    if names[-1] != "end" or text[headers[-1].end() :].strip():
        raise InputError("the file's last word is not 'end', so it may have been cut short")
    parts: dict[str, list[str]] = {name: [] for name in _SECTIONS}
    ranges: Ranges = {}
    for name, (header, following) in zip(names, pairwise(headers), strict=False):
        start, end = header.end(), following.start()
        if name == "end" or (name == "objective" and parts[name]):
            raise fault_at(text, header.start(), "the file goes on after this, or repeats it")
        if name in _SECTIONS:
            parts[name] += _for_highs(name, text, start, end, ranges)
        elif text[start:end].strip():
            raise fault_at(text, header.start(), unsupported(name))
    sense = -1 if "max" in headers[0][0].lower() else 1
    keywords = {"objective": "min", "constraints": "st"}
    pieces = []
    for name, own in parts.items():
        pieces += [keywords.get(name, name), *own, "\n"]
    parsed = parse([*pieces, "end\n"], ".lp")
    for listed in (parsed.columns, parsed.rows):
        listed[:] = [name.removeprefix(_GUARD) for name in listed]
    for name in {header[0].strip() for header in headers}.intersection(parsed.columns):
        raise InputError(
            f"{name!r} is both a variable and a section's keyword: rename the variable"
        )
    _sum_repeated_costs(parsed, "".join(parts["objective"]).replace(_GUARD, ""))
    for row, name in enumerate(parsed.rows if ranges else ()):
        if name in ranges:
            relation, far = ranges[name]
            (parsed.program.row_lower if relation == "<" else parsed.program.row_upper)[row] = far
    if ranges and (twice := [n for n, k in Counter(parsed.rows).items() if k > 1 and n in ranges]):
        raise InputError(f"two constraints have the name {twice[0]!r}")
    return parsed, sense


def _for_highs(section: str, text: str, start: int, end: int, ranges: Ranges) -> list[str]:
    if section != "objective":  # where the 2 of a square is part of the grammar
        parts = list(stretches(text, "=", start, end))
        if all(_is_plain(section, shape) for shape in shapes(parts)):
            return parts
    return [_MISREAD.sub(_GUARDED, each) for each in _checked(section, text, start, end, ranges)]


def _is_plain(section: str, text: str) -> bool:
    """Tell whether these are whole statements, which HiGHS reads as they are meant."""
    try:
        return len(_checked(section, text, 0, len(text), {})) == 1 and not _MISREAD.search(text)
    except InputError:
        return False


def _checked(section: str, text: str, start: int, end: int, ranges: Ranges) -> list[str]:
    """Give a section's text. HiGHS takes one limit for a row, so the other goes to `ranges`."""
    statement = re.compile(_SECTIONS[section][1], re.ASCII | re.MULTILINE)
    pieces, at = [], _skip(r"\s*", text, start, end)
    while at < end:
        if not (found := statement.match(text, at, end)):
            raise _fault(section, text, at, end)
        if found.lastgroup == "relation":
            ranges[found["label"].strip()[:-1].strip()] = found["relation"], _value(found["far"])
            pieces.append(text[start : found.start("far")])
            start = _skip(_RELATION, text, found.start("relation"), end)
            pieces.append(_GUARD if _MISREAD.match(text, start - 1) else "")
        at = found.end()
        statement = _NEXT_COST if section == "objective" else statement
    return [*pieces, text[start:end]]


def _fault(section: str, text: str, at: int, end: int) -> InputError:
    reason = f"this is not in the LP format (section: {section})"
    if section == "constraints":
        at = _skip(rf"(?:{_LABEL})?{_SUM}(?:{_RELATION}(?:{_LIMIT}\s*(?=->))?)?", text, at, end)
        if text.startswith(("->", "<->"), at):
            reason = unsupported("indicator constraints")
        elif re.compile(rf"(?:(?<!{_LETTER})|{_SIGNS}+)\[").match(text, at):
            reason = unsupported("quadratic constraints")
    return fault_at(text, min(at, end - 1), reason)


def _skip(pattern: str, text: str, at: int, end: int) -> int:
    found = re.compile(pattern, re.ASCII).match(text, at, end)
    return found.end() if found else at


def _value(signed: str) -> float:
    return float("".join(signed.split()))


def _sum_repeated_costs(parsed: Parsed, objective: str) -> None:
    """Before release 1.16, HiGHS keeps only the last of a variable's costs."""
    terms: dict[str, list[float]] = {}
    start = _skip(rf"\s*(?:{_LABEL})?", objective, 0, len(objective))
    found = _LINEAR_COST.findall(objective, start)
    if len(found) == (parsed.program.cost != 0).sum():
        return
    for signs, number, name in found:
        terms.setdefault(name.strip(), []).append((-1) ** signs.count("-") * float(number or 1))
    repeated = {name: sum(costs) for name, costs in terms.items() if len(costs) > 1}
    for column, name in enumerate(parsed.columns if repeated else ()):
        if name in repeated:
            parsed.program.cost[column] = repeated[name]
