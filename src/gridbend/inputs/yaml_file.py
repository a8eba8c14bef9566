"""Reading YAML as people save it, with no value changed or dropped silently."""

import os
import re
from collections.abc import Container, Hashable
from functools import partial
from pathlib import Path
from typing import Any

import yaml

from gridbend._util.errors import InputError
from gridbend.inputs.text_file import read_text

MAX_BYTES = 4 * 2**20
MAX_DEPTH = 200
MAX_VALUES = 1_000_000

_TOO_DEEP = f"nested deeper than the limit of {MAX_DEPTH}"
_TAG = "tag:yaml.org,2002:"
# PyYAML follows YAML 1.1, where NO is false, 0012 is 10, 101_1 is 1011 and 1e-3 is text.
_PLAIN_VALUES = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9][0-9]{0,99})",
    "float": r"[-+]?(((0|[1-9][0-9]*)\.[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?"
    r"|(0|[1-9][0-9]*)[eE][-+]?[0-9]+|\.(inf|Inf|INF))|\.(nan|NaN|NAN)",
    "merge": r"<<",
}


class _Loader(yaml.CSafeLoader if yaml.__with_libyaml__ else yaml.SafeLoader):  # type: ignore[misc]
    yaml_implicit_resolvers = {  # noqa: RUF012
        None: [(_TAG + tag, re.compile(rf"({form})\Z")) for tag, form in _PLAIN_VALUES.items()]
    }

    def __init__(self, text: str, may_be_blank: Container[str] | None = None) -> None:
        super().__init__(text)
        self._may_be_blank = may_be_blank
        self._checked: set[yaml.Node] = set()

    def flatten_mapping(self, node: yaml.MappingNode) -> None:
        """Refuse blank values, and repeated keys before merging makes them legitimate."""
        if node not in self._checked:
            self._checked.add(node)
            lines: dict[Hashable, int] = {}
            for key, value in node.value:
                if not isinstance(key, yaml.ScalarNode) or key.tag == _TAG + "merge":
                    continue
                name = self.construct_object(key)
                if name in lines:
                    problem = f"the key '{key.value}' is already on line {lines[name]}; keep one"
                    raise _refusal(problem, key.start_mark)
                lines[name] = key.start_mark.line + 1
                is_blank = value.value == "" and not value.style
                if is_blank and self._may_be_blank is not None and name not in self._may_be_blank:
                    problem = f"'{key.value}' has no value; give one, or remove the key"
                    raise _refusal(problem, key.start_mark)
        super().flatten_mapping(node)


def read_yaml(path: str | os.PathLike[str], may_be_blank: Container[str] | None = None) -> Any:
    """Return the one document of a YAML file, or raise `InputError` with the line and cause.

    If `may_be_blank` is given, any other key with nothing after its colon is refused.
    """
    path = Path(path)
    text = read_text(path, MAX_BYTES)
    _check_indentation(path, text)
    try:
        _check_size(text)
        loader: Any = partial(_Loader, may_be_blank=may_be_blank)
        documents = [found for found in yaml.load_all(text, loader) if found is not None]
    except yaml.MarkedYAMLError as error:
        raise InputError(_explain(path, text, error)) from None
    except (yaml.YAMLError, ValueError, LookupError, TypeError, AttributeError) as error:
        # An explicit tag on an unfit value (`!!int x`) raises a built-in error.
        raise InputError(f"{path}: not valid YAML: {str(error).splitlines()[0]}") from None
    if not documents:
        raise InputError(f"{path}: the file is empty")
    if len(documents) > 1:
        raise InputError(f"{path}: {len(documents)} documents; remove the '---' between them")
    return documents[0]


def _refusal(problem: str, mark: Any) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=mark)


def _check_indentation(path: Path, text: str) -> None:
    """Refuse the spaces of web pages, which YAML would take as part of a key."""
    if found := re.search(r"^ *[\xa0\u2000-\u200b\u202f\u3000]|:\xa0", text, re.MULTILINE):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(f"{path}, line {line}: a non-breaking or wide space; type plain spaces")


def _check_size(text: str) -> None:
    """Measure depth and size with aliases expanded, before anything is built."""
    anchors: dict[str | None, tuple[int, int]] = {}  # values and height
    parents: list[tuple[str | None, int]] = []  # anchor, and the values before it
    deepest = [0]  # the depth reached under each parent
    values = 0
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.CollectionStartEvent):
            anchors.pop(event.anchor, None)
            parents.append((event.anchor, values))
            deepest.append(len(parents))
            values += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = parents.pop()
            depth = deepest.pop()
            anchors[anchor] = (values - before, depth - len(parents))
            deepest[-1] = max(deepest[-1], depth)
        elif isinstance(event, yaml.ScalarEvent):
            anchors[event.anchor] = (1, 0)
            values += 1
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                problem = f"the alias *{event.anchor} has no complete &{event.anchor} before it"
                raise _refusal(problem, event.start_mark)
            size, height = anchors[event.anchor]
            values += size
            deepest[-1] = max(deepest[-1], len(parents) + height)
        if deepest[-1] > MAX_DEPTH:
            raise _refusal(_TOO_DEEP, event.start_mark)
        if values > MAX_VALUES:
            problem = f"over the limit of {MAX_VALUES:,} values, with aliases expanded"
            raise _refusal(problem, event.start_mark)


def _explain(path: Path, text: str, error: yaml.MarkedYAMLError) -> str:
    mark = error.problem_mark or error.context_mark
    lines = text.split("\n")
    at = min(mark.line if mark else 0, len(lines) - 1)
    problem = str(error.problem)
    if re.match(r"[ -]*\t", lines[at]):
        problem = "a tab in the indentation; YAML needs spaces"
    elif lines[at].startswith("```"):
        problem = "a Markdown code fence; remove this line and the one that closes it"
    elif "nesting depth" in problem:  # libyaml reads ahead, and may meet its own limit first
        problem = _TOO_DEEP
    elif "escape" in problem or "hex" in problem:
        problem = "a backslash inside double quotes; put a Windows path in single quotes"
    elif error.context and error.context_mark:
        problem += f" ({error.context} from line {error.context_mark.line + 1})"
    return f"{path}, line {at + 1}: {problem}"
