"""Checking a file's content against its model, in words that say where and why."""

import re
from collections.abc import Mapping, Sequence
from itertools import takewhile
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from gridbend._util.errors import InputError, unknown

Model = TypeVar("Model", bound=BaseModel)
_MOST_FAULTS = 10


def validated(model: type[Model], values: Any) -> Model:
    """Fill `model`, or raise `InputError` for each fault, with the nearest to an unknown key."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        faults = error.errors()[:_MOST_FAULTS]
    # A value that fits no type of a union fails as each. The one that got furthest was meant.
    furthest: dict[tuple[int | str, ...], Any] = {}
    for fault in sorted(faults, key=lambda fault: -len(fault["loc"])):
        furthest.setdefault(tuple(takewhile(_is_key, fault["loc"])), fault)
    raise InputError("\n".join(_explained(model, fault) for fault in furthest.values()))


def _explained(model: type[BaseModel], fault: Mapping[str, Any]) -> str:
    place, cause = fault["loc"], fault["msg"].removeprefix("Value error, ")
    if fault["type"] == "extra_forbidden":
        *place, key = place
        cause = unknown("key", str(key), _keys_at(model.model_json_schema(), place))
    elif fault["type"] == "missing":
        *place, key = place
        cause = f"the key '{key}' is missing"
    elif fault["input"] is None:
        cause = "the value is blank; give one, or {} for a mapping with nothing in it"
    elif fault["type"] != "value_error":
        cause = f"{cause[0].lower()}{cause[1:]}, not {fault['input']!r:.60}"
    keys = ".".join(str(part) for part in place if _is_key(part))
    return f"{keys}: {cause}" if keys else cause


def _is_key(part: int | str) -> bool:
    """pydantic puts the names of types among the keys that lead to a fault."""
    return not re.fullmatch(r"bool|int|float|str|\w*\[.*\]", str(part))


def _keys_at(schema: dict[str, Any], place: Sequence[int | str]) -> list[str]:
    def resolved(node: dict[str, Any]) -> dict[str, Any]:
        node = node.get("anyOf", [node])[0]
        return schema["$defs"][node["$ref"].rpartition("/")[2]] if "$ref" in node else node

    node = resolved(schema)
    for part in place:
        entries = [node.get("additionalProperties"), node.get("items")]
        entries += node.get("patternProperties", {}).values()
        node = resolved(node.get("properties", {}).get(part) or next(filter(None, entries), {}))
    return list(node.get("properties", {}))
