"""Checking a part of the config against its model, in words that say where and why."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from gridbend._util.errors import InputError, unknown

Model = TypeVar("Model", bound=BaseModel)


def validated(model: type[Model], values: Any) -> Model:
    """Fill `model`, or raise `InputError` for each fault, with the nearest to an unknown key."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        faults = []
        for fault in error.errors():
            place, cause = fault["loc"], fault["msg"].removeprefix("Value error, ")
            if fault["type"] == "extra_forbidden":
                place, key = place[:-1], str(place[-1])
                cause = unknown("key", key, _keys_at(model.model_json_schema(), place))
            elif fault["type"] not in ("missing", "value_error"):
                cause += f", not {fault['input']!r}"
            faults.append(f"{'.'.join(map(str, place))}: {cause}" if place else cause)
        raise InputError("\n".join(faults)) from None


@contextmanager
def within(place: str) -> Iterator[None]:
    """Say in which part of the config an `InputError` arose."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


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
